"""A GCOV's picture, and the KML that lays it on a globe."""

import math
from contextlib import ExitStack
from pathlib import Path
from xml.sax.saxutils import escape

import h5py
import numpy as np
from PIL import Image

from sarmill.core.parallel import threaded_map
from sarmill.products.browse import stretch
from sarmill.products.gcov import layout
from sarmill.products.gcov.identify import open_product
from sarmill.products.gcov.layers import CHUNK
from sarmill.products.georeference import grid_of
from sarmill.products.layout import text_of
from sarmill.readers.chunks import ChunkReader
from sarmill.sar.arrays import AnyArray, Float32Array
from sarmill.sar.grid import MapGrid, Tile

LONGEST_SIDE = 1536

_KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
  <GroundOverlay>
    <name>{name}</name>
    <description>{colours}</description>
    <Icon><href>{picture}</href></Icon>
    <gx:LatLonQuad><coordinates>{corners}</coordinates></gx:LatLonQuad>
  </GroundOverlay>
</kml>
"""


def write_browse(product: Path, threads: int = 1) -> tuple[Path, Path]:
    """Write a PNG of the first frequency in decibels, and its KML, beside the product. Return both paths."""
    with open_product(product) as science:
        group = next(iter(science[layout.GRIDS].values()))
        colours = _colours([text_of(name) for name in group["listOfPolarizations"][()]])
        grid = grid_of(group["mask"])
        factor = min(2 ** max(math.ceil(math.log2(max(grid.shape) / LONGEST_SIDE)), 0), CHUNK)
        powers = _shrunk({name: group[name * 2] for name in set(colours)}, grid, factor, threads)
    levels = {name: _levels(power) for name, power in powers.items()}
    opacity = np.where(np.isnan(powers[colours[0]]), 0, 255).astype(np.uint8)
    picture, overlay = product.with_suffix(".png"), product.with_suffix(".kml")
    Image.fromarray(np.dstack([*(levels[name] for name in colours), opacity])).save(picture, compress_level=1)
    legend = f"Red {colours[0]}, green {colours[1]}, blue {colours[2]}" if len(levels) > 1 else colours[0]
    fields = {"name": product.stem, "colours": legend, "picture": picture.name, "corners": _corners(grid, factor)}
    overlay.write_text(_KML.format_map({name: escape(text) for name, text in fields.items()}), "utf-8")
    return picture, overlay


def _colours(channels: list[str]) -> tuple[str, str, str]:
    """Return the channels for red, green and blue: cross-polarised power is green, as vegetation is."""
    like = [name for name in channels if name[0] == name[1]] or channels[:1]
    others = [name for name in channels if name not in like]
    return (like[0], others[0], like[-1]) if others else (like[0], like[-1], like[0])


def _shrunk(layers: dict[str, h5py.Dataset], grid: MapGrid, factor: int, threads: int) -> dict[str, Float32Array]:
    shape = math.ceil(grid.rows / factor), math.ceil(grid.columns / factor)
    small = {name: np.full(shape, np.nan, np.float32) for name in layers}
    with ExitStack() as stack:
        readers = {name: stack.enter_context(ChunkReader(layer)) for name, layer in layers.items()}

        def shrink(tile: Tile) -> None:
            at = tuple(slice(side.start // factor, math.ceil(side.stop / factor)) for side in tile)
            for name, reader in readers.items():
                if not reader.is_blank(*tile):
                    small[name][at] = box_mean(reader.read(*tile), factor)

        list(threaded_map(shrink, grid.tiles(CHUNK, CHUNK), threads))
    return small


def box_mean(values: Float32Array, factor: int) -> Float32Array:
    """Return the mean of what is not NaN in each square box, so that holes do not grow."""
    padded = np.pad(values, [(0, -size % factor) for size in values.shape], constant_values=np.nan)
    known = ~np.isnan(padded)

    def total(pixels: AnyArray) -> AnyArray:
        rows = pixels.reshape(-1, factor, pixels.shape[1]).sum(axis=1, dtype=np.float32)
        return np.asarray(sum(rows[:, column::factor] for column in range(factor)))

    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(total(np.where(known, padded, 0)) / total(known))


def _levels(power: Float32Array) -> AnyArray:
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
    low, high = stretch(decibels)
    return np.asarray(np.nan_to_num(np.clip((decibels - low) * (255 / (high - low)), 0, 255)), np.uint8)


def _corners(grid: MapGrid, factor: int) -> str:
    """Return the picture's corners, anticlockwise from the south-west."""
    east = grid.west + math.ceil(grid.columns / factor) * factor * grid.x_spacing
    south = grid.north - math.ceil(grid.rows / factor) * factor * grid.y_spacing
    longitude, latitude = grid.to_geographic([grid.west, east, east, grid.west], [south, south, grid.north, grid.north])
    return " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in zip(longitude, latitude, strict=True))

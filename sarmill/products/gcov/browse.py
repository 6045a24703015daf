"""A GCOV's picture, and the KML that lays it on a globe."""

import math
from contextlib import ExitStack
from pathlib import Path
from xml.sax.saxutils import escape

import h5py
import numpy as np

from sarmill.core.parallel import threaded_map
from sarmill.products.browse import stretch
from sarmill.products.gcov import layout
from sarmill.products.gcov.identify import open_product
from sarmill.products.gcov.layers import CHUNK
from sarmill.products.georeference import grid_of
from sarmill.products.layout import text_of
from sarmill.products.png import write_png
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
    """Write a PNG of the first frequency's imaged part, and its KML, beside the product. Return both paths."""
    with open_product(product) as science:
        group = next(iter(science[layout.GRIDS].values()))
        channels = _shown([text_of(name) for name in group["listOfPolarizations"][()]])
        grid = grid_of(group["mask"])
        factor = min(2 ** max(math.ceil(math.log2(max(grid.shape) / LONGEST_SIDE)), 0), CHUNK)
        powers = _shrunk({name: group[name * 2] for name in channels}, grid, factor, threads)
    known = ~np.all([np.isnan(power) for power in powers.values()], axis=0)
    if not known.any():  # every channel lost its echoes
        known = ~known
    rows, columns = (np.flatnonzero(known.any(axis=axis)) * factor for axis in (1, 0))
    tile = slice(rows[0], rows[-1] + factor), slice(columns[0], columns[-1] + factor)
    part = tuple(slice(side.start // factor, side.stop // factor) for side in tile)
    colours = _colours({name: power[part] for name, power in powers.items()})
    levels = [_levels(values) for values in colours.values()] * (3 // len(colours))
    picture = product.with_suffix(".png")
    overlay = product.with_suffix(".kml")
    write_png(picture, np.dstack([*levels, known[part] * np.uint8(255)]))
    legend = "Red {}, green {}, blue {}".format(*colours) if len(colours) == 3 else channels[0]
    fields = {"name": product.stem, "colours": legend, "picture": picture.name, "corners": _corners(grid, tile)}
    overlay.write_text(_KML.format_map({name: escape(text) for name, text in fields.items()}), "utf-8")
    return picture, overlay


def _shown(channels: list[str]) -> list[str]:
    """Return up to three channels, with a cross-polarised one second so that vegetation comes out green."""
    like = [name for name in channels if name[0] == name[1]] or channels[:1]
    return like[:1] + [name for name in channels if name not in like][:1] + like[1:2]


def _colours(powers: dict[str, AnyArray]) -> dict[str, AnyArray]:
    """Return one grey or three colours, by name. Two channels get their ratio for blue."""
    if len(powers) != 2:
        return powers
    first, second = powers.values()
    with np.errstate(over="ignore"):
        return powers | {"/".join(powers): first / np.where(second > 0, second, np.nan)}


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
    """Return bytes that rise with the amplitude."""
    amplitude = np.sqrt(power)
    low, high = stretch(amplitude, clip=0.5)
    return np.asarray(np.nan_to_num(np.clip((amplitude - low) * (255 / (high - low)), 0, 255)), np.uint8)


def _corners(grid: MapGrid, tile: Tile) -> str:
    """Return a tile's corners, anticlockwise from the south-west."""
    west, south, east, north = grid.tile_bounds(tile)
    longitude, latitude = grid.to_geographic([west, east, east, west], [south, south, north, north])
    return " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in zip(longitude, latitude, strict=True))

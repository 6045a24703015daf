"""Writes the /data group, whichever engine computes it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sarmill.products.georeference import attach_axes, projection_attributes
from sarmill.products.layout import describe, set_attributes, write_field
from sarmill.products.output import writing_hdf5
from sarmill.products.static.layout import CLASSES, GRID, LAYERS, PERCENTAGES, STATISTICS
from sarmill.products.statistics import Summary
from sarmill.products.tiled import TileSource, create_layer, write_tiles
from sarmill.sar.arrays import AnyArray
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.static.layers import FLOAT_LAYERS, MASK_LAYER, NO_DATA

CHUNK = 128
TILE = (CHUNK, 4 * CHUNK)
PREVIEW_WIDTH = 1200
_FILLS = dict.fromkeys(FLOAT_LAYERS, np.float32("nan")) | {MASK_LAYER: np.int8(NO_DATA)}


def write_imagery(
    path: Path, preview: Path, grid: MapGrid, source: TileSource, tiles: Sequence[Tile], threads: int
) -> dict[str, Summary]:
    """Create the file with its layers, and an .npz of every n-th pixel from which the picture is drawn."""
    every_column = math.ceil(grid.columns / PREVIEW_WIDTH / 2) * 2
    every = max(round(every_column * grid.x_spacing / grid.y_spacing), 1), every_column
    small_shape = math.ceil(grid.rows / every[0]), math.ceil(grid.columns / every[1])
    small: dict[str, Any] = {name: np.full(small_shape, fill) for name, fill in _FILLS.items()}

    def sampled(tile: Tile) -> Mapping[str, AnyArray] | None:
        layers = source(tile)
        into = tuple(slice(-(-part.start // n), -(-part.stop // n)) for part, n in zip(tile, every, strict=True))
        taken = tuple(slice(-part.start % n, None, n) for part, n in zip(tile, every, strict=True))
        for name, values in (layers or {}).items():
            small[name][into] = values[taken]
        return layers

    with writing_hdf5(path, "w") as file:
        summaries = write_tiles(_create(file, grid), sampled, tiles, threads, "static layers")
    np.savez(preview, **small)
    return summaries


def quality_values(summaries: Mapping[str, Summary]) -> dict[str, float]:
    """Return the statistics and percentages under /quality_assurance, by path."""
    counts = summaries[MASK_LAYER].counts
    imaged = sum(count for value, count in counts.items() if value != NO_DATA)
    values = {f"{CLASSES}/{name}": 100 * counts.get(value, 0) / max(imaged, 1) for name, value in PERCENTAGES.items()}
    for layer in FLOAT_LAYERS:
        found = summaries[layer].real
        measures = {"min": found.minimum, "max": found.maximum, "mean": found.mean, "std": found.deviation}
        values |= {f"{STATISTICS}/{layer}/{name}": value for name, value in measures.items()}
    return values


def _create(file: h5py.File, grid: MapGrid) -> dict[str, h5py.Dataset]:
    values = (grid.epsg, grid.x, grid.y, grid.x_spacing, -grid.y_spacing)
    projection, x, y, *_ = (write_field(file, field, value) for field, value in zip(GRID, values, strict=True))
    set_attributes(projection, projection_attributes(grid.epsg))
    layers = {}
    for field in LAYERS:
        name = field.path.removeprefix("data/")
        layers[name] = create_layer(file, field.path, grid.shape, field.dtype, _FILLS[name], CHUNK)
        describe(layers[name], field)
    attach_axes(list(layers.values()), [y, x])
    return layers

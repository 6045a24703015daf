"""Writes the /data group, whichever engine computes it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sarmill.products.compass.grid import CHUNK, create_layers
from sarmill.products.compass.layout import CLASSES
from sarmill.products.output import writing_hdf5
from sarmill.products.static.layout import LAYERS, PERCENTAGES, STATISTICS
from sarmill.products.statistics import Summary
from sarmill.products.tiled import TileSource, write_tiles
from sarmill.sar.arrays import AnyArray
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.static.layers import FLOAT_LAYERS, MASK_LAYER, NO_DATA

TILE = (2 * CHUNK, 16 * CHUNK)  # with smaller tiles, threads wait more often for the GIL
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
        summaries = write_tiles(create_layers(file, grid, LAYERS, _FILLS), sampled, tiles, threads, "static layers")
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

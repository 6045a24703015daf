"""Writes the map layers: the pixels with their two phases, and the calibration and noise tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import h5py
import numpy as np

from sarmill.products.compass.grid import CHUNK, create_layers
from sarmill.products.cslc.layout import (
    CALIBRATION_LAYERS,
    CARRIER,
    FLATTENING,
    MANTISSA_BITS,
    NOISE_LAYERS,
    TABLE_LOOKS,
    image_fields,
)
from sarmill.products.cslc.picture import SIZE
from sarmill.products.cslc.quality import PixelStatistics
from sarmill.products.tiled import truncate_mantissa, write_array, write_tiles
from sarmill.sar.arrays import AnyArray, BoolArray, Float32Array
from sarmill.sar.cslc.geocoder import GeocodedTile
from sarmill.sar.grid import MapGrid, Tile

TILE = (2 * CHUNK, 8 * CHUNK)


@dataclass(frozen=True, eq=False)
class WrittenImage:
    """What was gathered of the stored pixels while they were written."""

    statistics: PixelStatistics
    is_valid: BoolArray
    #: The amplitude of every so many rows and columns, from the first on.
    preview: Float32Array
    preview_steps: tuple[int, int]


def write_image(
    file: h5py.File,
    grid: MapGrid,
    polarisation: str,
    geocode: Callable[[Tile], GeocodedTile | None],
    tiles: Sequence[Tile],
    threads: int,
) -> WrittenImage:
    """Create /data, and fill these tiles of it. Everything else reads as NaN."""
    steps = (max(max(grid.shape) // SIZE, 1),) * 2
    preview = np.full((math.ceil(grid.rows / steps[0]), math.ceil(grid.columns / steps[1])), np.nan, np.float32)
    is_valid = np.zeros(grid.shape, bool)
    statistics: dict[tuple[int, int], PixelStatistics] = {}

    def stored(tile: Tile) -> Mapping[str, AnyArray] | None:
        if (found := geocode(tile)) is None:
            return None
        exact = {polarisation: found.pixels, CARRIER: found.carrier_phase, FLATTENING: found.flattening_phase}
        layers = {name: truncate_mantissa(values, MANTISSA_BITS) for name, values in exact.items()}
        statistics[tile[0].start, tile[1].start] = PixelStatistics.of(layers[polarisation])
        is_valid[tile] = ~np.isnan(found.carrier_phase)
        into = tuple(slice(-(-part.start // n), -(-part.stop // n)) for part, n in zip(tile, steps, strict=True))
        taken = tuple(slice(-part.start % n, None, n) for part, n in zip(tile, steps, strict=True))
        preview[into] = np.abs(found.pixels[taken])
        return layers

    # netCDF, and so GDAL, reads a compound type only if the file names it.
    file["complex64"] = np.dtype([("r", "<f4"), ("i", "<f4")])
    fills = {polarisation: np.complex64(complex(np.nan, np.nan)), CARRIER: np.nan, FLATTENING: np.nan}
    layers = create_layers(file, grid, image_fields(polarisation), fills)
    write_tiles(layers, stored, tiles, threads, "geocoding", summarise=False)
    whole = sum((statistics[corner] for corner in sorted(statistics)), PixelStatistics())
    return WrittenImage(whole, is_valid, preview, steps)


def table_grid(grid: MapGrid) -> MapGrid:
    """Return the coarse grid of the calibration and noise tables, which starts at the same corner."""
    down, across = TABLE_LOOKS
    return replace(
        grid,
        x_spacing=grid.x_spacing * across,
        y_spacing=grid.y_spacing * down,
        rows=max(grid.rows // down, 1),
        columns=max(grid.columns // across, 1),
    )


def write_tables(file: h5py.File, grid: MapGrid, tables: Mapping[str, AnyArray], threads: int) -> None:
    """Create the calibration and noise layers, from arrays on their grid by the layers' last names."""
    for fields in (CALIBRATION_LAYERS, NOISE_LAYERS):
        for name, layer in create_layers(file, grid, fields, dict.fromkeys(tables, np.nan)).items():
            write_array(layer, tables[name], threads)

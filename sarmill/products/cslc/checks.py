"""Checks a CSLC-S1 file: layout, name, grids, and its layers against each other and its statistics."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from sarmill.core.parallel import threaded_map
from sarmill.products.compass.grid import CHUNK, check_grid
from sarmill.products.compass.layout import BURST, CLASSES, ROOT_ATTRIBUTES
from sarmill.products.cslc import layout
from sarmill.products.cslc.imagery import table_grid
from sarmill.products.cslc.quality import PixelStatistics
from sarmill.products.georeference import grid_of
from sarmill.products.layout import check_fields, text_of
from sarmill.products.report import Report
from sarmill.readers.chunks import ChunkReader
from sarmill.readers.hdf5 import open_hdf5
from sarmill.readers.safe.manifest import POLARISATIONS
from sarmill.sar.arrays import Float32Array, FloatArray
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.kernel import kernel

#: No true correction comes near these sizes, by unit.
_LARGEST_CORRECTION = {"seconds": 0.01, "meters": 50.0}


def validate(path: Path, threads: int = 1) -> Report:
    """Read the whole product, and report what is wrong with it."""
    with open_hdf5(path) as file:
        held = [name for name in POLARISATIONS if f"data/{name}" in file]
        if len(held) != 1:
            return Report((f"/data holds {len(held)} polarisations, not one",))
        polarisation = held[0]
        optional = [field for field in layout.rfi_fields(polarisation) if field.path in file]
        problems = [f"the root has no {name} attribute" for name in ROOT_ATTRIBUTES if name not in file.attrs]
        problems += check_fields(
            file, [*layout.map_fields(polarisation), *layout.metadata_fields(polarisation), *optional]
        )
        if problems:
            return Report(tuple(problems))
        grid = grid_of(file["data"][polarisation])
        problems += [*_check_name(file, path.name, polarisation), *check_grid(file["data"], grid)]
        problems += _check_tables(file, grid)
        statistics, faults = _survey(file["data"], polarisation, grid, threads)
        problems += _check_pixels(file, polarisation, statistics, faults)
        measures = {"imaged pixels": float(statistics.power.count), "mean power": statistics.power.mean}
        measures |= {name: float(dataset[()]) for name, dataset in file[CLASSES].items() if name.startswith("percent")}
    warnings = ("every pixel is zero",) if statistics.power.maximum == 0 else ()
    return Report(tuple(problems), warnings, measures)


def _check_name(file: h5py.File, name: str, polarisation: str) -> Iterator[str]:
    burst, start, mission, version = (
        text_of(file[f"identification/{key}"][()])
        for key in ("burst_id", "zero_doppler_start_time", "mission_id", "product_version")
    )
    stamp = start[:19].replace("-", "").replace(":", "").replace(" ", "T")
    if not (spelled := layout.NAME.fullmatch(name)):
        yield "the name is not OPERA_L2_CSLC-S1_<burst>_<start>Z_<made>Z_<satellite>_<polarisation>_v<version>.h5"
    elif spelled.groups() != (burst.upper().replace("_", "-"), stamp, mission, polarisation, version):
        yield f"the name does not match the contents: {burst}, {stamp}, {mission}, {polarisation}, version {version}"
    if (annotated := text_of(file[f"{BURST}/polarization"][()])) != polarisation:
        yield f"the pixels are {polarisation}, but the burst's metadata are {annotated}"


def _check_tables(file: h5py.File, grid: MapGrid) -> Iterator[str]:
    for field in (*layout.CALIBRATION_LAYERS, *layout.NOISE_LAYERS):
        if grid_of(file[field.path]) != table_grid(grid):
            yield f"{field.path} is not on the image's grid, made coarser"
        elif (file[field.path][()] < 0).any():
            yield f"{field.path} has values below zero"
    for name, (unit, _) in layout.STORED_CORRECTIONS.items():
        table = file[layout.CORRECTIONS][name][()]
        is_unknown = name == "bistatic_delay" and not file[f"{layout.PARAMETERS}/bistatic_delay_applied"][()]
        if not (is_unknown or (np.abs(table) <= _LARGEST_CORRECTION[unit]).all()):
            yield f"{name} has values that are NaN or over {_LARGEST_CORRECTION[unit]:g} {unit}"


def _survey(data: h5py.Group, polarisation: str, grid: MapGrid, threads: int) -> tuple[PixelStatistics, int]:
    """Read every stored pixel. Return their statistics, and in how many the three layers are at fault."""
    with ExitStack() as stack:
        names = polarisation, layout.CARRIER, layout.FLATTENING
        readers = [stack.enter_context(ChunkReader(data[name])) for name in names]

        def survey(tile: Tile) -> tuple[PixelStatistics, int]:
            pixels, carrier, flattening = (reader.read(*tile).reshape(-1) for reader in readers)
            return PixelStatistics.of(pixels), _count_faults(pixels.view(np.float32), carrier, flattening)

        tiles = grid.tiles(2 * CHUNK, 16 * CHUNK)
        is_blank = [all(reader.is_blank(*tile) for reader in readers) for tile in tiles]
        chosen = [tile for tile, blank in zip(tiles, is_blank, strict=True) if not blank]
        if any(is_blank):
            chosen.append(tiles[is_blank.index(True)])  # one stands for all, and tests the fills
        parts = list(threaded_map(survey, chosen, threads, "checks"))
    return sum((statistics for statistics, _ in parts), PixelStatistics()), sum(faults for _, faults in parts)


def _check_pixels(file: h5py.File, polarisation: str, statistics: PixelStatistics, faults: int) -> Iterator[str]:
    if faults:
        yield f"in {faults} pixels a phase lies beyond pi, or only some of the three layers are NaN"
    if not statistics.power.count:
        yield f"{polarisation} is all NaN"
        return
    for path, value in statistics.values(polarisation).items():
        # The tolerance allows for sums in float32, and for statistics taken before the mantissas were cut.
        if not math.isclose(stored := float(file[path][()]), value, rel_tol=5e-3, abs_tol=1e-3):
            yield f"{path} is {stored:g}, but the layer gives {value:g}"


@kernel
def _count_faults(parts: Float32Array, carrier: FloatArray, flattening: FloatArray) -> int:
    """Count the pixels that are neither NaN in every layer, nor finite with both phases wrapped."""
    faults = 0
    for k in range(carrier.size):
        real, imaginary = parts[2 * k], parts[2 * k + 1]
        is_empty = (real != real) & (imaginary != imaginary) & (carrier[k] != carrier[k])
        is_empty &= flattening[k] != flattening[k]
        is_sound = (abs(real) < np.inf) & (abs(imaginary) < np.inf)
        is_sound &= (abs(carrier[k]) <= 3.1416) & (abs(flattening[k]) <= 3.1416)
        faults += not (is_empty | is_sound)
    return faults

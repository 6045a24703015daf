"""Checks a CSLC-S1-STATIC file: layout, name, grid, and its layers against each other and its statistics."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import h5py

from sarmill.core.parallel import threaded_map
from sarmill.products.compass.grid import CHUNK, check_grid
from sarmill.products.compass.layout import ROOT_ATTRIBUTES
from sarmill.products.georeference import grid_of
from sarmill.products.layout import check_fields, text_of
from sarmill.products.report import Report
from sarmill.products.static.imagery import quality_values
from sarmill.products.static.layout import GRID, LAYERS, METADATA, NAME
from sarmill.products.statistics import Summary
from sarmill.readers.chunks import ChunkReader
from sarmill.readers.hdf5 import open_hdf5
from sarmill.sar.arrays import AnyArray
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.kernel import kernel
from sarmill.sar.static.layers import FLOAT_LAYERS, MASK_LAYER, NO_DATA

#: Angles resampled by a spline, as in OPERA's archive, pass 0 by some degrees.
_LIMITS = {"los_east": (-1, 1), "los_north": (-1, 1), "local_incidence_angle": (-45, 180)}


def validate(path: Path, threads: int = 1) -> Report:
    with open_hdf5(path) as file:
        problems = [f"the root has no {name} attribute" for name in ROOT_ATTRIBUTES if name not in file.attrs]
        problems += check_fields(file, [*LAYERS, *GRID, *METADATA])
        if problems:
            return Report(tuple(problems))
        grid = grid_of(file[LAYERS[0].path])
        problems += [*_check_name(file, path.name), *check_grid(file["data"], grid)]
        summaries, stray = _survey(file["data"], grid, threads)
        measured = quality_values(summaries)
        problems += [*_check_layers(summaries, stray), *_check_statistics(file, measured)]
    measures = {"imaged pixels": float(summaries[FLOAT_LAYERS[0]].real.count)}
    measures |= {
        " ".join(name.split("/")[-2:]).removeprefix("pixel_classification "): value for name, value in measured.items()
    }
    return Report(tuple(problems), measures=measures)


def _check_name(file: h5py.File, name: str) -> Iterator[str]:
    burst, mission, version = (
        text_of(file[f"identification/{key}"][()]) for key in ("burst_id", "mission_id", "product_version")
    )
    if not (spelled := NAME.fullmatch(name)):
        yield "the name is not OPERA_L2_CSLC-S1-STATIC_<burst>_<date>_<satellite>_v<version>.h5"
    elif spelled.groups() != (burst.upper().replace("_", "-"), mission, version):
        yield f"the name does not match the contents: {burst}, {mission}, version {version}"


def _survey(data: h5py.Group, grid: MapGrid, threads: int) -> tuple[dict[str, Summary], int]:
    """Read every stored pixel. Return the layers' summaries, and how often a float's NaN disagrees with the mask."""
    with ExitStack() as stack:
        readers = {name: stack.enter_context(ChunkReader(data[name])) for name in (*FLOAT_LAYERS, MASK_LAYER)}

        def survey(tile: Tile) -> tuple[dict[str, Summary], int]:
            layers = {name: reader.read(*tile) for name, reader in readers.items()}
            stray = sum(_count_strays(layers[name].ravel(), layers[MASK_LAYER].ravel()) for name in FLOAT_LAYERS)
            return {name: Summary.of(values) for name, values in layers.items()}, stray

        tiles = grid.tiles(2 * CHUNK, 16 * CHUNK)
        stored = [tile for tile in tiles if not all(reader.is_blank(*tile) for reader in readers.values())]
        blank = next((tile for tile in tiles if tile not in stored), None)  # one stands for all, and tests the fills
        summaries = dict.fromkeys(readers, Summary())
        strays = 0
        for parts, stray in threaded_map(survey, [*stored, blank] if blank else stored, threads, "checks"):
            summaries = {name: summaries[name] + parts[name] for name in parts}
            strays = strays + stray
    return summaries, strays


@kernel
def _count_strays(values: AnyArray, mask: AnyArray) -> int:
    strays = 0
    for i in range(values.size):
        strays += (values[i] != values[i]) != (mask[i] == NO_DATA)
    return strays


def _check_layers(summaries: Mapping[str, Summary], stray: int) -> Iterator[str]:
    if stray:
        yield f"in {stray} places a layer is NaN where the mask is not {NO_DATA}, or the reverse"
    if unknown := sorted(summaries[MASK_LAYER].counts.keys() - {0, 1, 2, 3, NO_DATA}):
        yield f"{MASK_LAYER} holds the unknown values {unknown[:5]}"
    for name, (low, high) in _LIMITS.items():
        found = summaries[name].real
        if not found.count:
            yield f"{name} is all NaN"
        elif not low <= found.minimum <= found.maximum <= high:
            yield f"{name} runs from {found.minimum:g} to {found.maximum:g}, outside {low} to {high}"


def _check_statistics(file: h5py.File, measured: Mapping[str, float]) -> Iterator[str]:
    for path, value in measured.items():
        if not math.isclose(stored := float(file[path][()]), value, rel_tol=1e-5, abs_tol=1e-9):
            yield f"{path} is {stored:g}, but the layer gives {value:g}"

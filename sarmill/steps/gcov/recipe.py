"""The GCOV product. It imports little, since every recipe is loaded to identify a file."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sarmill.products.gcov.identify import holds
from sarmill.products.report import Report
from sarmill.steps.protocol import Ledger, Recipe
from sarmill.steps.records import Order
from sarmill.steps.registry import steps_of

if TYPE_CHECKING:
    from sarmill.config.settings import Settings


def _discover(path: Path, settings: "Settings", ledger: Ledger) -> Iterable[Order]:
    # Reading the whole file for its checksum overlaps with loading the science.
    with ThreadPoolExecutor(1) as pool:
        checksum = pool.submit(ledger.checksum, path).result if _is_rslc(path) else partial(ledger.checksum, path)
        from sarmill.steps.gcov.discover import discover

        order = discover(path, settings.gcov, ledger)
        steps_of(recipe, settings)
        return [replace(order, identity={"rslc": checksum()})]


def _is_rslc(path: Path) -> bool:
    return holds(path, "RSLC", "SLC")


def _validate(path: Path, threads: int) -> Report:
    from sarmill.products.gcov.checks import validate

    return validate(path, threads)


_BEFORE = ("gcov.ingest", "gcov.orbit", "dem")
_AFTER = ("gcov.metadata", "qa", "gcov.package")

recipe = Recipe(
    "gcov",
    _discover,
    {
        "native": (*_BEFORE, "gcov.geocode", *_AFTER),
        "isce3": ("isce3.check-gcov", *_BEFORE, "isce3.dem", "isce3.geocode-gcov", *_AFTER),
    },
    _validate,
    is_product=lambda path: holds(path, "GCOV"),
    is_input=_is_rslc,
    version_label=lambda revision, settings: f"{revision:03d}",
)

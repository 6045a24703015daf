"""The GCOV product. It imports little, since every recipe is loaded to identify a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sarmill.products.gcov.identify import holds
from sarmill.products.report import Report
from sarmill.steps.protocol import Ledger, Recipe
from sarmill.steps.records import Order

if TYPE_CHECKING:
    from sarmill.config.settings import Settings


def _discover(path: Path, settings: "Settings", ledger: Ledger) -> Iterable[Order]:
    from sarmill.steps.gcov.discover import discover

    return [discover(path, settings.gcov, ledger)]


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
    is_input=lambda path: holds(path, "RSLC", "SLC"),
    version_label=lambda revision, settings: f"{revision:03d}",
)

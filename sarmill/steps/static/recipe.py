"""CSLC-S1-STATIC as a product. Its parts are imported when they are used, as every recipe is loaded to name a file."""

from collections.abc import Iterable
from pathlib import Path

from sarmill.config.settings import Settings
from sarmill.products.report import Report
from sarmill.products.static.layout import version_label
from sarmill.readers.hdf5 import holds_any
from sarmill.steps.protocol import Ledger, Recipe
from sarmill.steps.records import Order, Refusal


def _discover(path: Path, settings: Settings, ledger: Ledger) -> Iterable[Order | Refusal]:
    from sarmill.steps.static.discover import discover

    return discover(path, settings, ledger)


def _validate(path: Path, threads: int) -> Report:
    from sarmill.products.static.checks import validate

    return validate(path, threads)


def _is_input(path: Path) -> bool:
    from sarmill.readers.safe.product import looks_like_safe

    return looks_like_safe(path) and "_EW_" not in path.name.upper()


_BEFORE = ("cslc-static.ingest", "cslc-static.orbit", "dem")
_ISCE3 = ("isce3.dem", "isce3.geometry", "isce3.geocode-static")
_AFTER = ("cslc-static.metadata", "qa", "cslc-static.package")

recipe = Recipe(
    "cslc-static",
    _discover,
    {
        "native": (*_BEFORE, "cslc-static.geometry", "cslc-static.geocode", *_AFTER),
        "isce3": (_BEFORE[0], "isce3.burst", *_BEFORE[1:], *_ISCE3, *_AFTER),
    },
    _validate,
    is_product=lambda path: holds_any(path, "data/los_east", "data/layover_shadow_mask"),
    is_input=_is_input,
    version_label=lambda revision, settings: version_label(revision),
)

"""The XSP product. Every recipe is loaded to identify a file, so this one imports its parts only when they are used."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sarmill.products.report import Report
from sarmill.products.xsp.name import processing_code
from sarmill.readers.hdf5 import holds_any
from sarmill.steps.protocol import Ledger, Recipe
from sarmill.steps.records import Order, Refusal

if TYPE_CHECKING:
    from sarmill.config.settings import Settings


def discover(path: Path, settings: "Settings", ledger: Ledger) -> Iterator[Order | Refusal]:
    """Yield an order, or a refusal, for each chosen sub-swath and polarisation of a SAFE."""
    from sarmill.steps.xsp.discovery import find_measurements

    return find_measurements(path, settings.xsp)


def validate(path: Path, threads: int) -> Report:
    """Check an XSP netCDF."""
    from sarmill.products.xsp import checks

    return checks.validate(path)


def is_product(path: Path) -> bool:
    """Tell whether a file is an XSP netCDF."""
    return holds_any(path, "intraburst", "interburst")


def is_input(path: Path) -> bool:
    """Tell whether a path is a SAFE."""
    from sarmill.readers.safe.product import looks_like_safe

    return looks_like_safe(path)


recipe = Recipe(
    "xsp",
    discover,
    {"native": ("xsp.ingest", "xsp.tiles", "xsp.spectra", "qa", "xsp.package")},
    validate,
    is_product,
    is_input,
    lambda revision, settings: processing_code(revision),
)

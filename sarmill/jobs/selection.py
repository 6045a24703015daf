"""Turns what an operator types into a selection."""

from collections.abc import Sequence
from datetime import datetime

from sarmill.catalog.records import Selection
from sarmill.core.errors import InputError
from sarmill.readers.area import read_area
from sarmill.readers.units import read_units
from sarmill.steps.registry import check_product_name


def select(
    product: str | None = None,
    units: Sequence[str] = (),
    track: int | None = None,
    area: str | None = None,
    start: datetime | None = None,
    stop: datetime | None = None,
) -> Selection:
    """`units` are IDs or files of them; `area` is GeoJSON, WKT, a box, or a file of one."""
    if product:
        check_product_name(product)
    if start and stop and stop <= start:
        raise InputError("the period", f"it ends at {stop}, which is not after its start at {start}")
    return Selection(product or None, read_units(units), track, read_area(area) if area else None, start, stop)

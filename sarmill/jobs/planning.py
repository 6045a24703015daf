"""Splits inputs into jobs, and gives each its key."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import shapely

from sarmill.catalog import checksums, grids
from sarmill.catalog.database import Database, open_database
from sarmill.catalog.records import FixedGrid
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError
from sarmill.core.times import now
from sarmill.jobs.method import Method, digest, method_of
from sarmill.jobs.outcome import Outcome
from sarmill.steps.records import Order, Refusal
from sarmill.steps.registry import find_recipe

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """What is asked for, whichever input it is asked of."""

    product: str
    settings: Settings
    reason: str = "requested"
    #: When a job that has been made gets a new version all the same: if its file is `lost`, if it is lost or
    #: `superseded`, `always` or `never`.
    remake: Literal["never", "lost", "superseded", "always"] = "lost"
    #: Only these bursts, frames or sub-swaths, and only where this shapely geometry is.
    units: Collection[str] | None = None
    area: Any = None
    #: Only what was acquired from the first of these times up to the second.
    period: tuple[datetime, datetime] = (datetime.min, datetime.max)
    #: Nothing made after this time is made again, so a forced remake that is asked of two workers happens once.
    asked_at: datetime = field(default_factory=now)


@dataclass(frozen=True)
class Plan:
    """A job that can be sent to any worker."""

    request: Request
    order: Order
    method: Method
    key: str


@dataclass(frozen=True)
class _Ledger:
    """Derived grids are held back until it is known which jobs are wanted, lest the others count as missing."""

    database: Database
    derived: dict[str, FixedGrid] = field(default_factory=dict)

    def find_grid(self, unit: str) -> FixedGrid | None:
        return grids.find_grid(self.database, unit)

    def keep_grid(self, derived: FixedGrid) -> FixedGrid:
        return self.find_grid(derived.unit) or self.derived.setdefault(derived.unit, derived)

    def checksum(self, path: Path) -> str:
        return checksums.checksum(self.database, path)


def plan_input(request: Request, source: Path) -> list[Plan | Outcome]:
    """Return the input's jobs, and a failure for each part of it that is refused. Raises if all of it is."""
    try:
        str(source.absolute()).encode()
    except UnicodeEncodeError:
        raise InputError(ascii(str(source)), "its path is not valid UTF-8; rename it") from None
    settings, ledger = request.settings, _Ledger(open_database(request.settings))
    found = list(find_recipe(request.product).discover(source.absolute(), settings, ledger))
    wanted = [part for part in found if _is_wanted(request, part)]
    method = method_of(request.product, settings)
    derived = [ledger.derived[part.unit] for part in wanted if part.unit in ledger.derived]
    if [grids.keep_grid(ledger.database, grid) for grid in derived] != derived:
        return plan_input(request, source)  # another process fixed a grid first
    return [
        Outcome.of_error(request.product, part.unit, part.error)
        if isinstance(part, Refusal)
        else Plan(request, part, method, _key(request.product, part, method))
        for part in wanted
    ]


def _is_wanted(request: Request, part: Order | Refusal) -> bool:
    if request.units is not None and part.unit not in request.units:
        return False
    if isinstance(part, Refusal):
        return True
    in_area = request.area is None or request.area.intersects(shapely.from_wkt(part.footprint))
    return bool(in_area) and request.period[0] <= part.start < request.period[1]


def _key(product: str, order: Order, method: Method) -> str:
    """Stored keys must stay valid, so what goes in here may never change."""
    grid = order.grid and [order.grid.epsg, *order.grid.bounds, *order.grid.shape]
    return digest(product, order.series, dict(order.identity), grid, method.science, list(method.steps.items()))

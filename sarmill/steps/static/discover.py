"""Splits a SAFE into one job a burst."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from sarmill.catalog.records import FixedGrid
from sarmill.config.settings import Settings
from sarmill.core.errors import AbsentPartError, InputError
from sarmill.products.static.layout import FIRST_VALIDITY
from sarmill.readers.eof import choose_orbit
from sarmill.readers.safe.bursts import Burst, list_bursts
from sarmill.readers.safe.product import Safe, open_safe
from sarmill.readers.units import read_burst_ids
from sarmill.sar.burst_id import ascending_node
from sarmill.sar.footprint import geographic_wkt
from sarmill.sar.grid import MapGrid
from sarmill.sar.static.burst_grid import X_SPACING, Y_SPACING, derive_extent, share_inside
from sarmill.steps.protocol import Ledger
from sarmill.steps.records import Order, Refusal

MAX_PIXELS = 2_000_000_000  # a burst's grid has about 100 million
LEAST_SHARE = 0.99


def discover(path: Path, settings: Settings, ledger: Ledger) -> Iterator[Order | Refusal]:
    """Every date of a burst gives the same key, since nothing that identifies the acquisition goes into it."""
    wanted = read_burst_ids(settings.cslc_static.bursts)
    safe = open_safe(path)
    bursts = {str(burst.id): burst for burst in list_bursts(safe, _node_time(safe, settings))}
    for unit in wanted or bursts:
        if unit not in bursts:
            held = f"its bursts run from {min(bursts)} to {max(bursts)} (see `sarmill inspect`)"
            yield Refusal(unit, AbsentPartError(path, f"has no burst {unit}; {held}"))
            continue
        try:
            yield _order(path, safe, bursts[unit], ledger)
        except InputError as error:
            yield Refusal(unit, error)


def _node_time(safe: Safe, settings: Settings) -> datetime | None:
    """An orbit that is at hand settles the IDs. One that is missing or wrong is for the orbit step to report."""
    source, manifest = settings.orbit.source, safe.manifest
    if place := source if isinstance(source, Path) else None if source else settings.orbit.store:
        with suppress(InputError):
            orbit = choose_orbit([place], manifest.mission, manifest.start, manifest.stop).orbit
            return ascending_node(orbit, manifest.node_time)
    return None


def _order(path: Path, safe: Safe, burst: Burst, ledger: Ledger) -> Order:
    unit, ring = str(burst.id), np.array(burst.boundary)
    fixed = ledger.find_grid(unit) or ledger.keep_grid(FixedGrid(unit, burst.id.track, *derive_extent(ring)))
    grid = MapGrid.from_bounds(fixed.epsg, fixed.bounds, X_SPACING, Y_SPACING)
    if grid.rows * grid.columns > MAX_PIXELS:
        raise InputError(
            path, f"the grid of {unit} is {grid.rows} x {grid.columns}, over the {MAX_PIXELS} pixels allowed"
        )
    if (share := share_inside(ring, grid)) < LEAST_SHARE:
        origin = "imported" if fixed.imported else "derived from an earlier input"
        raise InputError(
            path,
            f"only {share:.0%} of burst {unit} lies in its grid ({origin}); check its ID, or import the right grid",
        )
    return Order(
        unit=unit,
        series=unit,
        source=path,
        granule=safe.name,
        footprint=geographic_wkt(*ring.T),
        start=burst.start,
        stop=burst.stop,
        track=burst.id.track,
        grid=grid,
        valid_from=FIRST_VALIDITY,
    )

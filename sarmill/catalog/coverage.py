"""What is made, waiting, failed and missing."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, exists, func, literal, null, select

from sarmill.catalog.database import Database
from sarmill.catalog.grids import PRODUCT_OF_KIND
from sarmill.catalog.jobs import SUPERSEDED
from sarmill.catalog.places import selected, within_area
from sarmill.catalog.records import Coverage, Selection
from sarmill.catalog.tables import grids, jobs

STATES = ("made", "running", "waiting", "failed", "missing")
GAPS = ("waiting", "failed", "missing")


def find_coverage(database: Database, selection: Selection, states: Sequence[str] = STATES) -> list[Coverage]:
    """Return a row for each current product, each unfinished job, and each burst or frame that never had a job."""
    with database.reading() as connection:
        rows = [
            row
            for query in _queries(connection, selection, states)
            for row in within_area(connection.execute(query).all(), selection)
        ]
    found = [Coverage(row[0], row[1], row[2], row[3], (row[4], row[5], row[6], row[7]), row[8], row[9]) for row in rows]
    return sorted(found, key=lambda row: (row.product, row.unit))


def count_coverage(database: Database, selection: Selection) -> Counter[tuple[str, str]]:
    """Return how many rows `find_coverage` has for each product and state."""
    if selection.area is not None:
        return Counter((row.product, row.state) for row in find_coverage(database, selection))
    counts: Counter[tuple[str, str]] = Counter()
    with database.reading() as connection:
        for query in _queries(connection, selection, STATES):
            rows = query.subquery().c
            for product, state, count in connection.execute(
                select(rows.product, rows.state, func.count()).group_by(rows.product, rows.state)
            ):
                counts[product, state] += count
    return counts


def _queries(connection: Connection, selection: Selection, states: Sequence[str]) -> list[Select[Any]]:
    place = ("track", "west", "south", "east", "north")
    columns = jobs.c["product", "unit", "state", *place, "error", "deadline", "footprint"]
    queries = [select(*columns).where(jobs.c.state.in_(states), ~SUPERSEDED, *selected(connection, jobs, selection))]
    for kind, product in PRODUCT_OF_KIND.items():
        if "missing" in states and selection.product in (None, product):
            labels: list[ColumnElement[Any]] = [
                literal(product).label("product"),
                grids.c.unit,
                literal("missing").label("state"),
            ]
            query = select(*labels, *grids.c[place], null().label("error"), null().label("deadline"))
            queries.append(
                query.where(
                    grids.c.kind == kind, ~_has_job(product, selection), *selected(connection, grids, selection)
                )
            )
    return queries


def _has_job(product: str, selection: Selection) -> ColumnElement[bool]:
    """A frame is missing from a period in which it has no job; a burst's static layer serves every date."""
    found = exists().where(jobs.c.unit == grids.c.unit, jobs.c.product == product)
    if selection.start and product != PRODUCT_OF_KIND["burst"]:
        found = found.where(jobs.c.start >= selection.start)
    if selection.stop and product != PRODUCT_OF_KIND["burst"]:
        found = found.where(jobs.c.start < selection.stop)
    return found

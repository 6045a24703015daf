"""The inputs that have been seen, and how far each search has come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, select

from sarmill.catalog.database import Database
from sarmill.catalog.tables import cursors, granules
from sarmill.core.times import now


@dataclass(frozen=True)
class GranuleRecord:
    """An input, for one kind of product."""

    product: str
    location: str
    name: str
    #: Changes when the file, or its revision in the archive, does.
    stamp: str
    #: `new` until its jobs have all been tried, then `done`; or `failed`, if some or all of it is refused.
    state: str = "new"
    error: str | None = None
    #: What the inbox or the archive said of it, from which it can be fetched again.
    listing: Mapping[str, Any] | None = None
    track: int | None = None
    footprint: str | None = None


def note_granules(database: Database, seen: Sequence[GranuleRecord]) -> None:
    """Record listed inputs as new, unless they are known and unchanged."""
    insert = database.insert(granules)
    changed = {name: insert.excluded[name] for name in ("stamp", "state", "error", "listing", "seen_at")}
    upsert = insert.on_conflict_do_update(
        index_elements=["product", "location"], set_=changed, where=granules.c.stamp != insert.excluded.stamp
    )
    if seen:
        with database.writing("granules") as connection:
            connection.execute(upsert, [vars(granule) | {"seen_at": now()} for granule in seen])


def update_granule(database: Database, granule: GranuleRecord) -> None:
    """Record how an input fared. What was listed of it stays."""
    changed = {name: getattr(granule, name) for name in ("name", "state", "error", "track", "footprint")}
    upsert = database.insert(granules).values(vars(granule) | {"seen_at": now()})
    with database.writing("granules") as connection:
        connection.execute(upsert.on_conflict_do_update(index_elements=["product", "location"], set_=changed))


def find_granules(database: Database, **columns: object) -> list[GranuleRecord]:
    """Return the inputs whose columns have these values, oldest first."""
    conditions: list[ColumnElement[bool]] = [granules.c[name] == value for name, value in columns.items()]
    query = select(*(granules.c[field.name] for field in fields(GranuleRecord))).where(*conditions)
    with database.reading() as connection:
        return [GranuleRecord(*row) for row in connection.execute(query.order_by(granules.c.id))]


def read_cursor(database: Database, search: str) -> datetime | None:
    with database.reading() as connection:
        revised: datetime | None = connection.scalar(select(cursors.c.revised).where(cursors.c.search == search))
    return revised


def move_cursor(database: Database, search: str, revised: datetime) -> None:
    upsert = database.insert(cursors).values(search=search, revised=revised)
    with database.writing() as connection:
        connection.execute(
            upsert.on_conflict_do_update(
                index_elements=["search"], set_={"revised": revised}, where=cursors.c.revised < revised
            )
        )

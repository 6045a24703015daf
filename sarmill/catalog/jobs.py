"""Claiming jobs under a lease, and recording how they end.

One job of a series runs at a time, so its holder alone chooses the series' next version.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any

import shapely
from sqlalchemy import Connection, Row, exists, select, update

from sarmill.catalog.database import Database
from sarmill.catalog.places import box_columns, box_of, selected, within_area
from sarmill.catalog.records import JobRecord, Selection
from sarmill.catalog.tables import jobs, products
from sarmill.core.errors import SarmillError
from sarmill.core.times import now

UNFINISHED = ("waiting", "failed")
SUPERSEDED = exists().where(products.c.job_id == jobs.c.id, products.c.superseded_by.is_not(None))


@dataclass(frozen=True)
class Claim:
    """The right to make a job, and to publish in its series."""

    job_id: int
    product: str
    series: str
    owner: str
    deadline: datetime | None


class LeaseLostError(SarmillError):
    """Another worker has taken the job over."""


def claim_job(
    database: Database, job: Mapping[str, Any], owner: str, lease: float, has_died: Callable[[str], bool]
) -> Claim | None:
    """Claim the job with these columns, or return None if it is made or its series is busy."""
    product, series, moment = job["product"], job["series"], now()
    with database.writing(series) as connection:
        rows = connection.execute(select(jobs).where(jobs.c.series == series, jobs.c.product == product)).all()
        own = next((row for row in rows if row.key == job["key"]), None)
        running = next((row for row in rows if row.state == "running"), None)
        if (own and own.state == "made") or (running and running.lease_until > moment and not has_died(running.owner)):
            return None
        if running:
            abandoned = {"state": "waiting", "owner": None, "error": "its worker stopped"}
            connection.execute(update(jobs).where(jobs.c.id == running.id).values(abandoned))
        deadline = own.deadline if own and own.state in ("waiting", "running") else None
        values = {**job, **box_columns(box_of(shapely.from_wkt(job["footprint"])))} | {
            "state": "running",
            "owner": owner,
            "lease_until": moment + timedelta(seconds=lease),
            "deadline": deadline,
            "attempts": own.attempts + 1 if own else 1,
            "error": None,
            "updated_at": moment,
        }
        write = update(jobs).where(jobs.c.id == own.id) if own else jobs.insert().values(created_at=moment)
        job_id = connection.execute(write.values(values).returning(jobs.c.id)).scalar_one()
    return Claim(job_id, product, series, owner, deadline)


def hold(connection: Connection, claim: Claim, **values: Any) -> None:
    """Change the claimed job's row, if the claim still stands."""
    held = update(jobs).where(jobs.c.id == claim.job_id, jobs.c.owner == claim.owner, jobs.c.state == "running")
    if not connection.execute(held.values(updated_at=now(), **values)).rowcount:
        raise LeaseLostError(f"{claim.series}: another worker took the job over")


def renew_lease(database: Database, claim: Claim, lease: float) -> None:
    with database.writing(claim.series) as connection:
        hold(connection, claim, lease_until=now() + timedelta(seconds=lease))


def announce_publication(database: Database, claim: Claim, pending: Mapping[str, Any]) -> None:
    """Record what is about to be published, so that whoever comes next can finish it or clear it away."""
    with database.writing(claim.series) as connection:
        hold(connection, claim, pending=pending)


def forget_publication(database: Database, job_id: int) -> None:
    with database.writing() as connection:
        connection.execute(update(jobs).where(jobs.c.id == job_id).values(pending=None))


def release_job(database: Database, claim: Claim, state: str, error: str, deadline: datetime | None = None) -> None:
    """End a claim without a product. The job is now the one that stands for its series."""
    with database.writing(claim.series) as connection:
        drop_unfinished(connection, claim.product, claim.series)
        hold(connection, claim, state=state, error=error.replace("\0", ""), deadline=deadline, owner=None)


def drop_unfinished(connection: Connection, product: str, series: str) -> None:
    stale = update(jobs).where(jobs.c.series == series, jobs.c.product == product, jobs.c.state.in_(UNFINISHED))
    connection.execute(stale.values(state="dropped"))


def end_unclaimed(database: Database, job: JobRecord, state: str, error: str | None) -> None:
    """End a job that cannot be planned again or needs no making, unless it has changed since it was read."""
    with database.writing(job.series) as connection:
        unchanged = update(jobs).where(jobs.c.id == job.id, jobs.c.updated_at == job.updated_at, jobs.c.state != "made")
        connection.execute(unchanged.values(state=state, error=error, owner=None, updated_at=now()))


def unsettled_jobs(database: Database, claim: Claim) -> list[JobRecord]:
    """Return the jobs of the claim's series that stopped while publishing."""
    with database.reading() as connection:
        in_series = select(jobs).where(jobs.c.series == claim.series, jobs.c.product == claim.product)
        return [job_record(row) for row in connection.execute(in_series.where(jobs.c.pending.is_not(None)))]


def find_jobs(database: Database, selection: Selection, states: Sequence[str]) -> list[JobRecord]:
    """Return the selected jobs in these states, oldest first, but for those whose product is superseded."""
    with database.reading() as connection:
        query = select(jobs).where(jobs.c.state.in_(states), ~SUPERSEDED, *selected(connection, jobs, selection))
        rows = within_area(connection.execute(query).all(), selection)
    return sorted(map(job_record, rows), key=lambda job: job.id)


def job_record(row: Row[Any]) -> JobRecord:
    return JobRecord(**{field.name: getattr(row, field.name) for field in fields(JobRecord)})

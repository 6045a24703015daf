"""Registering products, and asking which there are."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, exists, or_, select, update

from sarmill.catalog.database import Database
from sarmill.catalog.jobs import Claim, drop_unfinished, hold, job_record
from sarmill.catalog.places import selected, within_area
from sarmill.catalog.records import JobRecord, Product, Publication, Selection
from sarmill.catalog.tables import ancillary, jobs, product_inputs, products
from sarmill.core.provenance import Source
from sarmill.core.times import now

_FROM_JOB = [jobs.c[name] for name in ("unit", "granule", "track", "start", "stop", "footprint")]
_PRODUCTS = select(products, *_FROM_JOB).join_from(jobs, products)
_COLUMNS = [str(column.name) for column in _PRODUCTS.selected_columns]
_FIELDS = {field.name for field in fields(Product)}


def register_product(database: Database, claim: Claim, job_id: int, publication: Publication) -> Product:
    """Record a published file as the product of a job in the claim's series, superseding the older versions."""
    with database.writing(claim.series) as connection:
        hold(connection, claim)
        values = publication.model_dump(mode="json", exclude={"sources", "deliver"})
        values |= {"valid_from": publication.valid_from, "valid_to": publication.valid_to, "made_at": now()}
        values |= {"job_id": job_id, "product": claim.product, "series": claim.series}
        values["deliver_after"] = now() if publication.deliver else None
        new = connection.execute(products.insert().values(values).returning(products.c.id)).scalar_one()
        _supersede(connection, claim, new, publication.valid_from)
        _link(database, connection, new, publication.sources)
        drop_unfinished(connection, claim.product, claim.series)
        made = {"state": "made", "owner": None, "pending": None, "error": None, "deadline": None, "updated_at": now()}
        connection.execute(update(jobs).where(jobs.c.id == job_id).values(made))
        return _product(connection.execute(_PRODUCTS.where(products.c.id == new)).one())


def _supersede(connection: Connection, claim: Claim, new: int, start: datetime) -> None:
    row = products.c
    older = update(products).where(row.series == claim.series, row.product == claim.product, row.id != new)
    connection.execute(older.where(row.superseded_by.is_(None)).values(superseded_by=new))
    still_open = or_(row.valid_to.is_(None), row.valid_to > start)
    connection.execute(older.where(row.valid_from < start, still_open).values(valid_to=start))


def _link(database: Database, connection: Connection, product_id: int, sources: Sequence[Source]) -> None:
    for source in sorted(sources, key=lambda source: source.sha256):  # one order, so that two jobs cannot deadlock
        connection.execute(database.insert(ancillary).values(asdict(source)).on_conflict_do_nothing())
        known = select(ancillary.c.id).filter_by(kind=source.kind, name=source.name, sha256=source.sha256)
        link = {"product_id": product_id, "ancillary_id": connection.scalar(known)}
        connection.execute(database.insert(product_inputs).values(link).on_conflict_do_nothing())


def made_for(database: Database, base_key: str) -> Product | None:
    """Return the newest product made from these inputs, settings and steps."""
    return _newest(database, jobs.c.base_key == base_key)


def newest_version(database: Database, product: str, series: str) -> Product | None:
    return _newest(database, products.c.series == series, products.c.product == product)


def product_at(database: Database, path: Path) -> Product | None:
    return _newest(database, products.c.path == str(path))


def product_with_checksum(database: Database, sha256: str) -> Product | None:
    return _newest(database, products.c.sha256 == sha256)


def _newest(database: Database, *conditions: ColumnElement[bool]) -> Product | None:
    with database.reading() as connection:
        rows = connection.execute(_PRODUCTS.where(*conditions)).all()
    return _product(max(rows, key=lambda row: row.revision)) if rows else None


def find_products(
    database: Database, selection: Selection, valid_on: datetime | None = None, current: bool = False
) -> list[Product]:
    """Return the selected products, oldest first: all versions, the current ones, or those in force on a date."""
    with database.reading() as connection:
        query = _PRODUCTS.where(*selected(connection, jobs, selection))
        if current:
            query = query.where(products.c.superseded_by.is_(None))
        if valid_on:
            query = _in_force(query, valid_on)
        rows = within_area(connection.execute(query).all(), selection)
    return sorted(map(_product, rows), key=lambda product: product.id)


def _in_force(query: Select[Any], moment: datetime) -> Select[Any]:
    row, later = products.c, products.alias("later").c
    overtaken = exists().where(
        later.series == row.series,
        later.product == row.product,
        later.revision > row.revision,
        later.valid_from <= moment,
    )
    return query.where(row.valid_from <= moment, or_(row.valid_to.is_(None), row.valid_to > moment), ~overtaken)


def lineage(database: Database, product: Product) -> tuple[JobRecord, list[Source]]:
    """Return the job that made a product, and the ancillary files that went into it."""
    with database.reading() as connection:
        job = connection.execute(select(jobs).join(products).where(products.c.id == product.id)).one()
        used = select(*(ancillary.c[field.name] for field in fields(Source))).join(product_inputs)
        rows = connection.execute(used.where(product_inputs.c.product_id == product.id).order_by(ancillary.c.id))
        return job_record(job), [Source(*row) for row in rows]


def undelivered(database: Database) -> list[Product]:
    with database.reading() as connection:
        return list(map(_product, connection.execute(_PRODUCTS.where(products.c.deliver_after <= now()))))


def claim_delivery(database: Database, product: Product, seconds: float) -> bool:
    """Say whether a delivery is owed and nobody else is at it; if so it is the caller's for that long."""
    owed = update(products).where(products.c.id == product.id, products.c.deliver_after <= now())
    with database.writing() as connection:
        return bool(connection.execute(owed.values(deliver_after=now() + timedelta(seconds=seconds))).rowcount)


def end_delivery(database: Database, product: Product, delivered: bool) -> None:
    with database.writing() as connection:
        ended = update(products).where(products.c.id == product.id)
        connection.execute(ended.values(deliver_after=None if delivered else now()))


def _product(row: Row[Any]) -> Product:
    values = {name: value for name, value in zip(_COLUMNS, row, strict=True) if name in _FIELDS}
    values |= {"path": Path(row.path), "browse": row.browse and Path(row.browse)}
    values["sidecars"] = tuple(map(Path, row.sidecars))
    return Product(**values)

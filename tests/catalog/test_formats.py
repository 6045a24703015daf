"""Catalogs that earlier releases wrote."""

import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

from sarmill.catalog.database import open_database
from sarmill.catalog.grids import find_grid
from sarmill.catalog.products import find_products, lineage
from sarmill.catalog.records import Selection
from sarmill.readers.settings import read_settings


def test_a_catalog_of_format_0001_opens_whole(sarmill, home):
    with closing(sqlite3.connect(home / "catalog.sqlite3")) as stored:
        stored.executescript(Path(__file__).with_name("format_0001.sql").read_text())
    database = open_database(read_settings())
    old, new = find_products(database, Selection())
    assert (old.version, old.valid_to, old.superseded_by) == ("v1.0", datetime(2022, 1, 1), new.id)
    assert find_products(database, Selection(track=168), valid_on=datetime(2021, 1, 1)) == [old]
    job, sources = lineage(database, new)
    assert job.settings["orbit"] == {"source": "annotation"}
    assert sorted(source.kind for source in sources) == ["annotation", "dem", "orbit"]
    assert find_grid(database, new.unit).bounds == (612690, 5163870, 623250, 5174400)
    unfinished = sarmill("status", "--json").json["jobs"]
    assert [(job["unit"], job["state"]) for job in unfinished] == [("t168_359502_iw2", "failed")]

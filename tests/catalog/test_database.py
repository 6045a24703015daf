import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from sarmill.catalog import database, migrations
from sarmill.catalog.tables import metadata
from sarmill.core.errors import InputError
from sarmill.readers.settings import read_settings


def test_the_migrations_make_the_tables_of_the_models(either_database):
    with database.open_database(read_settings()).reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    assert ScriptDirectory(next(iter(migrations.__path__))).get_current_head() == database.REVISION


def test_a_catalog_from_a_later_release_is_left_alone(either_database):
    opened = database.open_database(read_settings())
    with opened.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer sarmill"):
        database.Database(opened.engine.url)


def test_a_file_that_is_no_database_is_named(sarmill, home):
    (home / "catalog.sqlite3").write_text("not a database" * 100)
    outcome = sarmill("status")
    assert outcome.status == 2
    assert "catalog.sqlite3" in outcome.err

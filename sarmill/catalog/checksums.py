"""Checksums of input files, remembered so that a large file is read for it only once."""

from pathlib import Path

from sqlalchemy import select

from sarmill.catalog.database import Database
from sarmill.catalog.tables import checksums
from sarmill.core.errors import InputError
from sarmill.core.files import sha256


def stamp_of(path: Path) -> str:
    """Return text that changes whenever the file does."""
    status = path.stat()
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def checksum(database: Database, path: Path) -> str:
    """Return the file's SHA-256."""
    try:
        name, stamp = str(path.resolve()), stamp_of(path)
        with database.reading() as connection:
            known = connection.execute(select(checksums).where(checksums.c.path == name)).first()
        if known and known.stamp == stamp:
            return str(known.sha256)
        found = {"stamp": stamp, "sha256": sha256(path)}
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    with database.writing() as connection:
        connection.execute(
            database.insert(checksums)
            .values(path=name, **found)
            .on_conflict_do_update(index_elements=["path"], set_=found)
        )
    return found["sha256"]

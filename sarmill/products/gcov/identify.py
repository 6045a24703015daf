"""Finds the GCOV in a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from sarmill.core.errors import InputError
from sarmill.readers.hdf5 import hdf5_errors, holds_any
from sarmill.readers.rslc.access import open_file

INSTRUMENTS = ("LSAR", "SSAR")


@contextmanager
def open_product(path: Path) -> Iterator[h5py.Group]:
    """Yield /science/LSAR or /science/SSAR of a GCOV."""
    with open_file(path) as root:
        for instrument in INSTRUMENTS:
            if root.child(f"science/{instrument}/GCOV"):
                with hdf5_errors(path):
                    science = root.group[f"science/{instrument}"]
                yield science
                return
    raise InputError(path, "is not a GCOV product")


def holds(path: Path, *groups: str) -> bool:
    """Say, without raising, whether a file has one of these groups below either instrument."""
    return holds_any(path, *(f"science/{instrument}/{group}" for instrument in INSTRUMENTS for group in groups))

"""Opening an XSP file, in either of its layouts, to check it or to draw it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sarmill.core.errors import InputError
from sarmill.readers.archive import reading
from sarmill.sar.arrays import AnyArray


@contextmanager
def open_xsp(path: Path) -> Iterator[h5py.File]:
    """Open a file to read. One that is damaged, or that refers to other files, raises InputError."""
    with reading(path), path.open("rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                _refuse_links(file, path)
                yield file
        except (OSError, KeyError, RuntimeError, ValueError, TypeError):
            raise InputError(path, "is not a netCDF-4 file, or is damaged") from None


def is_xsp(path: Path) -> bool:
    """Tell whether a file has the groups of an XSP product."""
    try:
        with open_xsp(path) as file:
            return "intraburst" in file or "interburst" in file
    except InputError:
        return False


def dimensions(variable: h5py.Dataset) -> tuple[str, ...]:
    """Return the names of a variable's dimensions, without `pol`."""
    scales = [variable] if variable.is_scale else [axis[0] if len(axis) else None for axis in variable.dims]
    names = [str(scale.name).rpartition("/")[2] if scale is not None else "?" for scale in scales]
    return tuple(name for name in names if name != "pol")


def read(variable: h5py.Dataset, *index: Any) -> AnyArray:
    """Return a variable, or a part of it, without its `pol` dimension."""
    return np.asarray(variable[(0, *index) if variable.ndim > len(dimensions(variable)) else index])


def text(value: Any) -> str:
    """Return a text attribute, whichever type it is stored in."""
    if isinstance(value, h5py.Empty):
        return ""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _refuse_links(group: h5py.Group, path: Path, depth: int = 2) -> None:
    for name in group:
        member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        if member is None or (isinstance(member, h5py.Dataset) and (member.is_virtual or member.external)):
            raise InputError(path, f"{name!r:.80} is a link or is stored in another file, which is not allowed")
        if isinstance(member, h5py.Group) and depth > 1:
            _refuse_links(member, path, depth - 1)

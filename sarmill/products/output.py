"""Opens HDF5 files for writing. HDF5 can crash when a write fails, so a failure is raised only after closing."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import h5py

_LARGEST_KEPT = 1 << 18  # bytes; only chunks are larger, and they are not read back
_GATHERED = 1 << 20  # bytes that are written at once


class _Absorbing(io.RawIOBase):
    """Remembers the first failure, and from then on keeps small writes in memory, where reads find them.

    Writes that follow one another are gathered, since each call to the system lets go of the GIL.
    """

    failure: OSError | None = None

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = 0
        self._gathered: list[tuple[int, bytes]] = []
        self._unwritten: list[tuple[int, bytes]] = []

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self.flush()
            offset += self._file.seek(0, io.SEEK_END)
        self._position = offset + (self._position if whence == io.SEEK_CUR else 0)
        return self._position

    def write(self, data: Any) -> int:
        if self._gathered:
            start, last = self._gathered[-1]
            if start + len(last) != self._position or self._position - self._gathered[0][0] > _GATHERED:
                self.flush()
        written = bytes(data)
        self._gathered.append((self._position, written))
        self._position += len(written)
        return len(written)

    def flush(self) -> None:
        gathered, self._gathered = self._gathered, []
        try:
            if gathered and not self.failure:
                rest = memoryview(b"".join(data for _, data in gathered))
                self._file.seek(gathered[0][0])
                while rest:
                    rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.failure = error
        if self.failure:
            self._unwritten += [(start, data) for start, data in gathered if len(data) <= _LARGEST_KEPT]

    def readinto(self, buffer: Any) -> int:
        self.flush()
        view = memoryview(buffer).cast("B")
        start = self._file.seek(self._position)
        count = self._file.readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for offset, data in self._unwritten:
            low = max(offset, start)
            high = min(offset + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self.flush()
        size = self._position if size is None else size
        try:
            self._file.truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size


@contextmanager
def writing_hdf5(path: Path, mode: Literal["w", "r+"], **options: Any) -> Iterator[h5py.File]:
    """Yield a new or an existing file. A write that failed is raised as OSError once the file is closed."""
    with io.FileIO(path, "w+" if mode == "w" else mode) as stored, _Absorbing(stored) as stream:
        try:
            with h5py.File(stream, mode, **options) as file:
                yield file
        finally:
            stream.flush()
            if stream.failure:
                raise OSError(stream.failure.errno, stream.failure.strerror, str(path.parent))

"""Reads 2-D HDF5 datasets from many threads at once, which h5py alone would take in turn."""

import math
import os
from collections.abc import Sequence
from itertools import groupby, islice, product
from operator import attrgetter
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, cast

import h5py
import numpy as np
from isal import igzip_lib

from sarmill.core.errors import InputError
from sarmill.readers.remote import open_remote, read_twice_if_damaged
from sarmill.sar.arrays import AnyArray
from sarmill.sar.shuffle import place_chunks

_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
_INFLATE_ERROR = cast(type[Exception], igzip_lib.IsalError)  # its stub declares an instance
_BATCH_BYTES = 1 << 19  # of inflated chunks, which then stay in the cache until they are placed


class _Chunk(NamedTuple):
    """Where a chunk is stored, a bit for each filter that was not applied to it, and its first row and column."""

    offset: int
    size: int
    skipped: int
    corner: tuple[int, int]


class ChunkReader:
    """Reads and inflates a dataset's chunks outside HDF5. Other layouts and filters are left to h5py.

    Use it as a context manager, on a file that is open for reading. A remote file needs its `path`.
    """

    def __init__(self, dataset: h5py.Dataset, path: Path | None = None) -> None:
        self._dataset = dataset
        self._name = dataset.name
        self._path = path or Path(dataset.file.filename)
        self.shape: tuple[int, int] = dataset.shape
        self.dtype, self.chunks = dataset.dtype, dataset.chunks
        properties = dataset.id.get_create_plist()
        self._filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
        plain = self._filters in ([], [_SHUFFLE], [_DEFLATE], [_SHUFFLE, _DEFLATE])
        packed = dataset.id.get_type().get_size() == self.dtype.itemsize and not dataset.file.userblock_size
        self._direct = bool(self.chunks) and plain and packed
        self._stored = _chunk_index(dataset) if self._direct else {}
        self._chunk_bytes = math.prod(self.chunks or ()) * self.dtype.itemsize
        self._fill = np.zeros(1, self.dtype)
        if self._direct and properties.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
            properties.get_fill_value(self._fill)
        self._remote = open_remote(self._path)
        self._descriptor = os.open(self._path, os.O_RDONLY)

    def __enter__(self) -> "ChunkReader":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        os.close(self._descriptor)
        if self._remote:
            self._remote.close()

    def is_blank(self, rows: slice, columns: slice) -> bool:
        """Say whether the window is known, without reading it, to hold only the fill value."""
        return self._direct and not any(corner in self._stored for corner in self._corners(rows, columns))

    def read(self, rows: slice, columns: slice) -> AnyArray:
        """Return a window, whose slices have a start and a stop inside the dataset."""
        return read_twice_if_damaged(self._path, lambda: self._read(rows, columns))

    def _read(self, rows: slice, columns: slice) -> AnyArray:
        try:
            return self._assemble(rows, columns) if self._direct else np.asarray(self._dataset[rows, columns])
        except (OSError, ValueError, OverflowError, _INFLATE_ERROR) as error:
            raise InputError(self._path, f"{self._name} is damaged ({error})") from error

    def _corners(self, rows: slice, columns: slice) -> "product[tuple[int, int]]":
        height, width = self.chunks
        return product(
            range(rows.start // height * height, rows.stop, height),
            range(columns.start // width * width, columns.stop, width),
        )

    def _assemble(self, rows: slice, columns: slice) -> AnyArray:
        """Work in batches with little Python for each chunk, since threads lose much time in passing the GIL."""
        window = np.empty((rows.stop - rows.start, columns.stop - columns.start), self.dtype)
        found = [self._stored.get(corner) for corner in self._corners(rows, columns)]
        if None in found:
            window[...] = self._fill
        count = max(_BATCH_BYTES // self._chunk_bytes, 1)
        for skipped, alike in groupby(sorted(filter(None, found)), key=attrgetter("skipped")):
            applied = [code for index, code in enumerate(self._filters) if not skipped >> index & 1]
            while batch := list(islice(alike, count)):
                stored = self._stored_bytes(batch)
                chunks = list(map(self._inflated, stored)) if _DEFLATE in applied else stored
                if set(map(len, chunks)) != {self._chunk_bytes}:
                    raise ValueError("a chunk does not end where it should")
                corners = np.array([chunk.corner for chunk in batch]) - (rows.start, columns.start)
                place_chunks(b"".join(chunks), self.chunks, corners, window, is_shuffled=_SHUFFLE in applied)
        return window

    def _stored_bytes(self, chunks: Sequence[_Chunk]) -> list[memoryview]:
        """Return the bytes of chunks, which are in the file's order. Neighbours are read together."""
        if any(chunk.size > 2 * self._chunk_bytes + 1024 for chunk in chunks):
            raise ValueError("a chunk is larger than its values")
        start = chunks[0].offset
        size = chunks[-1].offset + chunks[-1].size - start
        if size > sum(chunk.size for chunk in chunks):
            middle = len(chunks) // 2
            return self._stored_bytes(chunks[:middle]) + self._stored_bytes(chunks[middle:])
        read = self._remote.read_at(start, size) if self._remote else os.pread(self._descriptor, size, start)
        data = memoryview(read)
        return [data[chunk.offset - start :][: chunk.size] for chunk in chunks]

    def _inflated(self, data: memoryview) -> bytes:
        inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_ZLIB)  # this one lets go of the GIL only once
        values = inflater.decompress(data, self._chunk_bytes + 1)
        if not inflater.eof:
            raise ValueError("a chunk does not end where it should")
        return values


def _chunk_index(dataset: h5py.Dataset) -> dict[tuple[int, int], _Chunk]:
    found: list[h5py.h5d.StoreInfo] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(found.append)
    else:  # HDF5 before 1.12.3
        found = [dataset.id.get_chunk_info(index) for index in range(dataset.id.get_num_chunks())]
    return {at.chunk_offset: _Chunk(at.byte_offset, at.size, at.filter_mask, at.chunk_offset) for at in found}

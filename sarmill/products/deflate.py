"""Deflates shuffled chunks for HDF5's gzip filter.

The lowest bytes of measured floats are noise. Deflating them gains nothing, and takes most of the time both to write a
chunk and to read it. A zlib stream may hold blocks that are stored as they are (RFC 1950 and 1951), so they go there.
"""

import struct
from collections.abc import Sequence

import numpy as np
from isal import isal_zlib

from sarmill.sar.arrays import AnyArray
from sarmill.sar.kernel import kernel

LEVEL = 1
NOISE = 0.9  # bytes that deflate to more than this share of their size are noise
_SAMPLE = 4096  # bytes of a plane that are tried
_ZLIB_HEADER = b"\x78\x01"
_LARGEST_BLOCK = 0xFFFF
_ADLER_BASE = 65521
_ADLER_RUN = 4096  # bytes whose weighted sum fits 32 bits


def noisy_bytes(shuffled: AnyArray, itemsize: int) -> int:
    """Return how many bytes, in whole planes, are noise at the start of a shuffled chunk."""
    size = shuffled.size // itemsize
    for plane in range(itemsize if size >= _SAMPLE else 0):
        sample = shuffled[plane * size + (size - _SAMPLE) // 2 :][:_SAMPLE]
        if len(isal_zlib.compress(sample.data, LEVEL)) < NOISE * _SAMPLE:
            return plane * size
    return shuffled.size if size >= _SAMPLE else 0


def deflate(chunks: AnyArray, wanted: Sequence[int], stored: int = 0) -> list[bytes]:
    """Return a zlib stream for some rows of (chunks, bytes). The first `stored` bytes of each are not compressed."""
    size, data = chunks.shape[1], chunks.reshape(-1).data
    if not (stored and wanted):
        return [isal_zlib.compress(data[index * size : (index + 1) * size], LEVEL) for index in wanted]
    blocks = [(start, min(stored - start, _LARGEST_BLOCK)) for start in range(0, stored, _LARGEST_BLOCK)]
    headers = [struct.pack("<BHH", 0, count, count ^ 0xFFFF) for _, count in blocks]
    streams = []
    for index, checksum in zip(wanted, _adler32(chunks, np.array(wanted)).tolist(), strict=True):
        chunk = data[index * size : (index + 1) * size]
        parts: list[bytes | memoryview] = [_ZLIB_HEADER]
        for header, (start, count) in zip(headers, blocks, strict=True):
            parts += header, chunk[start : start + count]
        parts += isal_zlib.compress(chunk[stored:], LEVEL, -isal_zlib.MAX_WBITS), checksum.to_bytes(4, "big")
        streams.append(b"".join(parts))
    return streams


@kernel
def _adler32(chunks: AnyArray, wanted: AnyArray) -> AnyArray:
    """Return the checksums of some rows. A library call for each would make threads pass the GIL twice as often."""
    checksums = np.empty(wanted.size, np.int64)
    for k in range(wanted.size):
        low, high = 1, 0
        for first in range(0, chunks.shape[1], _ADLER_RUN):
            run = chunks[wanted[k], first : first + _ADLER_RUN]
            plain, weighted = np.int32(0), np.int32(0)
            for i in range(run.size):
                plain = np.int32(plain + run[i])
                weighted = np.int32(weighted + np.int32(i) * run[i])
            high = (high + run.size * (low + int(plain)) - int(weighted)) % _ADLER_BASE
            low = (low + int(plain)) % _ADLER_BASE
        checksums[k] = high << 16 | low
    return checksums

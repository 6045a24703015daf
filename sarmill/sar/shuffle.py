"""HDF5's byte shuffle, which groups the first bytes of all values, then the second, and so on."""

import numpy as np

from sarmill.sar.arrays import AnyArray
from sarmill.sar.kernel import kernel


def shuffle(values: AnyArray) -> AnyArray:
    """Return an array's bytes, shuffled."""
    flat = np.require(values, requirements=["C", "W"]).reshape(-1)
    if flat.itemsize % 4:
        return np.ascontiguousarray(flat.view(np.uint8).reshape(-1, flat.itemsize).T).reshape(-1)
    planes = np.empty((flat.itemsize // 4, 4, flat.size), np.uint8)
    for word, column in enumerate(flat.view("<u4").reshape(flat.size, -1).T):
        _split(np.ascontiguousarray(column), planes[word])
    return planes.reshape(-1)


def unshuffle(data: bytes, dtype: np.dtype[np.generic]) -> AnyArray:
    """Return the flat array that `data` is the shuffle of."""
    planes = np.frombuffer(data, np.uint8).reshape(dtype.itemsize, -1)
    if dtype.itemsize % 4:
        return planes.T.copy().reshape(-1).view(dtype)
    words = np.empty((dtype.itemsize // 4, planes.shape[1]), "<u4")
    for word, column in enumerate(words):
        _join(planes[4 * word : 4 * word + 4], column)
    return (words[0] if len(words) == 1 else np.stack(list(words), axis=1)).reshape(-1).view(dtype)


@kernel
def _split(words: AnyArray, planes: AnyArray) -> None:
    for plane in range(4):
        out, shift = planes[plane], np.uint32(8 * plane)
        for i in range(words.size):
            out[i] = np.uint8(words[i] >> shift)


@kernel
def _join(planes: AnyArray, words: AnyArray) -> None:
    a, b, c, d = planes[0], planes[1], planes[2], planes[3]
    for i in range(words.size):
        words[i] = np.uint32(a[i]) | np.uint32(b[i]) << 8 | np.uint32(c[i]) << 16 | np.uint32(d[i]) << 24

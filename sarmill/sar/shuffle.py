"""HDF5's byte shuffle, which groups the first bytes of all values, then the second, and so on."""

import numpy as np

from sarmill.sar.arrays import AnyArray, IntArray
from sarmill.sar.kernel import inlined, kernel


def shuffle(values: AnyArray) -> AnyArray:
    """Return an array's bytes, shuffled."""
    return shuffle_chunks(values.reshape(1, -1), (1, values.size)).reshape(-1)


def shuffle_chunks(values: AnyArray, shape: tuple[int, int]) -> AnyArray:
    """Return (chunk row, chunk column, itemsize, values) shuffled bytes of a 2-D array that is whole chunks."""
    down, across = values.shape[0] // shape[0], values.shape[1] // shape[1]
    if values.shape != (down * shape[0], across * shape[1]):
        raise ValueError(f"{values.shape} is not whole chunks of {shape}")
    values = np.require(values, requirements=["C", "W"])
    planes = np.empty((down, across, values.itemsize, *shape), np.uint8)
    if values.itemsize % 4:
        planes[...] = values.view(np.uint8).reshape(down, shape[0], across, shape[1], -1).transpose(0, 2, 4, 1, 3)
    else:
        _split(values.view("<u4"), planes)
    return planes.reshape(down, across, values.itemsize, -1)


def place_chunks(
    data: bytes, shape: tuple[int, int], corners: IntArray, window: AnyArray, *, is_shuffled: bool
) -> None:
    """Put the parts of chunks that meet a C-ordered 2-D window into it.

    `data` holds whole chunks of `shape`, one after the other. `corners` is their (chunks, 2) first row and column,
    counted from the window's.
    """
    size = window.itemsize
    if is_shuffled:
        planes = np.frombuffer(data, np.uint8).reshape(len(corners), size, *shape)
    else:
        planes = np.frombuffer(data, np.uint8).reshape(len(corners), 1, shape[0], shape[1] * size)
        corners = corners * (1, size)
    _join(planes, corners, window.view(np.uint8))


@kernel
def _split(words: AnyArray, planes: AnyArray) -> None:
    """Fill (chunk row, chunk column, itemsize, rows, columns) bytes from an array's rows as 32-bit words."""
    down, across, itemsize, height, width = planes.shape
    count = itemsize // 4
    flat, parted = planes.reshape(-1), np.empty(width, np.uint32)
    for row in range(down * height):
        line = words[row]
        for chunk in range(across):
            for word in range(count):
                first = np.uintp(chunk * width * count + word)
                if count == 1:  # with the stride known, these loops vectorise
                    for j in range(np.uintp(width)):
                        parted[j] = line[first + j]
                elif count == 2:
                    for j in range(np.uintp(width)):
                        parted[j] = line[first + j + j]
                else:
                    for j in range(np.uintp(width)):
                        parted[j] = line[first + j * np.uintp(count)]
                for byte in range(4):
                    plane = (row // height * across + chunk) * itemsize + 4 * word + byte
                    start, shift = np.uintp((plane * height + row % height) * width), np.uint32(8 * byte)
                    for j in range(np.uintp(width)):
                        flat[start + j] = np.uint8(parted[j] >> shift)


@kernel
def _join(planes: AnyArray, corners: IntArray, window: AnyArray) -> None:
    """Unshuffle (chunks, itemsize, rows, columns) bytes into a window's rows of bytes."""
    _, itemsize, height, width = planes.shape
    flat, out, step = planes.reshape(-1), window.reshape(-1), np.uintp(height * width)
    words = out[: out.size // 4 * 4].view(np.uint32)
    for chunk in range(len(corners)):
        top, left = corners[chunk, 0], corners[chunk, 1]
        first = max(-left, 0)
        count = np.uintp(max(min(width, window.shape[1] // itemsize - left) - first, 0))
        for row in range(max(-top, 0), min(height, window.shape[0] - top)):
            source = np.uintp((chunk * itemsize * height + row) * width + first)
            target = np.uintp((top + row) * window.shape[1] + (left + first) * itemsize)
            word = target // np.uintp(4)
            if itemsize == 1:  # with the stride known, these loops vectorise
                for j in range(count):
                    out[target + j] = flat[source + j]
            elif itemsize == 4:
                for j in range(count):
                    words[word + j] = _word(flat, source + j, step)
            elif itemsize == 8:
                upper = source + np.uintp(4) * step
                for j in range(count):
                    words[word + j + j] = _word(flat, source + j, step)
                    words[word + j + j + np.uintp(1)] = _word(flat, upper + j, step)
            else:
                for byte in range(np.uintp(itemsize)):
                    for j in range(count):
                        out[target + j * np.uintp(itemsize) + byte] = flat[source + byte * step + j]


@inlined
def _word(flat: AnyArray, first: np.uintp, step: np.uintp) -> np.uint32:
    second, third = first + step, first + step + step
    return np.uint32(flat[first] | flat[second] << 8 | flat[third] << 16 | flat[third + step] << 24)

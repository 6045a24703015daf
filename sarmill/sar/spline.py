"""The separable natural cubic spline on six samples, floor - 1 to floor + 4, that ISCE3 calls "biquintic".

Tables are 2-D and positions are fractional indices. Past the table's edges the nearest value applies.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sarmill.sar.arrays import AnyArray, FloatArray, IntArray
from sarmill.sar.kernel import embedded, inlined
from sarmill.sar.lanes import WIDTH, Lanes, aligned, load, load_records, prefetch, store, store_records

# A cell holds many positions on several rows, so its bicubic goes in a direct-mapped cache. That is four records, each
# a cubic along the row in rising powers. The k-th multiplies the k-th power of the distance down.
# Bicubics are fitted for a block of WIDTH cells along a row, which has a slot in the cache.
_SLOTS = 1024
_BLOCKS_IN_ROW = 1 << 26  # a block's number is its row times this, plus its place in the row
_BEFORE, _AFTER = 2, 5  # samples that a cell and its differences reach
_BATCH = 256  # positions that are located together
_VALUE, _ALONG, _DOWN = range(3)  # the fields: the table, and its differences along and down the rows


class Spline(NamedTuple):
    """A table as kernels interpolate it, with the bicubics that were last used. It is not for sharing by threads."""

    table: AnyArray  # flat
    width: int
    #: 1 for the value alone. With 3, next column minus previous column and next row minus previous row follow.
    fields: int
    held: IntArray  # the block in each slot
    #: (slot, field, cell, 16). Spare slots follow, one for each lane, and then room for a fit.
    cache: FloatArray

    @classmethod
    def of(cls, table: AnyArray, with_differences: bool = False) -> "Spline":
        fields = 3 if with_differences else 1
        cache = aligned(((_SLOTS + WIDTH) * fields * 16 + 24) * WIDTH)
        flat = np.ascontiguousarray(table).reshape(-1).view()
        flat.flags.writeable = False  # as a mapped file is, so that the kernels are compiled once
        return cls(flat, table.shape[1], fields, np.full(_SLOTS, -1), cache)


def interpolate(table: AnyArray, rows: ArrayLike, columns: ArrayLike) -> FloatArray:
    """Return a real table's values at (...) rows and columns. NaN in, NaN out.

    It is quickest when neighbouring positions fall in the same cell.
    """
    rows, columns = np.broadcast_arrays(np.asarray(rows, float), np.asarray(columns, float))
    values = np.empty((1, rows.size + WIDTH))
    flat_rows, flat_columns = (np.require(axis, requirements=["C", "W"]).reshape(-1) for axis in (rows, columns))
    interpolate_into(Spline.of(table), flat_rows, flat_columns, values)
    return values[0, : rows.size].reshape(rows.shape)


@inlined
def _piece(y0: Lanes, y1: Lanes, y2: Lanes, y3: Lanes, y4: Lanes, y5: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the spline between y1 and y2, as rising powers of the distance from y1."""
    bend1 = y0 - 2.0 * y1 + y2
    bend2 = y1 - 2.0 * y2 + y3
    bend3 = y2 - 2.0 * y3 + y4
    bend4 = y3 - 2.0 * y4 + y5
    # A sixth of the second derivatives: two rows of the inverse of the tridiagonal (1, 4, 1) matrix.
    left = (56.0 * bend1 - 15.0 * bend2 + 4.0 * bend3 - bend4) * (1 / 209)
    right = (60.0 * bend2 - 15.0 * bend1 - 16.0 * bend3 + 4.0 * bend4) * (1 / 209)
    return y1, y2 - y1 - 2.0 * left - right, 3.0 * left, right - left


@inlined
def _piece_through(samples: AnyArray, first: int, step: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the pieces through six samples that lie `step` apart."""
    return _piece(
        load(samples, first),
        load(samples, first + step),
        load(samples, first + 2 * step),
        load(samples, first + 3 * step),
        load(samples, first + 4 * step),
        load(samples, first + 5 * step),
    )


@embedded
def _fit_block(
    table: AnyArray, width: int, cell: int, fields: int, cache: FloatArray, start: int, places: IntArray
) -> None:
    """Put a block's bicubics in the cache from `start` on. `cell` indexes the flat table, clear of its edges."""
    work = cache.size - 24 * WIDTH
    prefetch(table, cell + (_AFTER + 1) * width + _AFTER)  # maps are made from north to south
    for field in range(fields):
        # The spline is linear in its samples, so its differences are the differences of splines.
        shift = 0 if field == _VALUE else 1 if field == _ALONG else width
        for i in range(6):
            first = cell + (i - 1) * width - 1
            a, b, c, d = _piece_through(table, first + shift, 1)
            if shift:
                e, f, g, h = _piece_through(table, first - shift, 1)
                a, b, c, d = a - e, b - f, c - g, d - h
            for power, coefficient in enumerate((a, b, c, d)):
                store(cache, work + (6 * power + i) * WIDTH, coefficient)
        p0 = _piece_through(cache, work, WIDTH)
        p1 = _piece_through(cache, work + 6 * WIDTH, WIDTH)
        p2 = _piece_through(cache, work + 12 * WIDTH, WIDTH)
        p3 = _piece_through(cache, work + 18 * WIDTH, WIDTH)
        for down in range(4):
            at = start + 16 * WIDTH * field + 4 * down
            store_records(cache, places, 0, at, (p0[down], p1[down], p2[down], p3[down]))


@embedded
def _fit_at_edge(spline: Spline, row: int, column: int, start: int, places: IntArray) -> None:
    """Do what `_fit_block` does on a copy of the samples round a block, in which the table's edges are repeated."""
    table, width, fields, _, cache = spline
    columns = _BEFORE + WIDTH + _AFTER
    patch = np.empty((_BEFORE + 1 + _AFTER) * columns)
    for k in range(patch.size):
        i = min(max(row - _BEFORE + k // columns, 0), table.size // width - 1)
        j = min(max(column - _BEFORE + k % columns, 0), width - 1)
        patch[k] = table[i * width + j]
    _fit_block(patch, columns, _BEFORE * columns + _BEFORE, fields, cache, start, places)


@inlined
def _cubic(cache: FloatArray, starts: IntArray, first: int, offset: int, along: Lanes) -> Lanes:
    c0, c1, c2, c3 = load_records(cache, starts, first, offset)
    return c0 + along * (c1 + along * (c2 + along * c3))


@inlined
def _locate(position: float, size: int) -> tuple[int, float]:
    """Split a position into an index and a fraction, clamped to an axis of `size` samples. NaN gives a NaN fraction."""
    inside = min(position, size - 1.0) if position > 0 else 0.0
    return np.int32(inside), inside - np.int32(inside) + 0 * position  # type: ignore[return-value]


@embedded
def interpolate_into(spline: Spline, rows: FloatArray, columns: FloatArray, values: FloatArray) -> None:
    """Fill (fields, points + WIDTH or more) `values` at (points,) fractional rows and columns."""
    table, width, fields, held, cache = spline
    height, slot_size, flat = table.size // width, 16 * WIDTH * fields, values.reshape(-1)
    blocks, slots, starts = np.zeros(_BATCH, np.int64), np.zeros(_BATCH, np.int64), np.zeros(_BATCH, np.int64)
    downs, alongs = np.zeros(_BATCH), np.zeros(_BATCH)
    places = np.arange(0, 16 * WIDTH, 16)
    for done in range(0, rows.size, _BATCH):
        count = min(_BATCH, rows.size - done)
        # The slots follow the axis along which the positions pass more blocks, with two for each step.
        last = done + count - 1
        is_steep = abs(rows[last] - rows[done]) * WIDTH > abs(columns[last] - columns[done])
        for k in range(count):
            row, downs[k] = _locate(rows[np.uintp(done + k)], height)
            column, alongs[k] = _locate(columns[np.uintp(done + k)], width)
            across = np.int64(np.uint32(column) // np.uint32(WIDTH))
            blocks[k] = row * _BLOCKS_IN_ROW + across
            slots[k] = (2 * row + (across & 1) if is_steep else 2 * across + (row & 1)) & (_SLOTS - 1)
            starts[k] = slots[k] * slot_size + 16 * (column - across * WIDTH)
        for first in range(0, count, WIDTH):
            differing = 0
            for lane in range(WIDTH):
                differing |= held[np.uintp(slots[np.uintp(first + lane)])] ^ blocks[np.uintp(first + lane)]
            for k in range(first, min(first + WIDTH, count) if differing else 0):
                block, slot = blocks[k], slots[k]
                if held[slot] == block:
                    continue
                is_needed = False
                for other in range(first, k):
                    is_needed |= blocks[other] == held[slot]
                if is_needed:  # by an earlier lane, so this one takes its spare slot
                    starts[k] += (_SLOTS + k - first - slot) * slot_size
                    slot = _SLOTS + k - first
                else:
                    held[slot] = block
                row, column = block // _BLOCKS_IN_ROW, block % _BLOCKS_IN_ROW * WIDTH
                if _BEFORE <= row < height - _AFTER and _BEFORE <= column <= width - WIDTH - _AFTER:
                    _fit_block(table, width, row * width + column, fields, cache, slot * slot_size, places)
                else:
                    _fit_at_edge(spline, row, column, slot * slot_size, places)
            down, along = load(downs, first), load(alongs, first)
            for field in range(fields):
                at = 16 * WIDTH * field
                value = _cubic(cache, starts, first, at + 12, along)
                value = _cubic(cache, starts, first, at + 8, along) + down * value
                value = _cubic(cache, starts, first, at + 4, along) + down * value
                value = _cubic(cache, starts, first, at, along) + down * value
                store(flat, field * values.shape[1] + done + first, value)

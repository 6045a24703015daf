"""Look-up tables (LUTs) of geometry over (x, y, height).

Smooth fields are solved exactly on a coarse lattice, and interpolated within a measured bound.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sarmill.sar.arrays import FloatArray, IntArray
from sarmill.sar.grid import Bounds
from sarmill.sar.kernel import embedded, inlined, kernel
from sarmill.sar.lanes import WIDTH, load, store

log = logging.getLogger(__name__)

#: Takes x, y and height of one shape, and returns each field in that shape.
Fields = Callable[[FloatArray, FloatArray, FloatArray], Sequence[FloatArray]]

FIRST_STEP = 4096.0  # metres between nodes, before any refinement
MAX_NODES = 60_000
MAX_DEGREE = 9  # of the polynomials in height


class Sweep(NamedTuple):
    """A table laid on a grid's axes, for `evaluate_row`. It is not for sharing by threads.

    Memory is slower than the arithmetic, so kernels take a row through all their tables while it is in the cache.
    """

    nodes: FloatArray  # the table's coefficients
    mid_height: float
    half_span: float
    rows: FloatArray  # in fractional nodes
    #: Runs of columns that lie in one cell of the lattice: the cell of each, and its first column. The end follows.
    cells: IntArray
    run_starts: IntArray
    along: FloatArray  # how far into its cell each column lies
    levels: FloatArray  # room for each column's height, as the polynomials take it
    #: (field, columns + WIDTH): the row that was last evaluated.
    values: FloatArray


@dataclass(frozen=True, eq=False)
class GeometryLut:
    """Polynomials in height (field, power, row, column) at nodes (x0 + column * step, y0 + row * step).

    Between nodes they are cubic in x and in y. The polynomials' variable is (height - mid_height) / half_span.
    """

    coefficients: FloatArray
    x0: float
    y0: float
    step: float
    mid_height: float
    half_span: float

    def evaluate(self, x: FloatArray, y: FloatArray, heights: FloatArray | None = None) -> FloatArray:
        """Return (field, y, x) on the axes `x` and `y`, at (y, x) heights or else at `mid_height`.

        A point's value does not depend on which other points are asked for.
        """
        if heights is None:
            heights = np.full((y.size, x.size), self.mid_height)
        if heights.shape != (y.size, x.size):
            raise ValueError(f"heights of shape {heights.shape} on axes of {y.size} and {x.size}")
        values = np.empty((self.coefficients.shape[0], y.size, x.size))
        _evaluate(self.sweep(x, y), np.require(heights, float, ["C", "W"]), values)
        return values

    def sweep(self, x: FloatArray, y: FloatArray) -> Sweep:
        """Return the table, ready to be evaluated a row at a time on the axes `x` and `y`."""
        fields, _, _, count = self.coefficients.shape
        columns = (x - self.x0) / self.step
        cells = np.fmin(np.fmax(columns, 1), count - 3).astype(np.int64)
        starts = np.flatnonzero(np.diff(cells, prepend=0))
        return Sweep(
            nodes=self.coefficients,
            mid_height=float(self.mid_height),
            half_span=float(self.half_span),
            rows=(y - self.y0) / self.step,
            cells=cells[starts],
            run_starts=np.append(starts, x.size),
            along=np.append(columns - cells, np.zeros(WIDTH)),
            levels=np.zeros(x.size + WIDTH),
            values=np.zeros((fields, x.size + WIDTH)),
        )


def fit_lattice(
    fields: Fields, bounds: Bounds, height_range: tuple[float, float], tolerances: Sequence[float]
) -> GeometryLut:
    """Return a lattice over `bounds` whose error, measured between its nodes, is within each field's tolerance.

    `fields` is also called up to two steps outside `bounds`. Fields that do not depend on height take a range of
    (0, 0). If the finest lattice allowed still misses a tolerance, a warning says by how much.

    Parameters
    ----------
    fields
        The exact solution, such as geo2rdr's line and sample.
    bounds
        West, south, east and north, in the map's metres.
    height_range
        The lowest and highest height, in metres above the ellipsoid.
    tolerances
        The largest error of each field, in its own unit.
    """
    west, south, east, north = bounds
    step = min(FIRST_STEP, 2.0 ** math.floor(math.log2(max(east - west, north - south, 2.0) / 2)))
    degree = 0 if height_range[0] == height_range[1] else 2
    limits = np.asarray(tolerances, float)
    while True:
        lattice = _solve(fields, bounds, height_range, step, degree)
        rows, columns = lattice.coefficients.shape[2:]
        if 0 < degree < MAX_DEGREE and _excess(lattice, fields, limits, offset=0.0, most=6) > 0.25:
            degree += 1
        elif (excess := _excess(lattice, fields, limits, offset=0.5, most=64)) <= 0.5:
            return lattice
        elif 4 * rows * columns <= MAX_NODES and step > 1:
            step /= 2
        else:
            if excess > 1:
                log.warning("The geometry is too rough to interpolate: errors reach %.1f times their bound.", excess)
            return lattice


def _solve(fields: Fields, bounds: Bounds, height_range: tuple[float, float], step: float, degree: int) -> GeometryLut:
    """Solve the fields at nodes `step` metres apart, and fit a polynomial of `degree` through Chebyshev heights."""
    x = np.arange(math.floor(bounds[0] / step) - 1, math.floor(bounds[2] / step) + 3) * step
    y = np.arange(math.floor(bounds[1] / step) - 1, math.floor(bounds[3] / step) + 3) * step
    middle = sum(height_range) / 2
    half_span = max((height_range[1] - height_range[0]) / 2, 1.0)
    levels = np.polynomial.chebyshev.chebpts1(degree + 1)
    heights, northings, eastings = np.meshgrid(middle + half_span * levels, y, x, indexing="ij")
    values = np.stack(fields(eastings, northings, heights))
    coefficients = np.einsum("pl,flyx->fpyx", np.linalg.inv(np.vander(levels, increasing=True)), values)
    return GeometryLut(np.ascontiguousarray(coefficients), float(x[0]), float(y[0]), step, middle, half_span)


def _excess(lattice: GeometryLut, fields: Fields, limits: FloatArray, offset: float, most: int) -> float:
    """Return the largest ratio of an interpolation error to its field's limit, at the lowest and highest height.

    The error is measured `offset` steps past each of up to `most` by `most` nodes.
    """
    powers, rows, columns = lattice.coefficients.shape[1:]
    x, y = (
        origin + (np.unique(np.linspace(1, count - 3, most).round()) + offset) * lattice.step
        for origin, count in ((lattice.x0, columns), (lattice.y0, rows))
    )
    eastings, northings = np.meshgrid(x, y)
    worst = 0.0
    for level in (-1, 1) if powers > 1 else (0,):
        heights = np.full(eastings.shape, lattice.mid_height + level * lattice.half_span)
        error = np.abs(lattice.evaluate(x, y, heights) - np.stack(fields(eastings, northings, heights)))
        worst = max(worst, float(np.nan_to_num(error / limits[:, None, None]).max()))
    return worst


@inlined
def _cell(position: float, count: int) -> int:
    """Return the second of the four nodes, out of `count`, that interpolate a fractional position."""
    return int(min(position, count - 3.0)) if position > 1 else 1


@inlined
def _through(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """Return the cubic through four evenly spaced nodes, as rising powers of the distance from the second."""
    return b, c - b / 2 - a * (1 / 3) - d * (1 / 6), (a + c) / 2 - b, (d - a) * (1 / 6) + (b - c) / 2


@inlined
def _between_rows(nodes: FloatArray, field: int, power: int, row: int, column: int, t: float) -> float:
    """Return one coefficient at the fraction `t` of the way from a row of nodes to the next."""
    at = np.uintp(column)
    c0, c1, c2, c3 = _through(
        nodes[field, power, np.uintp(row - 1), at],
        nodes[field, power, np.uintp(row), at],
        nodes[field, power, np.uintp(row + 1), at],
        nodes[field, power, np.uintp(row + 2), at],
    )
    return c0 + t * (c1 + t * (c2 + t * c3))


@embedded
def evaluate_row(sweep: Sweep, index: int, heights: FloatArray) -> None:
    """Fill `sweep.values` for one of its rows, at (columns + WIDTH,) heights in metres.

    A table without terms in height does not use them.
    """
    nodes, mid_height, half_span, rows, cells, run_starts, along, levels, values = sweep
    fields, powers = nodes.shape[:2]
    flat, scale = values.reshape(-1), 1 / half_span
    row = _cell(rows[index], nodes.shape[2])
    down = rows[index] - row
    for first in range(0, along.size - WIDTH if powers > 1 else 0, WIDTH):
        store(levels, first, (load(heights, first) - mid_height) * scale)
    for field in range(fields):
        for run in range(cells.size):
            for power in range(powers - 1, -1, -1):
                c0, c1, c2, c3 = _through(
                    _between_rows(nodes, field, power, row, cells[run] - 1, down),
                    _between_rows(nodes, field, power, row, cells[run], down),
                    _between_rows(nodes, field, power, row, cells[run] + 1, down),
                    _between_rows(nodes, field, power, row, cells[run] + 2, down),
                )
                # What spills past the run's end is written over by the next run.
                for first in range(run_starts[run], run_starts[run + 1], WIDTH):
                    t, at = load(along, first), field * along.size + first
                    term = c0 + t * (c1 + t * (c2 + t * c3))
                    store(flat, at, term if power == powers - 1 else term + load(flat, at) * load(levels, first))


@kernel
def copy_row(sweep: Sweep, index: int, values: FloatArray) -> None:
    """Copy `sweep.values` to one row of (field, rows, columns) `values`."""
    for field in range(values.shape[0]):
        source, target = sweep.values[field], values[field, index]
        for j in range(target.size):
            target[j] = source[j]


@kernel
def _evaluate(sweep: Sweep, heights: FloatArray, values: FloatArray) -> None:
    padded = np.zeros(heights.shape[1] + WIDTH)
    for i in range(heights.shape[0]):
        for j in range(heights.shape[1]):
            padded[j] = heights[i, j]
        evaluate_row(sweep, i, padded)
        copy_row(sweep, i, values)

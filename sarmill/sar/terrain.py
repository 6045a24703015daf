"""A DEM as seen from a map grid."""

from typing import NamedTuple

import numpy as np

from sarmill.sar.arrays import FloatArray
from sarmill.sar.dem import Dem
from sarmill.sar.grid import GEOGRAPHIC, Bounds, reproject
from sarmill.sar.kernel import embedded, kernel
from sarmill.sar.lanes import WIDTH
from sarmill.sar.lattice import GeometryLut, Sweep, copy_row, evaluate_row, fit_lattice
from sarmill.sar.spline import Spline, interpolate_into

POSITION_TOLERANCE = 1e-5  # DEM samples


class Relief(NamedTuple):
    """A DEM laid on a grid's axes, for `sample_row`. It is not for sharing by threads."""

    pixels: Sweep  # the DEM's row and column
    spline: Spline
    #: (fields, columns + WIDTH) metres in the row that was last sampled: the ellipsoidal height and, if they were asked
    #: for, its rises over two DEM samples along and down the DEM's rows.
    values: FloatArray


class Terrain:
    """Samples a DEM on axes `x` and `y` in metres of a projected `crs`, inside `bounds`.

    `tolerance` bounds the error of a position on the DEM, in its samples.
    """

    def __init__(self, dem: Dem, crs: str, bounds: Bounds, tolerance: float = POSITION_TOLERANCE) -> None:
        self.dem = dem
        self._pixels = fit_lattice(
            lambda x, y, _: dem.grid.to_pixel(*reproject(crs, GEOGRAPHIC, x, y)),
            bounds,
            (0.0, 0.0),
            (tolerance, tolerance),
        )

    def evaluate(self, table: GeometryLut, x: FloatArray, y: FloatArray) -> FloatArray:
        """Return a table's fields on the terrain, as (field, y, x)."""
        values = np.empty((table.coefficients.shape[0], y.size, x.size))
        _evaluate(self.relief(x, y), table.sweep(x, y), values)
        return values

    def relief(self, x: FloatArray, y: FloatArray, with_rises: bool = False) -> Relief:
        """Return the DEM, ready to be sampled a row at a time."""
        spline = Spline.of(self.dem.heights, with_rises)
        return Relief(self._pixels.sweep(x, y), spline, np.zeros((spline.fields, x.size + WIDTH)))


@embedded
def sample_row(relief: Relief, index: int) -> None:
    """Fill `relief.values` for one of its rows."""
    pixels, spline, values = relief
    evaluate_row(pixels, index, values[0])
    interpolate_into(spline, pixels.values[0, :-WIDTH], pixels.values[1, :-WIDTH], values)


@kernel
def _evaluate(relief: Relief, table: Sweep, values: FloatArray) -> None:
    for i in range(values.shape[1]):
        sample_row(relief, i)
        evaluate_row(table, i, relief.values[0])
        copy_row(table, i, values)

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from sarmill.sar.spline import interpolate, interpolate_with_differences

RANDOM = np.random.default_rng(0)
TABLE = RANDOM.normal(size=(30, 2100)).astype("f4")  # wide enough for cells to share a cache slot


def natural(row, column):
    rows, columns = (np.arange(int(at) - 1, int(at) + 5) for at in (row, column))
    along = CubicSpline(columns, TABLE[np.ix_(rows, columns)].astype(float), axis=1, bc_type="natural")(column)
    return CubicSpline(rows, along, bc_type="natural")(row)


def test_it_is_scipys_natural_spline_on_six_samples():
    rows, columns = RANDOM.uniform(1, 25, 300), RANDOM.choice([7, 1031, 2055], 300) + RANDOM.uniform(0, 2, 300)
    assert interpolate(TABLE, rows, columns) == pytest.approx(np.array(list(map(natural, rows, columns))), abs=1e-12)


def test_differences_are_those_of_the_spline_one_sample_each_way():
    rows, columns = RANDOM.uniform(3, 24, (2, 200))
    value, along, down = interpolate_with_differences(TABLE, rows, columns)
    assert value == pytest.approx(interpolate(TABLE, rows, columns))
    assert along == pytest.approx(interpolate(TABLE, rows, columns + 1) - interpolate(TABLE, rows, columns - 1))
    assert down == pytest.approx(interpolate(TABLE, rows + 1, columns) - interpolate(TABLE, rows - 1, columns))


def test_wild_positions_stay_in_bounds():
    values = interpolate(TABLE, [-1e300, 1e300, np.nan, 2], [-5, 1e9, 3, np.nan])
    np.testing.assert_allclose(values, [TABLE[0, 0], TABLE[-1, -1], np.nan, np.nan])

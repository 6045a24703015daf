import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from sarmill.sar.lanes import WIDTH
from sarmill.sar.spline import Spline, interpolate, interpolate_into

RANDOM = np.random.default_rng(0)
TABLE = RANDOM.normal(size=(30, 8300)).astype("f4")  # wide enough for cells to share a cache slot


def natural(row, column):
    rows, columns = (np.arange(int(at) - 1, int(at) + 5) for at in (row, column))
    along = CubicSpline(columns, TABLE[np.ix_(rows, columns)].astype(float), axis=1, bc_type="natural")(column)
    return CubicSpline(rows, along, bc_type="natural")(row)


def test_it_is_scipys_natural_spline_on_six_samples():
    rows, columns = RANDOM.uniform(1, 25, 300), RANDOM.choice([7, 2055, 4103, 8199], 300) + RANDOM.uniform(0, 2, 300)
    assert interpolate(TABLE, rows, columns) == pytest.approx(np.array(list(map(natural, rows, columns))), abs=1e-12)


def test_differences_are_those_of_the_spline_one_sample_each_way():
    rows, columns = RANDOM.uniform(3, 24, (2, 200))
    fields = np.empty((3, 200 + WIDTH))
    interpolate_into(Spline.of(TABLE, with_differences=True), rows, columns, fields)
    value, along, down = fields[:, :200]
    assert value == pytest.approx(interpolate(TABLE, rows, columns))
    assert along == pytest.approx(interpolate(TABLE, rows, columns + 1) - interpolate(TABLE, rows, columns - 1))
    assert down == pytest.approx(interpolate(TABLE, rows + 1, columns) - interpolate(TABLE, rows - 1, columns))


def test_wild_positions_stay_in_bounds():
    values = interpolate(TABLE, [-1e300, 1e300, np.nan, 2], [-5, 1e9, 3, np.nan])
    np.testing.assert_allclose(values, [TABLE[0, 0], TABLE[-1, -1], np.nan, np.nan])


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (40, 3), (19, 23)])
def test_past_the_edges_the_table_counts_as_repeated(shape):
    table = RANDOM.normal(size=shape)
    rows, columns = (RANDOM.uniform(0, size - 1, 500) for size in shape)
    padded = interpolate(np.pad(table, 24, "edge"), rows + 24, columns + 24)
    assert interpolate(table, rows, columns) == pytest.approx(padded, abs=1e-12)


@pytest.mark.parametrize("bearing", [0, 0.1, 0.2, 0.8, 1.57, 3, 4.7])
def test_a_value_does_not_depend_on_the_positions_before_it(bearing):
    table = RANDOM.normal(size=(1400, 1400)).astype("f4")
    across, along = np.mgrid[:4, -1500:1500] * 0.45
    places = 700 + (along + 1j * across).ravel() * np.exp(1j * bearing)
    order = RANDOM.permutation(places.size)
    in_lines = interpolate(table, places.imag, places.real)
    np.testing.assert_array_equal(interpolate(table, places.imag[order], places.real[order]), in_lines[order])

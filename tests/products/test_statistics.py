import numpy as np
import pytest

from sarmill.products.statistics import Statistics, Summary


@pytest.mark.parametrize("size", [2, 7, 8, 9, 1001])
def test_moments_of_any_number_of_values(size):
    values = np.random.default_rng(size).normal(-300, 2, size + 1).astype("f4")
    values[size // 2] = np.nan
    known, found = values[~np.isnan(values)].astype(float), Statistics.of(values)
    assert (found.count, found.minimum, found.maximum) == (size, known.min(), known.max())
    assert (found.mean, found.deviation) == pytest.approx((known.mean(), known.std(ddof=1)), rel=1e-12)


def test_infinities_count_and_nan_does_not():
    found = Statistics.of(np.array([-np.inf, np.nan, 1, np.inf], "f4"))
    assert (found.count, found.minimum, found.maximum) == (3, -np.inf, np.inf)
    assert Statistics.of(np.full(9, np.nan, "f4")) == Statistics.of(np.empty(0, "f4")) == Statistics()


@pytest.mark.parametrize("codes", [[0], [255], [0, 255], [3, 4, 127], range(256)], ids=str)
def test_every_byte_value_is_counted(codes):
    values = np.random.default_rng(0).choice(list(codes), 70_001).astype(np.uint8)
    assert Summary.of(values).counts == dict(zip(*np.unique(values, return_counts=True), strict=True))

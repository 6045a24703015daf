import numpy as np
import pytest

from sarmill.sar.xsp.fourier import circular_filter, dft, intensity_dft, summed_power

SIZES = [
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    16,
    17,
    25,
    32,
    36,
    49,
    51,
    81,
    86,
    127,
    253,
    254,
    255,
    289,
    828,
    941,
    960,
    1003,
    1051,
]


def noise(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)).astype(np.complex64)


def error(found, wanted):
    return abs(found - wanted).max() / abs(wanted).max()


@pytest.mark.parametrize("size", SIZES)
def test_both_axes_match_numpy(size):
    image = noise(np.random.default_rng(size), size, 19)
    wanted = np.fft.fft(image.astype(complex), axis=0)
    assert error(dft(size).down(image), wanted) < 2e-6
    assert error(dft(size).across(image.T), wanted.T) < 2e-6


@pytest.mark.parametrize("seed", range(60))
def test_any_bins_columns_and_weights(seed):
    random = np.random.default_rng(seed)
    size, columns = int(random.integers(1, 700)), int(random.integers(1, 40))
    first, count = int(random.integers(-size, size)), int(random.integers(1, size + 1))
    left = int(random.integers(columns))
    width = int(random.integers(1, columns - left + 1))
    image, before, after = noise(random, size, columns), noise(random, size), noise(random, count)
    whole = np.fft.fft(image[:, left : left + width] * before[:, None].astype(complex), axis=0)
    wanted = whole[(first + np.arange(count)) % size] * after[:, None]
    assert error(dft(size, first, count).weighted(before, after).down(image, left, width), wanted) < 1e-5


@pytest.mark.parametrize("size", SIZES)
def test_circular_filter(size):
    random = np.random.default_rng(size)
    image, gains = noise(random, 11, size), random.uniform(0, 3, size)
    assert error(circular_filter(gains).across(image), np.fft.ifft(np.fft.fft(image) * gains)) < 3e-6


@pytest.mark.parametrize("size", [2, 36, 50, 51, 53])
def test_intensity_transform(size):
    spectrum = noise(np.random.default_rng(size), size, 13)
    wanted = np.fft.rfft(abs(size * np.fft.ifft(spectrum, axis=0)) ** 2, axis=0)
    assert error(intensity_dft(size).down(spectrum), wanted) < 3e-6


@pytest.mark.parametrize("size", SIZES)
def test_summed_power(size):
    image = noise(np.random.default_rng(size), size, 40)
    power = abs(np.fft.fft(image.astype(complex), axis=0)) ** 2
    wanted = np.add.reduceat(power[:, :39], [1, 2, 18], axis=1).T
    assert error(summed_power(image, [1, 2, 18, 39]), wanted) < 2e-6


def test_a_bad_column_leaves_its_neighbours_alone():
    image = noise(np.random.default_rng(0), 254, 9)
    image[5, 3] = np.nan
    assert np.isfinite(dft(254).down(image)).all(axis=0).tolist() == [column != 3 for column in range(9)]


def test_shapes_that_would_leave_the_array_are_refused():
    image = np.zeros((8, 5), np.complex64)
    calls = lambda: dft(9).down(image), lambda: dft(8).down(image, 3, 3), lambda: dft(8).across(image)
    for call in (*calls, lambda: summed_power(image, [0, 6])):
        with pytest.raises(ValueError, match="do not fit"):
            call()

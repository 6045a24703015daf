"""Batched single-precision Fourier transforms of any length.

Periodogram sizes follow from metres on the ground, so most have large prime factors. These Stockham transforms
work on eight signals at once, one per SIMD lane, and fold in the weighting, bin selection and detection that would
otherwise each be a pass over memory. Awkward lengths use the chirp convolution of Bluestein (1970).
All transforms are unnormalised, with kernel exp(-2 pi i j k / n).
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sarmill.sar.arrays import AnyArray, Complex64Array, FloatArray
from sarmill.sar.xsp.butterflies import UNROLLED, Plan, sum_power, transform

_NOTHING = np.empty(0, np.complex64)


class Transform(Plan):
    """A plan, with the ways to apply it."""

    def weighted(self, before: AnyArray | float = 1.0, after: AnyArray | float = 1.0) -> "Transform":
        """Return the same transform with its inputs and its outputs multiplied by these factors."""
        return self._replace(before=_single(self.before * before), after=_single(self.after * after))

    def down(self, image: Complex64Array, first: int = 0, count: int | None = None) -> Complex64Array:
        """Transform `count` columns of an (n, columns) array, from column `first`, into (bins, count)."""
        count = image.shape[1] - first if count is None else count
        if image.shape[0] != self.before.size or not 0 <= first <= first + count <= image.shape[1]:
            raise ValueError(f"columns {first} to {first + count} of {image.shape} do not fit the transform")
        result = np.empty((self.picks.size, count), np.complex64)
        transform(self, _single(image).ravel(), first, count, (image.shape[1], 1), result.ravel(), (count, 1))
        return result

    def across(self, image: Complex64Array) -> Complex64Array:
        """Transform each row of a (rows, n) array into (rows, bins)."""
        if image.shape[1] != self.before.size:
            raise ValueError(f"the rows of {image.shape} do not fit the transform")
        result = np.empty((image.shape[0], self.picks.size), np.complex64)
        transform(
            self, _single(image).ravel(), 0, len(image), (1, image.shape[1]), result.ravel(), (1, self.picks.size)
        )
        return result


@lru_cache(maxsize=64)
def dft(size: int, first: int = 0, count: int | None = None) -> Transform:
    """Return the DFT of length `size` at `count` consecutive bins (by default all) from `first`, which may be < 0."""
    bins = first + np.arange(size if count is None else count)
    if _cost(size) <= 2.2 * _cost(_fast_size(size + bins.size - 1)):
        return _direct(size, bins)

    def chirp(index: AnyArray) -> AnyArray:
        return np.asarray(np.exp(-1j * np.pi * (index**2 % (2 * size)) / size))

    taps = chirp(np.arange(first - size + 1, first + bins.size)).conj()
    return _convolution(taps, size).weighted(chirp(np.arange(size)), chirp(bins))


def circular_filter(gains: AnyArray) -> Transform:
    """Return the filter that multiplies a signal's DFT by (n,) `gains`, zero frequency first, and inverts it."""
    size = gains.size
    if _cost(size) <= _cost(_fast_size(2 * size - 1)):
        return _direct(size, -np.arange(size))._replace(response=_single(gains / size))
    return _convolution(np.fft.ifft(gains)[np.arange(1 - size, size)], size)


@lru_cache(maxsize=8)
def intensity_dft(size: int) -> Transform:
    """Return the map from a spectrum to bins 0 ... size // 2 of the DFT of |its unnormalised inverse DFT|^2."""
    # Two forward transforms reverse the bins, and detection leaves the power in both real and imaginary parts.
    return _direct(size, -np.arange(size // 2 + 1))._replace(detects=True).weighted(after=np.array(1 / (1 + 1j)))


def summed_power(image: Complex64Array, edges: Sequence[int]) -> FloatArray:
    """Return the power spectra of an (n, columns) array's columns, summed between each two `edges`, as (sums, n).

    An awkward length needs no chirp here. Padded with zeros, the columns give their autocorrelation, and that is
    wrapped round to n lags.
    """
    size = image.shape[0]
    if not 0 <= min(edges) <= max(edges) <= image.shape[1]:
        raise ValueError(f"columns {min(edges)} to {max(edges)} do not fit in {image.shape}")
    padded = min(size, _fast_size(2 * size - 1), key=_cost)
    plan = _direct(padded, np.arange(padded))._replace(before=np.ones(size, np.complex64))
    flat = _single(image).ravel()
    power = np.array([sum_power(plan, flat, first, stop - first, image.shape[1]) for first, stop in pairwise(edges)])
    if padded == size:
        return power
    correlation = np.fft.ifft(power)
    correlation[:, 1:size] += correlation[:, padded - size + 1 :]
    return np.asarray(np.fft.fft(correlation[:, :size]).real, float)


def _single(values: AnyArray) -> Complex64Array:
    return np.ascontiguousarray(values, np.complex64)


def _direct(size: int, bins: AnyArray) -> Transform:
    roots = _single(np.exp(-2j * np.pi * np.arange(size) / size))
    before, after = np.ones(size, np.complex64), np.ones(bins.size, np.complex64)
    return Transform(before, np.array(_radices(size), np.int64), roots, _NOTHING, False, bins % size, after)


def _convolution(taps: AnyArray, size: int) -> Transform:
    """The part of the linear convolution with `taps` in which all `size` inputs take part."""
    padded = _fast_size(taps.size)
    transform = _direct(padded, -np.arange(size - 1, taps.size))
    return transform._replace(before=transform.before[:size], response=_single(np.fft.fft(taps, padded) / padded))


@lru_cache(maxsize=4096)
def _radices(size: int) -> tuple[int, ...]:
    """Return the cheapest passes that make up a length."""
    if size == 1:
        return ()
    unrolled = [radix for radix in UNROLLED if size % radix == 0]
    choices = unrolled or [next(radix for radix in range(11, size + 1, 2) if size % radix == 0)]
    return min(((radix, *_radices(size // radix)) for radix in reversed(choices)), key=_cost_of_passes)


def _cost_of_passes(radices: Sequence[int]) -> float:
    """Return the time for each value, in passes of radix four."""
    return sum(0.75 + radix / 16 if radix in UNROLLED else 1.5 + radix / 6 for radix in radices)


def _cost(size: int) -> float:
    return size * _cost_of_passes(_radices(size))


@lru_cache(maxsize=64)
def _fast_size(least: int) -> int:
    """Return the cheapest length from `least` on whose factors are twos, threes, and perhaps a five or a seven."""
    odd_parts = [threes * other for threes in (1, 3, 9, 27, 81) for other in (1, 5, 7)]
    return min((odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts), key=_cost)

"""Statistics of a layer, gathered piece by piece."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sarmill.sar.arrays import AnyArray, Float32Array, IntArray
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lanes import (
    WIDTH,
    Lanes,
    counting,
    greater,
    greatest,
    if_known,
    if_less,
    least,
    lesser,
    load_clamped,
    spread,
    total,
)

_PIECE = 1 << 14  # bytes that are counted together, while they are in the cache


@dataclass(frozen=True)
class Statistics:
    """Of the values that are not NaN, in float64. Those of two pieces add up to those of the whole."""

    count: int = 0
    minimum: float = math.nan
    maximum: float = math.nan
    mean: float = math.nan
    squared_deviations: float = 0.0

    @classmethod
    def of(cls, values: AnyArray) -> "Statistics":
        """Return the statistics of real float32 values."""
        flat = np.require(values, np.float32, ["C", "W"]).reshape(-1)
        found = cls(*_moments(flat))
        return found if found.count else cls()

    @property
    def deviation(self) -> float:
        """The standard deviation, dividing by count - 1."""
        return math.sqrt(self.squared_deviations / (self.count - 1)) if self.count > 1 else math.nan

    def __add__(self, other: "Statistics") -> "Statistics":
        if not (self.count and other.count):
            return self if self.count else other
        count, shift = self.count + other.count, other.mean - self.mean
        return Statistics(
            count,
            min(self.minimum, other.minimum),
            max(self.maximum, other.maximum),
            self.mean + shift * other.count / count,
            self.squared_deviations + other.squared_deviations + shift**2 * self.count * other.count / count,
        )


@dataclass(frozen=True)
class Summary:
    """What a layer holds: statistics if it is real or complex, and how often each value occurs if it is bytes."""

    real: Statistics = field(default_factory=Statistics)
    imaginary: Statistics = field(default_factory=Statistics)
    counts: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, values: AnyArray) -> "Summary":
        if values.dtype.kind == "c":
            return cls(Statistics.of(values.real), Statistics.of(values.imag))
        if values.dtype.kind == "f":
            return cls(Statistics.of(values))
        codes = np.require(values, requirements=["C", "W"]).view(np.uint8).reshape(-1)
        counts = _counts(codes)
        return cls(counts={int(code): int(counts[code]) for code in np.flatnonzero(counts)})

    def __add__(self, other: "Summary") -> "Summary":
        counts = {code: self.counts.get(code, 0) + other.counts.get(code, 0) for code in {*self.counts, *other.counts}}
        return Summary(self.real + other.real, self.imaginary + other.imaginary, counts)


@kernel
def _counts(codes: AnyArray) -> IntArray:
    """Return how often each byte occurs. A mask has few values, and a pass for each of them vectorises."""
    counts = np.zeros(256, np.int64)
    for first in range(0, codes.size, _PIECE):
        piece = codes[first : first + _PIECE]
        code, left = np.uint8(0), piece.size
        while left:
            count, skipped = np.uint16(0), np.uint8(255)
            for i in range(piece.size):
                count = np.uint16(count + (piece[i] == code))
                skipped = min(skipped, np.uint8(piece[i] - code - 1))
            counts[code] += count
            left -= int(count)
            code = np.uint8(code + 1 + skipped)
    return counts


@inlined
def _values_from(values: Float32Array, first: int) -> Lanes:
    """Return the next values, with NaN past the end."""
    return if_less(counting(first), values.size, load_clamped(values, first, 0, values.size - 1), np.nan)


@kernel
def _moments(values: Float32Array) -> tuple[int, float, float, float, float]:
    """Return the fields of `Statistics`."""
    counts, sums, squares = spread(0), spread(0), spread(0)
    lowest, highest = spread(np.inf), spread(-np.inf)
    for first in range(0, values.size, WIDTH):
        some = _values_from(values, first)
        lowest, highest = lesser(some, lowest), greater(some, highest)
        counts, sums = counts + if_known(some, 1, 0), sums + if_known(some, some, 0)
    mean = total(sums) / total(counts)
    for first in range(0, values.size, WIDTH):
        some = _values_from(values, first)
        squares = squares + if_known(some, (some - mean) * (some - mean), 0)
    return int(total(counts)), least(lowest), greatest(highest), mean, total(squares)

"""Statistics of a layer, gathered piece by piece."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sarmill.sar.arrays import AnyArray, BoolArray, Float32Array
from sarmill.sar.kernel import kernel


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
        count, mean, squared_deviations = _moments(flat)
        if not count:
            return cls()
        return cls(count, float(np.fmin.reduce(flat)), float(np.fmax.reduce(flat)), mean, squared_deviations)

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
        few = [int(code) for code in np.flatnonzero(_present(codes))]
        return cls(counts={code: int(np.count_nonzero(codes == code)) for code in few})

    def __add__(self, other: "Summary") -> "Summary":
        counts = {code: self.counts.get(code, 0) + other.counts.get(code, 0) for code in {*self.counts, *other.counts}}
        return Summary(self.real + other.real, self.imaginary + other.imaginary, counts)


@kernel
def _present(codes: AnyArray) -> BoolArray:
    present = np.zeros(256, np.bool_)
    for code in codes:
        present[code] = True
    return present


@kernel
def _moments(values: Float32Array) -> tuple[int, float, float]:
    count, total, squares = 0, 0.0, 0.0
    for i in range(values.size):
        known = values[i] == values[i]
        count += known
        total += np.float64(values[i]) if known else 0.0
    mean = total / count
    for i in range(values.size):
        deviation = np.float64(values[i]) - mean if values[i] == values[i] else 0.0
        squares += deviation * deviation
    return count, mean, squares

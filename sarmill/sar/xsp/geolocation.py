"""Where a pixel lies, from the annotation's tie points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sarmill.sar.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class TiePoints:
    """(rows, columns) longitude, latitude and incidence in degrees, at rising (rows,) seconds and (columns,) samples.

    They are interpolated by a bicubic spline in time, not in line number, which jumps between bursts. Positions are
    interpolated as unit vectors, so the antimeridian is no edge. Beyond the table they go on in a straight line.
    """

    times: FloatArray
    samples: FloatArray
    longitude: FloatArray
    latitude: FloatArray
    incidence: FloatArray

    def position(self, times: ArrayLike, samples: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return longitude in [-180, 180] and latitude, each (samples, times)."""
        x, y, z = self._interpolate(self._directions, times, samples)
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def incidence_at(self, times: ArrayLike, samples: ArrayLike) -> FloatArray:
        """Return the incidence angle in degrees, as (samples, times)."""
        return np.asarray(self._interpolate(self.incidence[None], times, samples)[0])

    @cached_property
    def _directions(self) -> FloatArray:
        longitude, latitude = np.radians(self.longitude), np.radians(self.latitude)
        return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])

    def _interpolate(self, tables: FloatArray, times: ArrayLike, samples: ArrayLike) -> FloatArray:
        rows = spline(self.times, tables.transpose(1, 0, 2), times)
        return spline(self.samples, rows.transpose(2, 1, 0), samples).transpose(1, 0, 2)


def spline(knots: FloatArray, values: FloatArray, points: ArrayLike) -> FloatArray:
    """Return the not-a-knot cubic spline through (knots, ...) `values` at (n,) points, continued linearly outside."""
    points, table = np.atleast_1d(np.asarray(points, float)), values.reshape(knots.size, -1)
    steps = np.diff(knots)
    bends = _second_derivatives(steps, np.diff(table, axis=0) / steps[:, None])
    piece = np.clip(np.searchsorted(knots, points) - 1, 0, steps.size - 1)
    ahead = ((points - knots[piece]) / steps[piece])[:, None]
    inside = np.clip(ahead, 0, 1)
    curve = ((1 - inside) ** 3 - (1 - inside)) * bends[piece] + (inside**3 - inside) * bends[piece + 1]
    result = (1 - ahead) * table[piece] + ahead * table[piece + 1] + curve * steps[piece, None] ** 2 / 6
    return np.asarray(result).reshape(points.size, *values.shape[1:])


def bearing(longitude: FloatArray, latitude: FloatArray) -> float:
    """Return the great-circle heading from the first of two points to the second, in degrees clockwise from north."""
    east, (start, end) = np.radians(longitude[1] - longitude[0]), np.radians(latitude)
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(east)
    return float(np.degrees(np.arctan2(np.sin(east) * np.cos(end), north)))


def _second_derivatives(steps: FloatArray, slopes: FloatArray) -> FloatArray:
    size = steps.size + 1
    system, right, inner = np.eye(size), np.zeros((size, slopes.shape[1])), np.arange(1, size - 1)
    system[inner, inner - 1], system[inner, inner + 1] = steps[:-1], steps[1:]
    system[inner, inner], right[inner] = 2 * (steps[:-1] + steps[1:]), 6 * np.diff(slopes, axis=0)
    if size == 3:
        system[0, 1] = system[2, 1] = -1
    elif size > 3:
        system[0, :3] = steps[1], -steps[0] - steps[1], steps[0]
        system[-1, -3:] = steps[-1], -steps[-2] - steps[-1], steps[-2]
    return np.asarray(np.linalg.solve(system, right), float)

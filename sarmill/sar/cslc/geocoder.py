"""Puts a burst's complex pixels on a map grid, with the carrier restored and the geometric phase removed."""

from dataclasses import dataclass

import numpy as np

from sarmill.sar.arrays import AnyArray, Complex64Array, Float32Array, FloatArray
from sarmill.sar.cslc import resampling
from sarmill.sar.cslc.burst import TopsBurst
from sarmill.sar.cslc.resampling import TAPS, TAPS_BEFORE
from sarmill.sar.dem import OVERSHOOT, Dem
from sarmill.sar.footprint import Scene
from sarmill.sar.geodesy import to_cartesian
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.lattice import fit_lattice
from sarmill.sar.radar import Acquisition
from sarmill.sar.terrain import Terrain

# Error bounds. Each is worth about 0.01 rad or less: the time at a burst's ends, and the DEM's on a steep slope.
TIME_TOLERANCE = 1e-6  # s
RANGE_TOLERANCE = 1e-5  # m
DEM_TOLERANCE = 1e-6  # DEM samples


class BurstGeometry:
    """Geo2rdr on the DEM for any part of a map grid, from a lattice of exact solutions."""

    def __init__(self, acquisition: Acquisition, dem: Dem, grid: MapGrid) -> None:
        self.acquisition = acquisition
        self.grid = grid
        heights = dem.height_range[0] - OVERSHOOT, dem.height_range[1] + OVERSHOOT
        #: The ground in the grid that may be imaged.
        self.reach = Scene((acquisition,), grid).reach(*heights)
        bounds = grid.bounds if self.reach.is_empty else self.reach.bounds
        self._terrain = Terrain(dem, grid.crs, bounds, DEM_TOLERANCE)
        radar = acquisition.radar
        tolerances = TIME_TOLERANCE / radar.line_interval, RANGE_TOLERANCE / radar.range_spacing
        self._lattice = fit_lattice(self._exact_position, bounds, heights, tolerances)

    def positions(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """Return the (2, y, x) line and sample of the ground on map axes in metres, without timing corrections."""
        return self._terrain.evaluate(self._lattice, x, y)

    def _exact_position(self, x: FloatArray, y: FloatArray, height: FloatArray) -> list[FloatArray]:
        seen = self.acquisition.geo2rdr(to_cartesian(*self.grid.to_geographic(x, y), height))
        return [self.acquisition.radar.line(seen.time), self.acquisition.radar.sample(seen.slant_range)]


@dataclass(frozen=True, eq=False)
class TimingShifts:
    """(times, ranges) seconds and metres to add to geometric positions, at nodes from the burst's first pixel on."""

    seconds: FloatArray
    metres: FloatArray
    time_step: float
    range_step: float


@dataclass(frozen=True, eq=False)
class GeocodedTile:
    """(rows, columns) layers, NaN off the valid area. The phases are wrapped radians, and both are in the pixels."""

    pixels: Complex64Array
    carrier_phase: Float32Array
    flattening_phase: Float32Array


class SlcGeocoder:
    """Computes any tile of a burst's grid. A pixel's value does not depend on the tile that it is asked in.

    Parameters
    ----------
    numbers : (lines, samples, 2) int16
        The burst's digital numbers, real part first. Those outside the valid rectangle count as zero.
    geometry, shifts
        Where each map pixel lies in the burst, and the timing corrections to add to that.
    antenna_phase : (samples,)
        Radians to take out of every line first.
    """

    def __init__(
        self,
        burst: TopsBurst,
        numbers: AnyArray,
        geometry: BurstGeometry,
        shifts: TimingShifts,
        antenna_phase: FloatArray | None = None,
    ) -> None:
        radar = burst.acquisition.radar
        if numbers.shape != (radar.lines, radar.samples, 2):
            raise ValueError("the pixels are not on the radar grid")
        self._burst = burst
        self._numbers = numbers
        self._geometry = geometry
        self._x, self._y = geometry.grid.x, geometry.grid.y
        self._weights = resampling.sinc_weights()
        self._shifts = np.stack([shifts.seconds / radar.line_interval, shifts.metres / radar.range_spacing])
        self._nodes_per_pixel = np.array(
            [radar.line_interval / shifts.time_step, radar.range_spacing / shifts.range_step]
        )
        self._limits = np.array([*_span(burst.valid_lines, radar.lines), *_span(burst.valid_samples, radar.samples)])

        # Each phase is in turns, as (3, samples) coefficients of 1, line and line^2.
        ramp = burst.carrier()
        self._carrier = ramp.rate / 2 * np.stack([ramp.vertex**2, -2 * ramp.vertex, np.ones(radar.samples)])
        # The Doppler centroid goes out and back in with the carrier, which leaves the kernel real.
        turns_per_line = burst.doppler_centroid(radar.slant_range(np.arange(radar.samples))) * radar.line_interval
        self._restored = self._carrier + np.outer([-radar.lines / 2, 1, 0], turns_per_line)
        self._removed = self._restored.copy()
        if antenna_phase is not None:
            self._removed[0] += antenna_phase / (2 * np.pi)

    def __call__(self, tile: Tile) -> GeocodedTile | None:
        """Return a tile's layers, or None if none of it is imaged."""
        radar = self._burst.acquisition.radar
        x = self._x[tile[1]]
        y = self._y[tile[0]]
        lines, samples = self._geometry.positions(x, y).reshape(2, -1)
        # The flattening phase 4 pi R / wavelength, in turns, is that of the range before any correction.
        flattening = radar.slant_range(samples) * (2 / self._burst.wavelength)
        resampling.correct_positions(lines, samples, self._shifts, self._nodes_per_pixel, self._limits)
        if np.isnan(lines).all():
            return None
        window = _taps(lines), _taps(samples)
        corner = window[0].start, window[1].start
        pixels = np.empty(lines.size, np.complex64)
        resampling.interpolate_sinc(self._baseband(*window), corner, lines, samples, self._weights, pixels)
        resampling.rotate(pixels.view(np.float32), resampling.turns_at(self._restored, lines, samples) + flattening)
        carrier = resampling.turns_at(self._carrier, lines, samples)
        phases = (resampling.wrapped_radians(turns, lines).reshape(y.size, x.size) for turns in (carrier, flattening))
        return GeocodedTile(pixels.reshape(y.size, x.size), *phases)

    def _baseband(self, lines: slice, samples: slice) -> Float32Array:
        """Return a window of the burst, deramped, with real and imaginary parts alternating along its rows."""
        numbers = self._numbers[lines, samples].copy()
        for axis, part, (first, last) in ((0, lines, self._burst.valid_lines), (1, samples, self._burst.valid_samples)):
            along = np.moveaxis(numbers, axis, 0)
            along[: max(first - part.start, 0)] = 0
            along[max(last + 1 - part.start, 0) :] = 0
        baseband = np.empty((numbers.shape[0], 2 * numbers.shape[1]), np.float32)
        turns = np.ascontiguousarray(self._removed[:, samples])
        resampling.deramp(numbers.reshape(baseband.shape), lines.start, turns, baseband)
        return baseband


def _span(valid: tuple[int, int], size: int) -> tuple[float, float]:
    """Return the least and greatest position that gives a pixel. As in OPERA's, the last valid one is left out."""
    margin = TAPS // 2
    return max(valid[0] - 0.5, margin), min(valid[1] - 0.5, float(np.nextafter(size - margin, 0)))


def _taps(positions: FloatArray) -> slice:
    """Return the pixels that the kernel uses at these positions, some of which are not NaN."""
    least = int(np.fmin.reduce(positions))
    greatest = int(np.fmax.reduce(positions))
    return slice(least - TAPS_BEFORE, greatest - TAPS_BEFORE + TAPS)

"""From places on a map grid to coordinates in a radar image, over terrain.

Those coordinates are u in samples and v in lines. They count from the image's outer corner, so the centre of sample 0
on line 0 is at (0.5, 0.5).
"""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from sarmill.sar.arrays import FloatArray
from sarmill.sar.dem import Dem
from sarmill.sar.footprint import Scene
from sarmill.sar.geodesy import dot, local_axes, to_cartesian, to_geodetic, unit
from sarmill.sar.grid import GEOGRAPHIC, MapGrid, reproject
from sarmill.sar.ionosphere import Delays
from sarmill.sar.lattice import fit_lattice
from sarmill.sar.radar import Acquisition
from sarmill.sar.rtc.overlap import SampleGeometry
from sarmill.sar.terrain import Terrain

TOLERANCE = 0.005  # metres, in range, azimuth and elevation
TOLERANCE_WITH_DELAYS = 0.03  # their tables have kinks, and are themselves uncertain by metres
MAX_HALO = 40e3  # metres
CLEAR_OF_NADIR = 0.1  # radians; where no node of the lattice has a smaller look angle, no point crosses the nadir

#: From points' slant ranges (m), heights (m) and cosines of incidence, the seconds and metres to add to their
#: zero-Doppler times and slant ranges.
Shifts = Callable[[FloatArray, FloatArray, FloatArray], tuple[FloatArray | float, FloatArray | float]]


class UnreachableGroundError(ValueError):
    """An image's slant ranges are too short for the terrain under it."""


class MapToRadar:
    """geo2rdr for the terrain under a map grid. Rows and columns count pixel edges, and may be fractions."""

    def __init__(self, acquisition: Acquisition, grid: MapGrid, dem: Dem, delays: Delays, shadows: bool) -> None:
        """Fit the look-up table over the imaged part of the grid and a halo round it.

        The halo holds the terrain that could lie over a pixel and, with `shadows`, the terrain that could hide one.
        `delays` are the ionosphere's shifts, which are added to every position.
        """
        self.acquisition = acquisition
        self.grid = grid
        self._delays = delays
        low, high = dem.height_range
        self.reach = Scene((acquisition,), grid).reach(low - 50, high + 50)
        self.geometry, tangents, self.outward = _sample_geometry(acquisition, grid, (low + high) / 2)
        #: The ground that one sample covers at far range, in square metres.
        self.sample_area = self.geometry.line_spacing * self.geometry.range_spacing * math.hypot(1, 1 / tangents[1])
        distance = min((high - low) * max(1 / tangents[0], tangents[1] if shadows else 0), MAX_HALO)
        sample = self.geometry.range_spacing * math.hypot(1, 1 / tangents[0]) + self.geometry.line_spacing
        #: How far east and north of a pixel, in metres, terrain can bear on its samples.
        self.halo = tuple(distance * min(abs(part) + 0.25, 1) + 2 * sample for part in self.outward)
        margin = np.array(self.halo) + 4 * max(grid.x_spacing, 80.0)
        west, south, east, north = grid.bounds if self.reach.is_empty else self.reach.bounds
        self._bounds = west - margin[0], south - margin[1], east + margin[0], north + margin[1]
        self._terrain = Terrain(dem, grid.crs, self._bounds)
        metres = TOLERANCE if delays == Delays() else TOLERANCE_WITH_DELAYS
        steps = self.geometry.range_spacing, self.geometry.line_spacing, self.geometry.near_edge
        self._heights = low - 20, high + 20
        self._tolerances = [metres / step for step in steps]
        self._shifts: Shifts | None = None
        self._lattice = fit_lattice(self.solve, self._bounds, self._heights, self._tolerances)
        angles = self._lattice.coefficients[2]
        self._nears_nadir = not (angles[0] - 2 * abs(angles[1:]).sum(axis=0)).min() > CLEAR_OF_NADIR

    def shifted(self, shifts: Shifts) -> "MapToRadar":
        """Return the same mapping with corrections of a few samples at most, which depend on the ground point."""
        other = copy(self)
        other._shifts = shifts
        other._lattice = fit_lattice(other.solve, self._bounds, self._heights, self._tolerances)
        return other

    def solve(self, x: FloatArray, y: FloatArray, height: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return exact u, v and look angle of points; the angle is radians from nadir, towards the imaged side."""
        longitude, latitude = self.grid.to_geographic(x, y)
        points = to_cartesian(longitude, latitude, height)
        seen = self.acquisition.geo2rdr(points)
        radar = self.acquisition.radar
        across = self.acquisition.across_track(seen.position, seen.velocity)
        down = np.cross(unit(seen.velocity), across) * self.geometry.handedness
        look = points - seen.position
        time, slant_range = self._delays.apply(seen.time, seen.slant_range)
        if self._shifts:
            cos_incidence = -dot(unit(look), local_axes(longitude, latitude)[2])
            seconds, metres = self._shifts(seen.slant_range, height, cos_incidence)
            time = time + seconds
            slant_range = slant_range + metres
        return radar.sample(slant_range) + 0.5, radar.line(time) + 0.5, np.arctan2(dot(look, across), dot(look, down))

    def mesh(self, rows: FloatArray, columns: FloatArray) -> FloatArray:
        """Return (3, rows, columns) u, v and look angle on the terrain; u is NaN where the radar cannot have seen."""
        x = self.grid.west + columns * self.grid.x_spacing
        y = self.grid.north - rows * self.grid.y_spacing
        mesh = self._terrain.evaluate(self._lattice, x, y)
        west, south, east, north = self._bounds
        mesh[0, (y < south) | (y > north)] = mesh[0, :, (x < west) | (x > east)] = np.nan
        if self._nears_nadir and not mesh[2].min() > 0:
            mesh[0, mesh[2] <= 0] = np.nan
        return mesh


def _sample_geometry(
    acquisition: Acquisition, grid: MapGrid, height: float
) -> tuple[SampleGeometry, FloatArray, tuple[float, float]]:
    """Return the sample geometry, tan(incidence) at near and far range, and the map direction of rising range."""
    radar = acquisition.radar
    time = radar.time(radar.lines / 2)
    samples = np.linspace(0, radar.samples, 33)
    position, velocity, acceleration = acquisition.orbit.motion(time)
    points = acquisition.rdr2geo(time, radar.slant_range(samples - 0.5), height)
    reached = np.isfinite(points[:, 0])
    if reached.sum() < 2:
        raise UnreachableGroundError(
            f"its ranges do not reach the ground at {height:.0f} m, the middle of the DEM's heights"
        )
    points = points[reached]
    samples = samples[reached]
    longitude, latitude, _ = to_geodetic(points)
    cosine = dot(unit(position - points), local_axes(longitude, latitude)[2])
    tangents = np.clip(np.tan(np.arccos(np.clip(cosine[[0, -1]], 0.0, 1.0))), 0.1, 10)
    # The zero-Doppler plane sweeps the ground more slowly than the sensor flies, because the track curves.
    sweep = (velocity @ velocity - (points - position) @ acceleration) / np.linalg.norm(velocity)
    slope, spacing = np.polyfit(samples, sweep * radar.line_interval, 1)
    handedness = 1.0 if radar.look_side == "right" else -1.0
    geometry = SampleGeometry(
        float(radar.slant_range(-0.5)), float(radar.range_spacing), float(spacing), float(slope), handedness
    )
    x, y = reproject(GEOGRAPHIC, grid.crs, longitude[[0, -1]], latitude[[0, -1]])
    bearing = math.atan2(y[1] - y[0], x[1] - x[0])
    return geometry, tangents, (math.cos(bearing), math.sin(bearing))

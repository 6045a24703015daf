"""The four static layers, evaluated directly at map pixels."""

import math

import numpy as np

from sarmill.sar.arrays import AnyArray, Float32Array, FloatArray
from sarmill.sar.dem import OVERSHOOT, Dem
from sarmill.sar.footprint import Scene
from sarmill.sar.geodesy import SEMI_MAJOR_AXIS, dot, local_axes, to_cartesian, unit
from sarmill.sar.grid import MapGrid, Tile
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lattice import Sweep, evaluate_row, fit_lattice
from sarmill.sar.radar import Acquisition
from sarmill.sar.terrain import Relief, Terrain, sample_row

FLOAT_LAYERS = ("los_east", "los_north", "local_incidence_angle")
MASK_LAYER = "layover_shadow_mask"
NO_DATA = 127
#: Lines and samples at each edge of the image that give no output, as in OPERA's products.
BORDER = 5
#: The lattice's error bounds: line, sample, and the line of sight's two components.
TOLERANCES = (0.01, 0.01, 1e-7, 1e-7)


class StaticGeometry:
    """Computes any tile of a burst's grid, given the burst's mask in radar coordinates."""

    def __init__(self, acquisition: Acquisition, dem: Dem, grid: MapGrid, radar_mask: AnyArray) -> None:
        if radar_mask.shape != (acquisition.radar.lines, acquisition.radar.samples):
            raise ValueError("the mask is not on the radar grid")
        self._acquisition, self._dem, self._grid = acquisition, dem, grid
        self._mask = np.ascontiguousarray(radar_mask).view()
        self._mask.flags.writeable = False
        self._x, self._y = grid.x, grid.y
        heights = dem.height_range[0] - OVERSHOOT, dem.height_range[1] + OVERSHOOT
        self._reach = Scene((acquisition,), grid).reach(*heights)
        bounds = grid.bounds if self._reach.is_empty else self._reach.bounds
        self._terrain = Terrain(dem, grid.crs, bounds)
        self._view = fit_lattice(self._exact_view, bounds, heights, TOLERANCES)
        self._slopes = fit_lattice(self._exact_slopes, bounds, (0.0, 0.0), [1e-7] * 4)

    def tiles(self, rows: int, columns: int) -> list[Tile]:
        """Return the tiles of this size that may hold imaged ground."""
        return self._grid.tiles_meeting(self._reach, rows, columns)

    def __call__(self, tile: Tile) -> dict[str, AnyArray]:
        """Return the layers, NaN or 127 off the image.

        The line of sight is the unit vector from the ground to the sensor, along true east and north. The local
        incidence angle is in degrees from the terrain's normal, and passes 90 where the slope faces away.
        """
        x = self._x[tile[1]]
        y = self._y[tile[0]]
        floats = np.empty((3, y.size, x.size), np.float32)
        mask = np.empty((y.size, x.size), np.int8)
        relief = self._terrain.relief(x, y, with_rises=True)
        _fill_tile(relief, self._view.sweep(x, y), self._slopes.sweep(x, y), self._mask, floats, mask)
        return dict(zip(FLOAT_LAYERS, floats, strict=True)) | {MASK_LAYER: mask}

    def _exact_view(self, x: FloatArray, y: FloatArray, height: FloatArray) -> list[FloatArray]:
        """Return line, sample, and the east and north parts of the line of sight, by geo2rdr."""
        longitude, latitude = self._grid.to_geographic(x, y)
        points = to_cartesian(longitude, latitude, height)
        radar = self._acquisition.radar
        seen = self._acquisition.geo2rdr(points)
        to_sensor = unit(seen.position - points)
        east, north, _ = local_axes(longitude, latitude)
        return [radar.line(seen.time), radar.sample(seen.slant_range), dot(to_sensor, east), dot(to_sensor, north)]

    def _exact_slopes(self, x: FloatArray, y: FloatArray, height: FloatArray) -> list[FloatArray]:
        """The matrix, on the ellipsoid, from rises along and down the DEM's rows to slopes east and north."""
        longitude, latitude = self._grid.to_geographic(x, y)
        row, column = self._dem.grid.to_pixel(longitude, latitude)

        def at(rows: int, columns: int) -> FloatArray:
            return to_cartesian(*self._dem.grid.to_geographic(row + rows, column + columns), 0.0)

        east, north, _ = local_axes(longitude, latitude)
        along = at(0, 1) - at(0, -1)
        down = at(1, 0) - at(-1, 0)
        # [[a, b], [c, d]] takes slopes to rises, so its inverse is wanted.
        a, b = dot(along, east), dot(along, north)
        c, d = dot(down, east), dot(down, north)
        determinant = a * d - b * c
        return [entry / determinant for entry in (d, -b, -c, a)]


@kernel
def _fill_tile(
    relief: Relief, view: Sweep, slopes: Sweep, radar_mask: AnyArray, floats: Float32Array, mask: AnyArray
) -> None:
    """Fill (3, rows, columns) `floats` and (rows, columns) `mask` with the layers."""
    for i in range(mask.shape[0]):
        sample_row(relief, i)
        evaluate_row(view, i, relief.values[0])
        evaluate_row(slopes, i, relief.values[0])
        _look_up(view.values, radar_mask, mask[i])
        _angles(view.values, relief.values, slopes.values, mask[i], (floats[0, i], floats[1, i], floats[2, i]))


@kernel
def _look_up(view: FloatArray, radar_mask: AnyArray, mask: AnyArray) -> None:
    """Give each map pixel the mask of its nearest radar sample."""
    lines, samples = radar_mask.shape
    flat, places = radar_mask.reshape(-1), np.empty(mask.size, np.int64)
    for k in range(mask.size):  # this loop vectorises, and the next does not
        line, sample = view[0, k], view[1, k]
        is_imaged = (line >= BORDER) & (line < lines - BORDER) & (sample >= BORDER) & (sample < samples - BORDER)
        places[k] = np.int32(line + 0.5) * samples + np.int32(sample + 0.5) if is_imaged else -1
    for k in range(mask.size):
        mask[k] = flat[np.uintp(places[k])] if places[k] >= 0 else NO_DATA


@inlined
def _arccos(x: float) -> float:
    """Return arccos(x) within 2e-8 rad (Abramowitz and Stegun 4.4.46). Unlike math.acos, this form vectorises."""
    a = abs(x) if abs(x) < 1 else 1.0
    series = 0.0308918810 + a * (-0.0170881256 + a * (0.0066700901 - a * 0.0012624911))
    series = 1.5707963050 + a * (-0.2145988016 + a * (0.0889789874 + a * (-0.0501743046 + a * series)))
    angle = math.sqrt(1 - a) * series
    return angle if x >= 0 else math.pi - angle


@kernel
def _angles(
    view: FloatArray, relief: FloatArray, slopes: FloatArray, mask: AnyArray, layers: tuple[Float32Array, ...]
) -> None:
    """Fill three (pixels,) `layers` with the line of sight's east and north parts and the local incidence in degrees.

    Parameters
    ----------
    view : (4, pixels)
        Line, sample, and the east and north parts of the unit vector to the sensor.
    relief : (3, pixels)
        Height, and its rise along and down the DEM's rows, in metres.
    slopes : (4, pixels)
        The matrix from those rises to slopes east and north, row by row.
    """
    east, north = view[2], view[3]
    height, along, down = relief[0], relief[1], relief[2]
    a, b, c, d = slopes[0], slopes[1], slopes[2], slopes[3]
    los_east, los_north, incidence = layers
    for k in range(mask.size):
        shrink = 1 - height[k] / SEMI_MAJOR_AXIS  # samples lie farther apart on high ground
        # The terrain's normal is (-slope_east, -slope_north, 1), in east, north and up.
        slope_east = shrink * (a[k] * along[k] + b[k] * down[k])
        slope_north = shrink * (c[k] * along[k] + d[k] * down[k])
        los_up = math.sqrt(1 - east[k] ** 2 - north[k] ** 2)
        normal_length = math.sqrt(1 + slope_east * slope_east + slope_north * slope_north)
        cos_incidence = (los_up - slope_east * east[k] - slope_north * north[k]) / normal_length
        incidence[k] = _arccos(cos_incidence) * (180 / math.pi)
    for k in range(mask.size):
        blank = np.float32(np.nan) if mask[k] == NO_DATA else np.float32(0)
        los_east[k], los_north[k] = np.float32(east[k]) + blank, np.float32(north[k]) + blank
        incidence[k] += blank

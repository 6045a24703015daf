"""The radar geometry as cubes over height, northing and easting."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sarmill.sar.arrays import FloatArray
from sarmill.sar.geodesy import dot, local_axes, to_cartesian, to_geodetic, unit
from sarmill.sar.grid import MapGrid, snap_outward
from sarmill.sar.lattice import fit_lattice
from sarmill.sar.radar import Acquisition
from sarmill.sar.radar_table import RadarTable

HEIGHTS = np.arange(-1000.0, 9001.0, 500.0)  # metres above the ellipsoid
MARGIN = 5  # cells round the imagery
#: Each cube, and the error allowed where it is interpolated, in its own units.
TOLERANCES = {
    "slantRange": 2e-3,
    "zeroDopplerAzimuthTime": 5e-7,
    "incidenceAngle": 5e-5,
    "elevationAngle": 5e-5,
    "losUnitVectorX": 1e-5,
    "losUnitVectorY": 1e-5,
    "alongTrackUnitVectorX": 1e-5,
    "alongTrackUnitVectorY": 1e-5,
    "groundTrackVelocity": 5e-3,
}


def coarse_grid(grid: MapGrid, spacing: float, margin: int = 0) -> MapGrid:
    """Return a grid on multiples of `spacing` metres that covers `grid` with `margin` cells to spare."""
    west, south, east, north = snap_outward(grid.bounds, spacing)
    spare = margin * spacing
    return MapGrid.from_bounds(grid.epsg, (west - spare, south - spare, east + spare, north + spare), spacing, spacing)


@dataclass(frozen=True)
class Cubes:
    """The geometry of an image over a grid. `doppler` is its centroid in Hz, or None for zero; `wavelength` is in m."""

    acquisition: Acquisition
    grid: MapGrid
    doppler: RadarTable | None
    wavelength: float

    def __iter__(self) -> Iterator[tuple[str, FloatArray]]:
        """Yield each cube as (HEIGHTS, rows, columns); NaN beyond the orbit's span and on the side not imaged."""
        x, y = self.grid.x, self.grid.y
        if not self._is_smooth():
            planes = [self.solve(*np.meshgrid(x, y), np.full(self.grid.shape, height)) for height in HEIGHTS]
            yield from ((name, np.stack([plane[index] for plane in planes])) for index, name in enumerate(TOLERANCES))
            return
        lattice = fit_lattice(self.solve, self.grid.bounds, (HEIGHTS[0], HEIGHTS[-1]), list(TOLERANCES.values()))
        shape = len(HEIGHTS), *self.grid.shape
        heights = np.repeat(HEIGHTS, y.size * x.size).reshape(-1, x.size)  # the planes, one below the other
        for index, name in enumerate(TOLERANCES):
            field = replace(lattice, coefficients=lattice.coefficients[index : index + 1])
            yield name, field.evaluate(x, np.tile(y, len(HEIGHTS)), heights).reshape(shape)

    def solve(self, x: FloatArray, y: FloatArray, height: FloatArray) -> list[FloatArray]:
        """Return the exact values at points of the map, in the order of TOLERANCES."""
        is_squinted = self.doppler is not None and self.doppler.values.any()
        closing_speed = self._closing_speed if is_squinted else None
        values = viewing_geometry(self.acquisition, *self.grid.to_geographic(x, y), height, closing_speed)
        return [values[name] for name in TOLERANCES]

    def _closing_speed(self, time: FloatArray, slant_range: FloatArray) -> FloatArray:
        centroid = np.zeros_like(time) if self.doppler is None else np.nan_to_num(self.doppler.at(time, slant_range))
        return centroid * self.wavelength / 2

    def _is_smooth(self) -> bool:
        """Say whether the sensor is in orbit and sees all that a lattice over the grid would touch."""
        west, south, east, north = self.grid.bounds
        x, y = np.meshgrid([west - 1e4, east + 1e4], [south - 1e4, north + 1e4])
        points = to_cartesian(*self.grid.to_geographic(x, y), 0.0)
        altitude = to_geodetic(self.acquisition.orbit.positions)[2].min()
        return bool(altitude > 1e5 and np.isfinite(image_coordinates(self.acquisition, points)[0]).all())


def viewing_geometry(
    acquisition: Acquisition,
    longitude: FloatArray,
    latitude: FloatArray,
    height: FloatArray,
    closing_speed: Callable[[FloatArray, FloatArray], FloatArray] | None = None,
) -> dict[str, FloatArray]:
    """Return each cube's value at points given in degrees and ellipsoidal metres; NaN where they are not seen.

    Range (m), time (s) and ground speed (m/s) are at zero Doppler. Angles (degrees) and the east and north parts of
    unit vectors are for the moment when the beam's centre passes; see `Acquisition.geo2rdr` for `closing_speed`.
    The line of sight points from the target to the sensor, and the along-track vector is horizontal.

    Parameters
    ----------
    longitude, latitude, height : (...)
        Degrees on WGS84, and metres above its ellipsoid.
    closing_speed
        The Doppler centroid times half the wavelength, in m/s, by time and range. None means zero Doppler.
    """
    points = to_cartesian(longitude, latitude, height)
    time, slant_range = image_coordinates(acquisition, points)
    points[np.isnan(time)] = np.nan
    east, north, up = local_axes(longitude, latitude)
    position, velocity, acceleration = np.moveaxis(acquisition.orbit.motion(time), -2, 0)
    speed = ground_track_speed(points - position, velocity, acceleration, up)
    if closing_speed is not None:
        beam = acquisition.geo2rdr(points, closing_speed)
        position, velocity = beam.position, beam.velocity
    line_of_sight = unit(position - points)
    along_track = unit(velocity - dot(velocity, up)[..., None] * up)
    return {
        "slantRange": slant_range,
        "zeroDopplerAzimuthTime": time,
        "incidenceAngle": _angle(line_of_sight, up),
        "elevationAngle": _angle(line_of_sight, local_axes(*to_geodetic(position)[:2])[2]),
        "losUnitVectorX": dot(line_of_sight, east),
        "losUnitVectorY": dot(line_of_sight, north),
        "alongTrackUnitVectorX": dot(along_track, east),
        "alongTrackUnitVectorY": dot(along_track, north),
        "groundTrackVelocity": speed,
    }


def ground_track_speed(look: FloatArray, velocity: FloatArray, acceleration: FloatArray, up: FloatArray) -> FloatArray:
    """Return the speed in m/s at which the zero-Doppler point moves, at a fixed slant range and height.

    With range and height fixed, the point X moves at right angles to both `look` and `up`. The derivative of
    look . V = 0 then gives dX/dt . V = V . V - look . A.

    Parameters
    ----------
    look : (..., 3)
        From the sensor to the point at zero Doppler, in ECEF metres.
    velocity, acceleration : (..., 3)
        The sensor's V and A, in ECEF m/s and m/s^2.
    up : (..., 3)
        The ellipsoid's unit normal at the point.
    """
    direction = unit(np.cross(look, up))
    return (dot(velocity, velocity) - dot(look, acceleration)) / np.abs(dot(direction, velocity))


def _angle(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.degrees(np.arccos(np.clip(dot(a, b), -1, 1)))


def image_coordinates(acquisition: Acquisition, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return zero-Doppler time (s) and range (m) of (..., 3) ECEF points; NaN past the orbit or on the wrong side."""
    orbit = acquisition.orbit
    centre = float(acquisition.radar.time(acquisition.radar.lines / 2))
    first, last = np.clip([centre - 600, centre + 600], orbit.times[0], orbit.times[-1])
    start, start_velocity = orbit.state(first)
    end, end_velocity = orbit.state(last)
    passed = ((points - start) @ start_velocity >= 0) & ((points - end) @ end_velocity <= 0)
    points = np.where(passed[..., None], points, np.nan)
    seen = acquisition.geo2rdr(points)
    imaged = dot(points - seen.position, acquisition.across_track(seen.position, seen.velocity)) > 0
    return np.where(imaged, seen.time, np.nan), np.where(imaged, seen.slant_range, np.nan)

"""Bursts' outlines: the annotation's tie points where they agree with its orbit, and geometry where not."""

import logging
from functools import lru_cache

import numpy as np

from sarmill.core.errors import InputError
from sarmill.readers.safe.annotation import Annotation
from sarmill.sar.arrays import BoolArray, FloatArray
from sarmill.sar.geodesy import LIGHT_SPEED, to_cartesian, to_geodetic
from sarmill.sar.radar import Acquisition

log = logging.getLogger(__name__)

Ring = tuple[tuple[float, float], ...]

MAX_MISPLACEMENT = 500.0  # m between a tie point and where the orbit puts it
HEIGHTS = (-1000.0, 9500.0)  # m
_COLUMNS = 21


@lru_cache(maxsize=32)
def burst_boundaries(annotation: Annotation) -> tuple[Ring, ...]:
    """Return each burst's closed ring of (longitude, latitude): along its first line, then back along its end.

    A burst ends where the next starts, or at its own last line if none follows on.
    """
    acquisition = Acquisition(annotation.orbit, annotation.radar_grid(0))
    radar, grid, sound = acquisition.radar, annotation.geolocation, _sound_rows(annotation, acquisition)
    row_times = grid.azimuth_time[sound].mean(axis=1) if sound.any() else np.empty(0)
    duration, computed = (radar.lines - 1) * radar.line_interval, set()

    def edge(time: float) -> list[tuple[float, float]]:
        heights = np.zeros(_COLUMNS)
        if row_times.size:
            row = np.flatnonzero(sound)[np.abs(row_times - time).argmin()]
            if np.abs(row_times - time).min() <= duration / 4:  # old products end a beam cycle after the last start
                return list(zip(grid.longitude[row].tolist(), grid.latitude[row].tolist(), strict=True))
            heights = grid.height[row]
        computed.add(time)
        return _computed_edge(acquisition, time, heights, annotation.source)

    starts = [annotation.orbit.seconds(burst.azimuth_time) for burst in annotation.bursts]
    ends = [min(start + duration, following) for start, following in zip(starts, [*starts[1:], np.inf], strict=True)]
    rings = [edge(start) + edge(end)[::-1] for start, end in zip(starts, ends, strict=True)]
    if computed:
        message = "%s: %d rows of the geolocation grid are missing or suspect; those burst edges come from the orbit"
        log.warning(message, annotation.source, len(computed))
    return tuple((*ring, ring[0]) for ring in rings)


def _sound_rows(annotation: Annotation, acquisition: Acquisition) -> BoolArray:
    """Tell which rows span the swath and lie where their times, pixels and heights say."""
    grid, radar = annotation.geolocation, acquisition.radar
    if grid.pixel.shape[1] < 2:
        return np.zeros(len(grid.pixel), bool)
    times = np.clip(np.median(grid.azimuth_time, axis=1), *annotation.orbit.times[[0, -1]] + [-20, 20])
    ranges = np.clip(grid.slant_range_time * LIGHT_SPEED / 2, *radar.slant_range([-1, radar.samples]))
    expected = acquisition.locate(times[:, None], ranges, np.clip(grid.height, *HEIGHTS))
    misplacement = np.linalg.norm(to_cartesian(grid.longitude, grid.latitude, grid.height) - expected, axis=-1)
    sound = (misplacement <= MAX_MISPLACEMENT) & (np.abs(grid.longitude) <= 180) & (np.abs(grid.latitude) <= 90)
    sound &= np.abs(grid.azimuth_time - times[:, None]) < 0.1
    spans = np.ptp(ranges, axis=1) >= 0.98 * (radar.samples - 1) * radar.range_spacing
    return np.asarray(sound.all(axis=1) & spans)


def _computed_edge(
    acquisition: Acquisition, time: float, heights: FloatArray, source: str
) -> list[tuple[float, float]]:
    ranges = acquisition.radar.slant_range(np.linspace(0, acquisition.radar.samples - 1, heights.size))
    points = acquisition.locate(time, ranges, heights)
    if not np.isfinite(points).all():
        raise InputError(source, "has slant ranges that do not meet the ground from its orbit")
    longitude, latitude, _ = to_geodetic(points)
    return list(zip(longitude.tolist(), latitude.tolist(), strict=True))

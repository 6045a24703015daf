"""Layover and shadow in radar coordinates, from the terrain's profile in each line's zero-Doppler plane.

Going outward along a profile, ground is in shadow if nearer ground subtends a wider angle from the nadir, and in
layover if nearer ground is at a longer range or farther ground at a shorter one. Running extremes find both, with
no sorting and no solving for where each radar sample meets the ground.
"""

import math

import numpy as np

from sarmill.core.parallel import threaded_map
from sarmill.sar.arrays import AnyArray, FloatArray
from sarmill.sar.dem import Dem
from sarmill.sar.geodesy import dot, local_axes, to_geodetic, unit
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lanes import WIDTH, any_less, if_less, load
from sarmill.sar.radar import Acquisition
from sarmill.sar.spline import Spline, interpolate_into

SHADOW, LAYOVER = 1, 2

POINTS_PER_SAMPLE = 2
# Profiles are solved exactly at every eighth line and about every kilometre; between, they bend by under 3 cm.
LINES, POINTS = 8, 512
# A node's fields. Each is followed, four places on, by its change for a metre of height.
_ROW, _COLUMN, _ACROSS, _DOWN = range(4)


def layover_shadow(acquisition: Acquisition, dem: Dem, threads: int = 1, solid_shadow: bool = True) -> AnyArray:
    """Return (lines, samples) int8: 0 clear, 1 shadow, 2 layover, 3 both.

    All ground at a flagged range shares the flag. Terrain nearer than the swath casts no shadow.

    With `solid_shadow`, every range that shadowed ground has is flagged. Without it, shadow is flagged as OPERA does:
    at 2 x samples points evenly spaced across the track, which on a steep slope skip some ranges and leave stripes.
    """
    radar = acquisition.radar
    level = sum(dem.height_range) / 2
    nodes = _nodes(acquisition, dem, level)
    mask = np.zeros((radar.lines, radar.samples), np.int8)

    def flag(block: int) -> None:
        ends = np.ascontiguousarray(nodes[block : block + 2])
        heights = _heights(ends, Spline.of(dem.heights), level)
        rows = mask[block * LINES : (block + 1) * LINES]
        _flag(ends, heights, level, radar.near_range, radar.range_spacing, solid_shadow, rows)

    for _ in threaded_map(flag, range(len(nodes) - 1), threads, "layover and shadow"):
        pass
    return mask


def _nodes(acquisition: Acquisition, dem: Dem, level: float) -> FloatArray:
    """Return (line, node, 8): where the profiles meet the height `level`, in the DEM and in their own planes."""
    radar = acquisition.radar
    spare = (dem.height_range[1] - level + 100) / radar.range_spacing  # range changes by less than height does
    stride = POINTS / POINTS_PER_SAMPLE
    samples = np.arange(math.floor(-spare / stride), math.ceil((radar.samples + spare) / stride) + 1) * stride
    time = radar.time(np.arange(0, radar.lines + LINES, LINES))[:, None]
    position, velocity = acquisition.orbit.state(time)
    along = unit(velocity)
    across = acquisition.across_track(position, velocity)
    down = np.cross(along, across) * (1 if radar.look_side == "right" else -1)
    points = acquisition.rdr2geo(time, radar.slant_range(samples), level)
    up = local_axes(*to_geodetic(points)[:2])[2]
    rise = up - dot(up, along)[..., None] * along
    rise /= dot(rise, up)[..., None]

    def fields(at: FloatArray) -> FloatArray:
        look = at - position
        return np.stack([*dem.grid.to_pixel(*to_geodetic(at)[:2]), dot(look, across), dot(look, down)], axis=-1)

    here = fields(points)
    return np.concatenate([here, (fields(points + 1000 * rise) - here) / 1000], axis=-1)


@inlined
def _along_segment(ends: FloatArray, segment: int, field: int, fraction: float) -> tuple[float, float]:
    """A field's value at a segment's first point, and its step from point to point."""
    first = ends[0, segment, field] + fraction * (ends[1, segment, field] - ends[0, segment, field])
    last = ends[0, segment + 1, field] + fraction * (ends[1, segment + 1, field] - ends[0, segment + 1, field])
    return first, (last - first) / POINTS


@inlined
def _trace(
    ends: FloatArray, segment: int, field: int, fraction: float, heights: FloatArray, level: float, out: FloatArray
) -> None:
    """Fill (POINTS,) `out` with one field along one segment of a profile, on the terrain.

    Parameters
    ----------
    ends : (2, nodes, 8)
        The two exact profiles that the line lies between, as `_nodes` gives them.
    fraction
        How far the line is from the first of them to the second, from 0 to 1.
    heights : (POINTS,)
        The terrain's heights, in metres above the ellipsoid. The profiles were solved at the height `level`.
    """
    value, step = _along_segment(ends, segment, field, fraction)
    lean, lean_step = _along_segment(ends, segment, field + 4, fraction)
    for k in range(out.size):
        point = np.float64(np.int32(k))
        out[k] = value + point * step + (heights[k] - level) * (lean + point * lean_step)


@kernel
def _heights(ends: FloatArray, dem: Spline, level: float) -> FloatArray:
    """Return the terrain along a block's profiles as (segment, line, point), where neighbours share DEM cells."""
    heights = np.empty((ends.shape[1] - 1, LINES, POINTS))
    flat, rows, columns = np.full(POINTS, level), np.empty(POINTS), np.empty(POINTS)
    guess = np.empty((1, POINTS + WIDTH))
    found = np.empty((1, POINTS + WIDTH))
    for segment in range(heights.shape[0]):
        # The plane leans a fifth of a degree, so heights shift the profile a little: a first guess settles that.
        _trace(ends, segment, _ROW, 0.5, flat, level, rows)
        _trace(ends, segment, _COLUMN, 0.5, flat, level, columns)
        interpolate_into(dem, rows, columns, guess)
        for line in range(LINES):
            _trace(ends, segment, _ROW, line / LINES, guess[0], level, rows)
            _trace(ends, segment, _COLUMN, line / LINES, guess[0], level, columns)
            interpolate_into(dem, rows, columns, found)
            for k in range(POINTS):
                heights[segment, line, k] = found[0, k]
    return heights


@inlined
def _mark(flags: AnyArray, one: float, other: float, flag: int) -> None:
    """Flag the samples nearest to two fractional ones, and those between."""
    for sample in range(max(int(min(one, other) + 0.5), 0), min(int(max(one, other) + 0.5) + 1, flags.size)):
        flags[sample] |= flag


@kernel
def _flag(
    ends: FloatArray, heights: FloatArray, level: float, near: float, spacing: float, solid: bool, mask: AnyArray
) -> None:
    """Set LAYOVER and SHADOW in a block of up to LINES lines.

    Parameters
    ----------
    ends : (2, nodes, 8)
        The exact profiles at the block's first line and at the next block's, solved at the height `level`.
    heights : (segments, LINES, POINTS)
        The terrain along each line's profile, in metres above the ellipsoid.
    near, spacing
        The first sample's slant range and the step between samples, in metres.
    solid
        `solid_shadow` of `layover_shadow`.
    mask : (lines, samples)
        The block's flags.
    """
    count = heights.shape[0] * POINTS
    across = np.empty(count)
    sample = np.empty(count)
    tangent = np.empty(count)
    down = np.empty(POINTS)
    folded = np.empty(count, np.uint8)
    for line in range(mask.shape[0]):
        for segment in range(heights.shape[0]):
            part = slice(segment * POINTS, (segment + 1) * POINTS)
            out = across[part]
            samples = sample[part]
            tangents = tangent[part]
            _trace(ends, segment, _ACROSS, line / LINES, heights[segment, line], level, out)
            _trace(ends, segment, _DOWN, line / LINES, heights[segment, line], level, down)
            for k in range(POINTS):
                samples[k] = (math.sqrt(out[k] ** 2 + down[k] ** 2) - near) / spacing
                tangents[k] = out[k] / down[k]
        first = 1
        last = count - 2
        edge = mask.shape[1] - 1
        while first < last and not sample[first] >= 0:
            first += 1
        while first < last and not sample[last] <= edge:
            last -= 1
        origin = _crossing(sample, across, first - 1, 0)
        step = (_crossing(sample, across, last, edge) - origin) / (2 * mask.shape[1] - 1)
        swath = slice(first, last + 1)
        _flag_layover(sample[swath], folded, mask[line])
        _flag_shadow(sample[swath], tangent[swath], across[swath], origin, step, solid, mask[line])


@inlined
def _crossing(sample: FloatArray, across: FloatArray, k: int, wanted: float) -> float:
    """How far across the track the profile passes a range, between points k and k + 1."""
    return float(across[k] + (across[k + 1] - across[k]) * (wanted - sample[k]) / (sample[k + 1] - sample[k]))


@inlined
def _rises(values: FloatArray, first: int) -> bool:
    """Say whether each of the WIDTH values from `first` on exceeds the one before it. Most ground is like that."""
    return not any_less(0, if_less(load(values, first - 1), load(values, first), 0, 1))


@kernel
def _flag_layover(sample: FloatArray, folded: AnyArray, flags: AnyArray) -> None:
    """Set LAYOVER in one line's (samples,) `flags`, where range fails to rise along the profile.

    `sample` is the (points,) fractional sample of the profile, outward. `folded` is work space of that size or more.
    """
    nearest = np.inf
    farthest = -np.inf
    was_folded = False
    folded[:] = 0
    for stop in range(sample.size, 0, -WIDTH):
        if stop > WIDTH and sample[stop - 1] < nearest and _rises(sample, stop - WIDTH):
            nearest = sample[stop - WIDTH]
            continue
        for k in range(stop - 1, max(stop - WIDTH, 0) - 1, -1):
            here = sample[np.uintp(k)]
            folded[np.uintp(k)] = here >= nearest
            nearest = here if here < nearest else nearest
    for first in range(0, sample.size, WIDTH):
        may_be_clear = 0 < first <= sample.size - WIDTH and sample[first] > farthest
        if may_be_clear and _rises(sample, first) and not any_less(0, load(folded, first)):
            farthest = sample[first + WIDTH - 1]
            was_folded = False
            continue
        for k in range(first, min(first + WIDTH, sample.size)):
            is_folded = folded[k] > 0 or sample[k] <= farthest
            if is_folded:
                _mark(flags, sample[k - was_folded], sample[k], LAYOVER)
            farthest = sample[k] if sample[k] > farthest else farthest
            was_folded = is_folded


@kernel
def _flag_shadow(
    sample: FloatArray,
    tangent: FloatArray,
    across: FloatArray,
    origin: float,
    step: float,
    solid: bool,
    flags: AnyArray,
) -> None:
    """Set SHADOW in one line's (samples,) `flags`, where nearer ground has a wider look angle.

    Parameters
    ----------
    sample, tangent, across : (points,)
        Along the profile, outward: the fractional sample, tan(look angle), and metres across the track.
    origin, step, solid
        Unless `solid`, only the ground at origin + n * step metres across the track is flagged.
    """
    widest = tangent[0]
    was_hidden = False
    for first in range(1, sample.size, WIDTH):
        if first <= sample.size - WIDTH and not was_hidden and tangent[first] > widest and _rises(tangent, first):
            widest = tangent[first + WIDTH - 1]
            continue
        for k in range(first, min(first + WIDTH, sample.size)):
            is_hidden = tangent[k] <= widest
            if solid and is_hidden:
                _mark(flags, sample[k - was_hidden], sample[k], SHADOW)
            elif is_hidden or was_hidden:
                start = (across[k - 1] - origin) / step
                stop = (across[k] - origin) / step
                for point in range(int(start) + 1, int(stop) + 1 if stop - start < POINTS else 0):
                    share = (point - start) / (stop - start)
                    if is_hidden if share > 0.5 else was_hidden:
                        at = sample[k - 1] + share * (sample[k] - sample[k - 1])
                        _mark(flags, at, at, SHADOW)
            widest = tangent[k] if tangent[k] > widest else widest
            was_hidden = is_hidden

"""Exact overlaps of polygons with radar samples, for area projection (Shiroma, Lavalle and Buckley 2022).

Image coordinates are (u, v): sample j of line i is the unit square that starts at (j, i). No polygon is clipped.
Each edge leaves in a buffer what it changes from one sample to the next along a line, and a running sum along the
line gives the overlaps. An edge between two facets is traced once, with the difference of their weights.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sarmill.sar.arrays import BoolArray, Float32Array, FloatArray, IntArray
from sarmill.sar.kernel import inlined, kernel

#: Labels of samples and pixels, beside the sub-swath numbers between them.
INVALID, OUTSIDE = 0, 255
MAX_SUBSWATHS = 5
#: A bit in a sample's label that keeps it out of every average.
SKIP = 8

_PAD = 2  # rounding can carry a trace one sample past its end
_MAX_EXTENT = 16384.0  # samples or lines; a larger cell is not terrain
_TOUCH = 1e-9  # a smaller overlap is rounding
_EDGE_ON = 1e-6  # a facet's image is taken to be at least this share of its area

ByteArray = NDArray[np.uint8]


class Metric(NamedTuple):
    """Metres per step of the image coordinates, and which way the map turns in them."""

    near_edge: float  # the slant range at u = 0
    range_spacing: float
    line_spacing: float  # on the ground, at u = 0
    line_spacing_slope: float  # per sample
    handedness: float  # +1 for a radar that looks right, -1 for left


@inlined
def _trace(
    buffer: FloatArray, width: int, u0: float, v0: float, u1: float, v1: float, first: float, second: float
) -> None:
    """Add an edge with two weights to a flat (lines, width, 2) buffer, one sample that it crosses at a time."""
    column, row = int(u0), int(v0)
    pieces = 1 + abs(int(u1) - column) + abs(int(v1) - row)
    du, dv = u1 - u0, v1 - v0
    u_period, v_period = 1.0 / max(abs(du), 1e-30), 1.0 / max(abs(dv), 1e-30)
    offset = u0 - column
    next_u = (1.0 - offset if du >= 0 else offset) * u_period
    next_v = (row + 1.0 - v0 if dv >= 0 else v0 - row) * v_period
    u_step, u_sign = (2, 1.0) if du >= 0 else (-2, -1.0)
    v_step = 2 * width if dv >= 0 else -2 * width
    at, start, half = 2 * (row * width + column), 0.0, 0.5 * du
    first, second = first * dv, second * dv
    for _ in range(pieces):
        stop = min(min(next_u, next_v), 1.0)
        beyond = (stop - start) * (offset + half * (start + stop))
        within = stop - start - beyond
        buffer[np.uint64(at)] += first * within
        buffer[np.uint64(at + 1)] += second * within
        buffer[np.uint64(at + 2)] += first * beyond
        buffer[np.uint64(at + 3)] += second * beyond
        sideways = next_u < next_v
        at += u_step if sideways else v_step
        offset -= u_sign * sideways
        next_u += u_period * sideways
        next_v += v_period * (not sideways)
        start = stop


@inlined
def _extent(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Return the least and greatest of four coordinates; an empty interval if they are NaN or wild."""
    low, high = min(min(a, b), min(c, d)), max(max(a, b), max(c, d))
    sound = abs(a + b + c + d) < 1e9 and high - low < _MAX_EXTENT
    return (low, high) if sound else (1e9, -1e9)


@kernel
def line_spans(mesh: FloatArray, first_line: int, lines: int, samples: int) -> IntArray:
    """Return (lines, 2) start and stop of the samples that a (2+, rows, columns) mesh of (u, v) may touch."""
    spans = np.zeros((lines, 2), np.int64)
    spans[:, 0] = samples
    u, v = mesh[0], mesh[1]
    for i in range(u.shape[0] - 1):
        for j in range(u.shape[1] - 1):
            left, right = _extent(u[i, j], u[i, j + 1], u[i + 1, j], u[i + 1, j + 1])
            top, bottom = _extent(v[i, j], v[i, j + 1], v[i + 1, j], v[i + 1, j + 1])
            start, stop = max(math.floor(left), 0), min(math.floor(right) + 1, samples)
            if start < stop:
                for line in range(
                    max(math.floor(top) - first_line, 0), min(math.floor(bottom) + 1 - first_line, lines)
                ):
                    spans[line, 0], spans[line, 1] = min(spans[line, 0], start), max(spans[line, 1], stop)
    return spans


@kernel
def cells_in_spans(
    corners: FloatArray, centres: FloatArray, spans: IntArray, first_line: int, margin: float
) -> tuple[BoolArray, IntArray]:
    """Return which cells of a mesh come within `margin` samples of the spans, and a box around those cells.

    `corners` is (2+, rows + 1, columns + 1) and `centres` (2+, rows, columns). The box is top, bottom, left, right.
    """
    u, v = corners[0], corners[1]
    chosen = np.zeros((len(u) - 1, u.shape[1] - 1), np.bool_)
    box_top, box_bottom, box_left, box_right = 1e9, -1e9, 1e9, -1e9
    for i in range(chosen.shape[0]):
        for j in range(chosen.shape[1]):
            left, right = _extent(u[i, j], u[i, j + 1], u[i + 1, j], u[i + 1, j + 1])
            top, bottom = _extent(v[i, j], v[i, j + 1], v[i + 1, j], v[i + 1, j + 1])
            centre_u, centre_v = centres[0, i, j], centres[1, i, j]
            if not (abs(centre_u - left) < _MAX_EXTENT and abs(centre_v - top) < _MAX_EXTENT):
                continue
            left, right, top, bottom = (
                min(left, centre_u),
                max(right, centre_u),
                min(top, centre_v),
                max(bottom, centre_v),
            )
            for line in range(
                max(math.floor(top) - first_line, 0), min(math.floor(bottom) + 1 - first_line, len(spans))
            ):
                if right + margin >= spans[line, 0] and left - margin < spans[line, 1] and spans[line, 1] > 0:
                    chosen[i, j] = True
                    box_top, box_bottom = min(box_top, top), max(box_bottom, bottom)
                    box_left, box_right = min(box_left, left), max(box_right, right)
                    break
    return chosen, np.floor(np.array([box_top, box_bottom + 1, box_left, box_right + 1])).astype(np.int64)


@kernel
def _weigh_facets(
    corners: FloatArray, centres: FloatArray, chosen: BoolArray, row: int, metric: Metric, weights: FloatArray
) -> None:
    """Fill (4, 2, columns + 1) with the illuminated and true areas of a row's facets, over their signed images.

    Range, azimuth and look angle are orthogonal, so a facet's shadows on their three planes are the components of
    its area vector. The facets are the north, west, south and east ones, whose rims run anticlockwise on the map.
    """
    u, v, angle, wanted = centres[0, row], centres[1, row], centres[2, row], chosen[row]
    for side in range(4):
        row_a, row_b, shift_a, shift_b = row + side // 2, row + (side + 1) // 2 % 2, (side + 3) % 4 // 2, side // 2
        u_a, v_a, angle_a = corners[0, row_a, shift_a:], corners[1, row_a, shift_a:], corners[2, row_a, shift_a:]
        u_b, v_b, angle_b = corners[0, row_b, shift_b:], corners[1, row_b, shift_b:], corners[2, row_b, shift_b:]
        lit, true = weights[side, 0], weights[side, 1]
        for j in range(u.size):
            distance = metric.near_edge + metric.range_spacing * u[j]
            along = metric.line_spacing + metric.line_spacing_slope * u[j]
            r_a, s_a, c_a = (u_a[j] - u[j]) * metric.range_spacing, (v_a[j] - v[j]) * along, angle_a[j] - angle[j]
            r_b, s_b, c_b = (u_b[j] - u[j]) * metric.range_spacing, (v_b[j] - v[j]) * along, angle_b[j] - angle[j]
            slant = r_a * s_b - r_b * s_a
            facing = (c_a * s_b - c_b * s_a) * distance
            side_on = (r_a * c_b - r_b * c_a) * distance
            area = math.sqrt(slant * slant + facing * facing + side_on * side_on)
            scale = math.copysign(1.0, slant) / max(abs(slant), _EDGE_ON * area + 1e-30)
            lit[j] = max(facing * metric.handedness, 0.0) * scale if wanted[j] else 0.0
            true[j] = area * scale if wanted[j] else 0.0


@kernel
def trace_facets(
    corners: FloatArray, centres: FloatArray, chosen: BoolArray, box: IntArray, metric: Metric
) -> FloatArray:
    """Return the (lines, samples, 2) changes of both area factors along each line, over the padded box.

    The meshes hold u, v and the look angle in radians. `chosen` and `box` must be those of `cells_in_spans`.
    """
    rows, columns = chosen.shape
    top, left = box[0] - _PAD, box[2] - _PAD
    height, width = box[1] + _PAD - top, box[3] + _PAD + 1 - left
    buffer = np.zeros(height * width * 2)
    weights, above = np.zeros((4, 2, columns + 1)), np.zeros((2, columns + 1))
    edges = np.empty((6 * columns + 6, 6))
    u, v = corners[0], corners[1]
    for i in range(rows + 1):
        above[:] = weights[2]
        if i < rows:
            _weigh_facets(corners, centres, chosen, i, metric, weights)
        else:
            weights[:] = 0.0
        count = 0
        for j in range(columns + 1):
            here = i < rows and j < columns and chosen[i, j]
            if here or (i > 0 and j < columns and chosen[i - 1, j]):
                first, second = weights[0, 0, j] - above[0, j], weights[0, 1, j] - above[1, j]
                count = _list_edge(edges, count, u[i, j], v[i, j], u[i, j + 1], v[i, j + 1], first, second)
            if here or (i < rows and j > 0 and chosen[i, j - 1]):
                first, second = weights[1, 0, j] - weights[3, 0, j - 1], weights[1, 1, j] - weights[3, 1, j - 1]
                count = _list_edge(edges, count, u[i + 1, j], v[i + 1, j], u[i, j], v[i, j], first, second)
            for side in range(4 if here else 0):
                row, column, before = i + side // 2, j + (side + 3) % 4 // 2, (side + 3) % 4
                first, second = weights[side, 0, j] - weights[before, 0, j], weights[side, 1, j] - weights[before, 1, j]
                centre_u, centre_v = centres[0, i, j], centres[1, i, j]
                count = _list_edge(edges, count, u[row, column], v[row, column], centre_u, centre_v, first, second)
        for k in range(count):
            u0, v0, u1, v1 = edges[k, 0] - left, edges[k, 1] - top, edges[k, 2] - left, edges[k, 3] - top
            _trace(buffer, width, u0, v0, u1, v1, edges[k, 4], edges[k, 5])
    return buffer.reshape(height, width, 2)


@inlined
def _list_edge(
    edges: FloatArray, count: int, u0: float, v0: float, u1: float, v1: float, first: float, second: float
) -> int:
    edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = u0, v0, u1, v1
    edges[count, 4], edges[count, 5] = first, second
    return count + 1


@kernel
def sum_changes(
    changes: FloatArray, box: IntArray, spans: IntArray, top: int, left: int, factors: Float32Array
) -> None:
    """Add the running sums of `trace_facets` inside the spans to (lines, samples, 2) that start at (left, top)."""
    for line in range(max(box[0], top), min(box[1], top + len(spans))):
        row, result = changes[line - box[0] + _PAD], factors[line - top]
        first, start = box[2] - _PAD, max(spans[line - top, 0], left)
        lit, true = 0.0, 0.0
        for sample in range(first, min(spans[line - top, 1], box[3], left + len(result))):
            lit += row[np.uint64(sample - first), 0]
            true += row[np.uint64(sample - first), 1]
            if sample >= start:
                result[np.uint64(sample - left), 0] += lit
                result[np.uint64(sample - left), 1] += true


@inlined
def _turn(u0: float, v0: float, u1: float, v1: float, u2: float, v2: float) -> float:
    return (u1 - u0) * (v2 - v0) - (u2 - u0) * (v1 - v0)


@inlined
def _trace_pixel(buffer: FloatArray, width: int, u: FloatArray, v: FloatArray) -> None:
    """Trace the corners NW, NE, SE, SW: as one polygon, or as two triangles if its sides cross."""
    crossed = (
        _turn(u[0], v[0], u[1], v[1], u[2], v[2]) * _turn(u[0], v[0], u[2], v[2], u[3], v[3]) < 0
        and _turn(u[1], v[1], u[2], v[2], u[3], v[3]) * _turn(u[1], v[1], u[3], v[3], u[0], v[0]) < 0
    )
    for side in range(5 if crossed else 4):
        a, b = (side, (side + 1) % 4) if side < 4 else (0, 2)
        first = -1.0 if side == 4 else 1.0 if side < 2 or not crossed else 0.0
        _trace(buffer, width, u[a], v[a], u[b], v[b], first, 1.0 if crossed and side >= 2 else 0.0)


@kernel
def average_pixels(
    mesh: FloatArray, terms: Float32Array, factors: Float32Array, labels: ByteArray, floor: float, min_coverage: float
) -> tuple[Float32Array, ByteArray]:
    """Average radar samples over map pixels, each by its overlap.

    Parameters
    ----------
    mesh : (2+, rows + 1, columns + 1)
        u and v of the pixels' corners, counted from the start of the three arrays below.
    terms, factors, labels : (terms, lines, samples), (lines, samples, 2), (lines, samples)
        Backscatter, the gamma and sigma area factors, and each sample's sub-swath, INVALID or OUTSIDE.
    floor, min_coverage
        A sample is used if its gamma factor reaches `floor`, and a pixel if used samples cover this share of it.

    Returns
    -------
    (terms + 2, rows, columns) means over the gamma factor, then looks and the gamma-to-sigma ratio; and the mask.
    """
    rows, columns, planes = mesh.shape[1] - 1, mesh.shape[2] - 1, len(terms)
    lines, samples = labels.shape
    means = np.full((planes + 2, rows, columns), np.nan, np.float32)
    mask = np.full((rows, columns), OUTSIDE, np.uint8)
    values, areas, kinds = terms.reshape(planes, -1), factors.reshape(-1, 2), labels.reshape(-1)
    room = _largest_pixel(mesh, lines, samples)
    buffer, used, shares = np.zeros(2 * room), np.empty(room, np.uint64), np.empty(room)
    u, v, votes = np.empty(4), np.empty(4), np.zeros(SKIP, np.int64)
    for i in range(rows):
        for j in range(columns):
            left, top, width, height = _pixel_box(mesh, i, j, lines, samples)
            if width == 0:
                continue
            for corner in range(4):
                u[corner] = mesh[0, i + corner // 2, j + (corner + 1) // 2 % 2] - left
                v[corner] = mesh[1, i + corner // 2, j + (corner + 1) // 2 % 2] - top
            _trace_pixel(buffer, width, u, v)
            count, whole, looks, lit, true = 0, 0.0, 0.0, 0.0, 0.0
            for line in range(top + 1, top + height - 1):
                first, second = 0.0, 0.0
                for sample in range(left + 1, left + width - 2):
                    at = np.uint64(2 * ((line - top) * width + sample - left))
                    first, second = first + buffer[at], second + buffer[at + np.uint64(1)]
                    overlap = min(abs(first) + abs(second), 1.0)
                    whole += overlap
                    index = np.uint64(line * samples + sample)
                    if overlap > _TOUCH and 0 <= line < lines and 0 <= sample < samples and kinds[index] != OUTSIDE:
                        votes[kinds[index] & (SKIP - 1)] += 1
                        if kinds[index] < SKIP and areas[index, 0] >= floor:
                            used[count], shares[count] = index, overlap / areas[index, 0]
                            count, looks = count + 1, looks + overlap
                            lit, true = lit + overlap * areas[index, 0], true + overlap * areas[index, 1]
            for k in range(2 * width * height):
                buffer[k] = 0.0
            covered = count > 0 and looks >= min_coverage * whole - 1e-6
            mask[i, j] = _elect(votes, covered)
            if covered:
                means[planes, i, j], means[planes + 1, i, j] = looks, lit / true
                for plane in range(planes):
                    total = 0.0
                    for k in range(count):
                        total += shares[k] * values[plane, used[k]]
                    means[plane, i, j] = total / looks
    return means, mask


@inlined
def _pixel_box(mesh: FloatArray, i: int, j: int, lines: int, samples: int) -> tuple[int, int, int, int]:
    """Return left, top, width and height of a padded box around a pixel; no width if it misses the samples."""
    left, right = _extent(mesh[0, i, j], mesh[0, i, j + 1], mesh[0, i + 1, j], mesh[0, i + 1, j + 1])
    top, bottom = _extent(mesh[1, i, j], mesh[1, i, j + 1], mesh[1, i + 1, j], mesh[1, i + 1, j + 1])
    if right <= 0 or left >= samples or bottom <= 0 or top >= lines or (right - left) * (bottom - top) > 2**22:
        return 0, 0, 0, 0
    column, row = math.floor(left), math.floor(top)
    return column - 1, row - 1, math.floor(right) - column + 4, math.floor(bottom) - row + 3


@inlined
def _largest_pixel(mesh: FloatArray, lines: int, samples: int) -> int:
    room = 0
    for i in range(mesh.shape[1] - 1):
        for j in range(mesh.shape[2] - 1):
            _, _, width, height = _pixel_box(mesh, i, j, lines, samples)
            room = max(room, width * height)
    return room


@inlined
def _elect(votes: IntArray, covered: bool) -> int:
    """Return a pixel's label from the counts of its samples' labels, and clear the counts."""
    invalid, most, winner = votes[INVALID], 0, OUTSIDE
    for label in range(MAX_SUBSWATHS + 1):
        if votes[label] > most:
            most, winner = votes[label], label
        votes[label] = 0
    return INVALID if winner != OUTSIDE and (invalid > 0 or not covered) else winner

"""Exact overlaps of terrain facets with radar samples, for area projection (Shiroma, Lavalle and Buckley 2022).

Image coordinates are (u, v): sample j of line i is the unit square that starts at (j, i). No polygon is clipped.
Each edge leaves in a buffer what it changes from one sample to the next along a line, and a running sum along the
line gives the overlaps. An edge between two facets is traced once, with the difference of their weights.
"""

import math
from typing import NamedTuple

import numpy as np

from sarmill.sar.arrays import BoolArray, Float32Array, FloatArray, IntArray
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lanes import (
    WIDTH,
    Lanes,
    absolute,
    add_records,
    any_less,
    floor,
    greater,
    greatest,
    if_less,
    lesser,
    load,
    load_clamped,
    spread,
    store,
)

_PAD = 2  # rounding can carry a trace one sample past its end
_MAX_EXTENT = 16384.0  # samples or lines; a larger cell is not terrain
_FAR = 10**9  # samples or lines; no image reaches so far
_EDGE_ON = 1e-6  # a facet's image is taken to be at least this share of its area


class SampleGeometry(NamedTuple):
    """The size of a radar sample in metres, and the side to which the radar looks."""

    near_edge: float  # the slant range at u = 0
    range_spacing: float
    line_spacing: float  # on the ground, at u = 0
    line_spacing_slope: float  # per sample
    handedness: float  # +1 for a radar that looks right, -1 for left


@inlined
def _cell_extents(coordinate: FloatArray, row: int, lows: FloatArray, highs: FloatArray) -> None:
    """Fill in the least and greatest of each cell's corners in a row; an empty interval if they are NaN or wild."""
    north, south = coordinate[row], coordinate[row + 1]
    for j in range(lows.size):
        a, b, c, d = north[j], north[j + 1], south[j], south[j + 1]
        low = min(min(a, b), min(c, d))
        high = max(max(a, b), max(c, d))
        is_sound = (abs(a + b + c + d) < _FAR) & (high - low < _MAX_EXTENT)
        lows[j] = low if is_sound else _FAR
        highs[j] = high if is_sound else -_FAR


@kernel
def line_spans(mesh: FloatArray, first_line: int, lines: int, samples: int) -> IntArray:
    """Return (lines, 2) start and stop of the samples that a (2+, rows, columns) mesh of (u, v) may touch."""
    spans = np.zeros((lines, 2), np.int64)
    spans[:, 0] = samples
    count = mesh.shape[2] - 1
    lefts, rights, tops, bottoms = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(mesh.shape[1] - 1):
        _cell_extents(mesh[0], i, lefts, rights)
        _cell_extents(mesh[1], i, tops, bottoms)
        for j in range(count):
            left, right, top, bottom = lefts[j], rights[j], tops[j], bottoms[j]
            start = max(math.floor(left), 0)
            stop = min(math.floor(right) + 1, samples)
            if start < stop:
                for line in range(
                    max(math.floor(top) - first_line, 0), min(math.floor(bottom) + 1 - first_line, lines)
                ):
                    span = spans[np.uintp(line)]
                    span[0], span[1] = min(span[0], start), max(span[1], stop)
    return spans


@kernel
def cells_in_spans(
    corners: FloatArray, centres: FloatArray, spans: IntArray, first_line: int, margin: float
) -> tuple[BoolArray, IntArray]:
    """Return which cells of a mesh come within `margin` samples of the spans, and a box around those cells.

    Parameters
    ----------
    corners, centres : (2+, rows + 1, columns + 1), (2+, rows, columns)
        u and v of the cells' corners and centres.
    spans : (lines, 2)
        Start and stop of the wanted samples in each line from `first_line` on, as `line_spans` gives them.

    Returns
    -------
    chosen : (rows, columns)
    box : (4,)
        Top, bottom, left and right, in lines and samples. Bottom and right are exclusive.
    """
    chosen = np.zeros((corners.shape[1] - 1, corners.shape[2] - 1), np.bool_)
    count = chosen.shape[1]
    lefts, rights, tops, bottoms = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    first_lines, stop_lines = np.empty(count, np.uint64), np.empty(count, np.uint64)
    starts = np.where(spans[:, 1] > 0, spans[:, 0] - margin, np.inf)
    stops = spans[:, 1] + margin
    box_top, box_bottom, box_left, box_right = _FAR, -_FAR, _FAR, -_FAR
    for i in range(chosen.shape[0]):
        _cell_extents(corners[0], i, lefts, rights)
        _cell_extents(corners[1], i, tops, bottoms)
        centre_u, centre_v, wanted = centres[0, i], centres[1, i], chosen[i]
        for j in range(count):
            u, v = centre_u[j], centre_v[j]
            is_sound = (abs(u - lefts[j]) < _MAX_EXTENT) & (abs(v - tops[j]) < _MAX_EXTENT) & (lefts[j] <= rights[j])
            is_sound &= tops[j] <= bottoms[j]
            lefts[j], rights[j] = min(lefts[j], u), max(rights[j], u)
            tops[j], bottoms[j] = min(tops[j], v), max(bottoms[j], v)
            first_lines[j] = max(np.floor(tops[j]) - first_line, 0.0) if is_sound else 0.0
            stop_lines[j] = min(max(np.floor(bottoms[j]) + 1 - first_line, 0.0), len(spans)) if is_sound else 0.0
        for j in range(count):
            for line in range(first_lines[j], stop_lines[j]):
                if rights[j] >= starts[line] and lefts[j] < stops[line]:
                    wanted[j] = True
                    break
        for j in range(count):
            box_top = min(box_top, math.floor(tops[j]) if wanted[j] else _FAR)
            box_bottom = max(box_bottom, math.floor(bottoms[j]) + 1 if wanted[j] else -_FAR)
            box_left = min(box_left, math.floor(lefts[j]) if wanted[j] else _FAR)
            box_right = max(box_right, math.floor(rights[j]) + 1 if wanted[j] else -_FAR)
    return chosen, np.array([box_top, box_bottom, box_left, box_right])


@kernel
def _weigh_facets(
    corners: FloatArray, centres: FloatArray, chosen: BoolArray, row: int, geometry: SampleGeometry, weights: FloatArray
) -> None:
    """Fill (kind, side, 1 + column) with the illuminated and true areas of a row's facets, over their signed images.

    Range, azimuth and look angle are orthogonal, so a facet's shadows on their three planes are the components of
    its area vector. The facets are the north, west, south and east ones, whose rims run anticlockwise on the map.
    """
    u = centres[0, row]
    v = centres[1, row]
    angle = centres[2, row]
    wanted = chosen[row]
    for side in range(4):
        row_a = row + side // 2
        row_b = row + (side + 1) // 2 % 2
        shift_a = (side + 3) % 4 // 2
        shift_b = side // 2
        u_a = corners[0, row_a, shift_a:]
        v_a = corners[1, row_a, shift_a:]
        angle_a = corners[2, row_a, shift_a:]
        u_b = corners[0, row_b, shift_b:]
        v_b = corners[1, row_b, shift_b:]
        angle_b = corners[2, row_b, shift_b:]
        lit, true = weights[0, side, 1:], weights[1, side, 1:]
        for j in range(u.size):
            # Two sides of the facet from the cell's centre: r in range (m), s in azimuth (m), c in look angle (rad).
            distance = geometry.near_edge + geometry.range_spacing * u[j]
            along = geometry.line_spacing + geometry.line_spacing_slope * u[j]
            r_a = (u_a[j] - u[j]) * geometry.range_spacing
            s_a = (v_a[j] - v[j]) * along
            c_a = angle_a[j] - angle[j]
            r_b = (u_b[j] - u[j]) * geometry.range_spacing
            s_b = (v_b[j] - v[j]) * along
            c_b = angle_b[j] - angle[j]
            slant = r_a * s_b - r_b * s_a
            facing = (c_a * s_b - c_b * s_a) * distance
            side_on = (r_a * c_b - r_b * c_a) * distance
            area = math.sqrt(slant * slant + facing * facing + side_on * side_on)
            scale = math.copysign(1.0, slant) / max(abs(slant), _EDGE_ON * area + 1e-30)
            lit[j] = max(facing * geometry.handedness, 0.0) * scale if wanted[j] else 0.0
            true[j] = area * scale if wanted[j] else 0.0


@kernel
def _trace_edges(
    buffer: FloatArray,
    origin: tuple[int, int],
    count: int,
    starts: tuple[FloatArray, int],
    ends: tuple[FloatArray, int],
    weights: tuple[FloatArray, int, int],
    places: IntArray,
) -> None:
    """Add a row of edges between facets to the buffer, one sample that they cross at a time.

    WIDTH edges go side by side. One that has come to its end stays there, and adds zeros. Lengths along an edge count
    from 0 to 1.

    Parameters
    ----------
    buffer, origin
        Flat (lines, samples, 2) changes, the index in them of sample 0 on line 0, and the length of their lines.
    starts, ends
        A flat mesh of (3, points), and the point at which the first edge starts or ends.
    weights
        Flat (2, facets), the facet that adds to the first edge, and the one that takes from it. They are zero past
        the last edge. An edge without weight is passed over, so its ends may be anything.
    places : (WIDTH,)
        Work space.
    """
    facets, plus, minus = weights
    for k in range(0, count, WIDTH):
        lit = load(facets, plus + k) - load(facets, minus + k)
        true = load(facets, facets.size // 2 + plus + k) - load(facets, facets.size // 2 + minus + k)
        weight = absolute(lit) + absolute(true)
        if not any_less(0, weight):
            continue
        u, v = _points(starts[0], starts[1] + k, weight)
        end_u, end_v = _points(ends[0], ends[1] + k, weight)
        du, dv = end_u - u, end_v - v
        lit, true = if_less(0, weight, lit * dv, 0), if_less(0, weight, true * dv, 0)
        remaining = 1 + absolute(floor(end_u) - floor(u)) + absolute(floor(end_v) - floor(v))
        at = if_less(0, weight, origin[0] + floor(v) * origin[1] + 2 * floor(u), 0)
        offset = u - floor(u)
        # The lengths from one border of a sample, or of a line, to the next, and to the first of them.
        u_period, v_period = 1 / greater(absolute(du), 1e-30), 1 / greater(absolute(dv), 1e-30)
        next_u = if_less(du, 0, offset, 1 - offset) * u_period
        next_v = if_less(dv, 0, v - floor(v), 1 - (v - floor(v))) * v_period
        u_sign, v_step = if_less(du, 0, -1, 1), if_less(dv, 0, -origin[1], origin[1])
        start = spread(0)
        for _ in range(int(greatest(remaining))):
            stop = if_less(1, remaining, lesser(next_v, next_u), 1)
            # A piece is shared between its own sample and the next, by how far across the sample its middle lies.
            beyond = (stop - start) * (offset + 0.5 * du * (start + stop))
            within = stop - start - beyond
            store(places, 0, at)
            add_records(buffer, places, 0, 0, (lit * within, true * within, lit * beyond, true * beyond))
            # The edge goes on to the next line if that border comes first, and else to the next sample.
            at = at + if_less(1, remaining, if_less(next_v, next_u, v_step, 2 * u_sign), 0)
            offset = if_less(next_v, next_u, offset, offset - u_sign)
            later_u = if_less(next_v, next_u, next_u, next_u + u_period)
            next_v = if_less(next_v, next_u, next_v + v_period, next_v)
            next_u = later_u
            start = stop
            remaining = remaining - 1


@inlined
def _points(mesh: FloatArray, first: int, weight: Lanes) -> tuple[Lanes, Lanes]:
    """Return u and v of a flat mesh's points from `first` on, or zeros where there is no weight."""
    u = load_clamped(mesh, first, 0, mesh.size - 1)
    v = load_clamped(mesh, mesh.size // 3 + first, 0, mesh.size - 1)
    return if_less(0, weight, u, 0), if_less(0, weight, v, 0)


@kernel
def trace_facets(
    corners: FloatArray, centres: FloatArray, chosen: BoolArray, box: IntArray, geometry: SampleGeometry
) -> FloatArray:
    """Return the (lines, samples, 2) changes of both area factors along each line, over the padded box.

    The factors are the illuminated (gamma) and the true (sigma) area of the terrain, over a sample's slant area.

    Parameters
    ----------
    corners, centres : (3, rows + 1, columns + 1), (3, rows, columns)
        u, v and the look angle in radians. Each cell is four triangular facets round its centre.
    chosen, box : (rows, columns), (4,)
        Exactly as `cells_in_spans` returned them: the box is not checked.
    """
    rows, columns = chosen.shape
    top, left = box[0] - _PAD, box[2] - _PAD
    height, width = box[1] + _PAD - top, box[3] + _PAD + 1 - left
    buffer = np.zeros(height * width * 2)
    places = np.empty(WIDTH, np.int64)
    origin = -2 * (top * width + left), 2 * width
    # By kind, side and column, with empty columns at each end. A fifth side keeps the south of the row above.
    run = columns + 2 + WIDTH
    weights = np.zeros((2, 5, run))
    facets, rims, hubs = weights.reshape(-1), corners.reshape(-1), centres.reshape(-1)
    for i in range(rows + 1):
        for kind in range(2):
            for j in range(run):
                weights[kind, 4, j], weights[kind, 0, j] = weights[kind, 2, j], 0.0
        if i < rows:
            _weigh_facets(corners, centres, chosen, i, geometry, weights)
        north, south = i * (columns + 1), (i + 1) * (columns + 1)
        for edge in range(6 if i < rows else 1):
            if edge == 0:
                start, end, plus, minus = north, (rims, north + 1), 1, 4 * run + 1
            elif edge == 1:
                start, end, plus, minus = south, (rims, north), run + 1, 3 * run
            else:
                side, before = edge - 2, (edge + 1) % 4
                start = (south if side // 2 else north) + before // 2
                end, plus, minus = (hubs, i * columns), side * run + 1, before * run + 1
            _trace_edges(buffer, origin, columns + (edge == 1), (rims, start), end, (facets, plus, minus), places)
    return buffer.reshape(height, width, 2)


@kernel
def sum_changes(
    changes: FloatArray, box: IntArray, spans: IntArray, top: int, left: int, factors: Float32Array
) -> None:
    """Add the area factors, which are the running sums of `changes` along each line, to `factors`.

    Parameters
    ----------
    changes, box
        The result of `trace_facets`, and the box that it was given.
    spans : (lines, 2)
        Start and stop of the samples to fill, in each line from `top` on.
    factors : (lines, samples, 2)
        The gamma and sigma area factors of a window that starts at line `top` and sample `left`.
    """
    for line in range(max(box[0], top), min(box[1], top + len(spans))):
        row = changes[line - box[0] + _PAD]
        result = factors[line - top]
        first = box[2] - _PAD
        start = max(spans[line - top, 0], left)
        lit, true = 0.0, 0.0
        for sample in range(first, min(spans[line - top, 1], box[3], left + len(result))):
            lit += row[np.uint64(sample - first), 0]
            true += row[np.uint64(sample - first), 1]
            if sample >= start:
                result[np.uint64(sample - left), 0] += lit
                result[np.uint64(sample - left), 1] += true

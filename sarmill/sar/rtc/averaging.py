"""Averages radar samples over map pixels, each by its exact overlap with the pixel's image.

Image coordinates are (u, v): sample j of line i is the unit square that starts at (j, i). No polygon is clipped. Each
side of a pixel gives the part of a sample that lies to its right, signed by whether it runs up or down, and the parts
add up to the overlap. That has a closed form, which is evaluated for neighbouring samples side by side.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sarmill.sar.arrays import Float32Array, FloatArray, IntArray, UInt16Array
from sarmill.sar.kernel import inlined, kernel
from sarmill.sar.lanes import (
    WIDTH,
    Lanes,
    absolute,
    aligned,
    counting,
    evens,
    greater,
    greatest,
    if_less,
    least,
    lesser,
    load,
    load_clamped,
    odds,
    prefetch,
    spread,
    store,
    total,
)

#: Labels of samples and pixels, beside the sub-swath numbers between them.
INVALID, OUTSIDE = 0, 255
#: A bit in a sample's label that keeps it out of every average.
SKIP = 8
#: The highest number that a sub-swath can have: the bits below SKIP hold it, and in OUTSIDE they are all set.
MAX_SUBSWATH = SKIP - 2

_MAX_EXTENT = 16384.0  # samples or lines; a larger pixel is not terrain
_MAX_PIXEL = 2**20  # samples round one pixel
_TOUCH = 1e-9  # a smaller overlap is rounding
_UPRIGHT = 1e-13  # a side is taken to span at least this much of a sample and of a line
_STRIP = 64  # columns of pixels that are done from top to bottom, so that their samples stay in the cache

ByteArray = NDArray[np.uint8]
Point = tuple[float, float]
#: As `_side` returns it.
Side = tuple[float, float, float, float, float, float, float]


def average_pixels(
    mesh: FloatArray,
    terms: Float32Array,
    factors: Float32Array,
    labels: ByteArray,
    floor: float,
    min_coverage: float,
    flags: UInt16Array | None = None,
) -> tuple[Float32Array, ByteArray, UInt16Array]:
    """Average radar samples over map pixels, each by its overlap.

    Parameters
    ----------
    mesh : (2+, rows + 1, columns + 1)
        u and v of the pixels' corners, counted from the start of the three arrays below.
    terms, factors, labels : (terms, lines, samples), (lines, samples, 2), (lines, samples)
        Backscatter, the gamma and sigma area factors, and each sample's sub-swath, INVALID or OUTSIDE.
    floor, min_coverage
        A sample is used if its gamma factor reaches `floor`, and a pixel if used samples cover this share of it.
    flags : (lines, samples)
        Any bits that the samples carry.

    Returns
    -------
    means : (terms + 2, rows, columns)
        The terms over the gamma factor, then looks and the gamma-to-sigma ratio.
    labels, flags : (rows, columns)
        Each pixel's label, and the OR of the flags of all samples that it touches, whether they are used or not.
    """
    shape = mesh.shape[1] - 1, mesh.shape[2] - 1
    means = np.full((len(terms) + 2, *shape), np.nan, np.float32)
    mask = np.full(shape, OUTSIDE, np.uint8)
    pixel_flags = np.zeros(shape, np.uint16)
    sample_flags = np.zeros(0, np.uint16) if flags is None else np.append(flags, np.zeros(WIDTH, np.uint16))
    samples = terms.reshape(-1), factors.reshape(-1), labels.reshape(-1), sample_flags
    mesh = np.ascontiguousarray(mesh)
    _average_pixels(mesh, samples, (len(labels), labels.shape[1]), floor, min_coverage, means, mask, pixel_flags)
    return means, mask, pixel_flags


@inlined
def _side(start: Point, end: Point) -> Side:
    """Describe a side from its left end on, with its length counted from 0 to 1.

    Return u of that end, the extent in u and its inverse, the inverse extent in v, the line that the side would
    enter at length 0 and the one that it would leave there, and the signed extent in v from `start` to `end`.
    """
    (u, v), (right_u, right_v) = (start, end) if start[0] <= end[0] else (end, start)
    du = max(right_u - u, _UPRIGHT)
    per_line = 1 / math.copysign(max(abs(right_v - v), _UPRIGHT), right_v - v)
    return u, du, 1 / du, per_line, v - (per_line < 0), v - (per_line > 0), end[1] - start[1]


@inlined
def _right_of(side: Side, line: Lanes, ends: Lanes) -> Lanes:
    """Return the signed area to the right of a side, in the samples of a line that end at u = `ends`."""
    u, du, per_sample, per_line, entry, exit_, dv = side
    enters = lesser(greater((line - entry) * per_line, 0), 1)
    leaves = lesser(greater((line - exit_) * per_line, 0), 1)
    # Along the side the sample lies first wholly to its right, then partly, and then not at all.
    room = ends - u
    partly = lesser(greater((room - 1) * per_sample, enters), leaves)
    clear = lesser(greater(room * per_sample, enters), leaves)
    return dv * (partly - enters + (clear - partly) * (room - 0.5 * du * (partly + clear)))


@inlined
def _turn(a: Point, b: Point, c: Point) -> float:
    """Return twice the signed area of a triangle."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])


@inlined
def _extent(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Return the least and greatest of four coordinates; an empty interval if they are NaN or wild."""
    low = min(min(a, b), min(c, d))
    high = max(max(a, b), max(c, d))
    sound = abs(a + b + c + d) < 1e9 and high - low < _MAX_EXTENT
    return (low, high) if sound else (1e9, -1e9)


@inlined
def _corner(mesh: FloatArray, row: int, column: int) -> Point:
    return mesh[0, np.uintp(row), np.uintp(column)], mesh[1, np.uintp(row), np.uintp(column)]


@kernel
def _average_pixels(
    mesh: FloatArray,
    samples: tuple[Float32Array, Float32Array, ByteArray, UInt16Array],
    shape: tuple[int, int],
    floor: float,
    min_coverage: float,
    means: Float32Array,
    mask: ByteArray,
    pixel_flags: UInt16Array,
) -> None:
    """Fill the results of `average_pixels`. `samples` holds its four arrays flat, and WIDTH zeros after any flags."""
    terms, factors, labels, flags = samples
    lines, width = shape
    points = mesh.reshape(-1)
    below_floor = np.nextafter(floor, -1)
    # A pixel's runs of WIDTH samples: where each starts in the image, its overlaps, and its weights in the average.
    most_runs = _MAX_PIXEL // WIDTH + 3 * int(_MAX_EXTENT)
    starts, overlaps, weights = np.empty(most_runs, np.int64), aligned(most_runs * WIDTH), aligned(most_runs * WIDTH)
    for strip in range(0, mask.shape[1], _STRIP):
        for row in range(mask.shape[0]):
            for column in range(strip, min(strip + _STRIP, mask.shape[1])):
                a, b = _corner(mesh, row, column), _corner(mesh, row, column + 1)
                c, d = _corner(mesh, row + 1, column + 1), _corner(mesh, row + 1, column)
                below = (row + 2) * mesh.shape[2] + column
                prefetch(points, below)
                prefetch(points, mesh.shape[1] * mesh.shape[2] + below)
                left, right = _extent(a[0], b[0], c[0], d[0])
                top, bottom = _extent(a[1], b[1], c[1], d[1])
                is_inside = right > 0 and left < width and bottom > 0 and top < lines
                if not (is_inside and (right - left + 4) * (bottom - top + 4) < _MAX_PIXEL):
                    continue

                # A pixel whose sides cross is two triangles, which its diagonal parts.
                is_crossed = _turn(a, b, c) * _turn(a, c, d) < 0 and _turn(b, c, d) * _turn(b, d, a) < 0
                north, east, south, west = _side(a, b), _side(b, c), _side(c, d), _side(d, a)
                runs, whole = 0, spread(0)
                first = math.floor(left) if left >= 0 else math.floor(left / WIDTH) * WIDTH
                for sample in range(first, math.floor(right) + 1, WIDTH):
                    ends = counting(sample + 1)
                    for line in range(math.floor(top), math.floor(bottom) + 1):
                        here = spread(line)
                        one = _right_of(north, here, ends) + _right_of(east, here, ends)
                        other = _right_of(south, here, ends) + _right_of(west, here, ends)
                        if is_crossed:
                            diagonal = _right_of(_side(c, a), here, ends)
                            overlap = lesser(absolute(one + diagonal) + absolute(other - diagonal), 1)
                        else:
                            overlap = lesser(absolute(one + other), 1)
                        whole = whole + overlap
                        starts[np.uintp(runs)] = line * width + sample
                        store(overlaps, runs * WIDTH, if_less(width, ends, 0, overlap))
                        runs += (0 <= line < lines) & (0 <= sample < width)

                lowest, highest = spread(OUTSIDE), spread(0)
                ahead = int(d[1] - a[1]) * width + int(d[0] - a[0])  # to the samples of the pixel below
                looks, lit, true = spread(0), spread(0), spread(0)
                for run in range(runs):
                    at, overlap = starts[np.uintp(run)], load(overlaps, run * WIDTH)
                    prefetch(labels, at + ahead)
                    prefetch(factors, 2 * (at + ahead))
                    prefetch(factors, 2 * (at + ahead + WIDTH))
                    label = load_clamped(labels, at, 0, labels.size - 1)
                    pairs = (
                        load_clamped(factors, 2 * at, 0, factors.size - 1),
                        load_clamped(factors, 2 * at + WIDTH, 0, factors.size - 1),
                    )
                    gamma, sigma = evens(pairs[0], pairs[1]), odds(pairs[0], pairs[1])
                    lowest = lesser(if_less(_TOUCH, overlap, label, OUTSIDE), lowest)
                    highest = greater(if_less(_TOUCH, overlap, label, 0), highest)
                    used = if_less(label, SKIP, if_less(below_floor, gamma, overlap, 0), 0)
                    store(weights, run * WIDTH, if_less(_TOUCH, used, used / gamma, 0))
                    looks = if_less(_TOUCH, used, looks + used, looks)
                    lit = if_less(_TOUCH, used, lit + used * gamma, lit)
                    true = if_less(_TOUCH, used, true + used * sigma, true)

                bits = np.uint16(0)
                for run in range(runs if flags.size else 0):
                    for lane in range(WIDTH):
                        touched = np.uint16(overlaps[np.uintp(run * WIDTH + lane)] > _TOUCH)
                        bits |= touched * flags[np.uintp(starts[np.uintp(run)] + lane)]
                pixel_flags[row, column] = bits
                winner = int(least(lowest))
                if winner < greatest(highest):
                    winner = _majority_subswath(labels, starts, overlaps, runs)
                area = total(looks)
                is_covered = area > 0 and area >= min_coverage * total(whole) - 1e-6
                subswath = winner & (SKIP - 1) if is_covered else INVALID
                mask[row, column] = OUTSIDE if winner == OUTSIDE else subswath
                if not is_covered:
                    continue

                means[-2, row, column], means[-1, row, column] = area, total(lit) / total(true)
                for plane in range(len(means) - 2):
                    sums = spread(0)
                    for run in range(runs):
                        weight = load(weights, run * WIDTH)
                        at = plane * labels.size + starts[np.uintp(run)]
                        prefetch(terms, at + ahead + WIDTH // 2)
                        values = load_clamped(terms, at, 0, terms.size - 1)
                        sums = if_less(0, weight, sums + weight * values, sums)
                    means[plane, row, column] = total(sums) / area


@kernel
def _majority_subswath(labels: ByteArray, starts: IntArray, overlaps: FloatArray, runs: int) -> int:
    """Return INVALID if any touched sample is, or else the sub-swath with most of them; the lowest wins a tie."""
    most, winner = 0, OUTSIDE
    for candidate in range(MAX_SUBSWATH + 1):
        votes = 0
        for k in range(runs * WIDTH):
            if overlaps[k] > _TOUCH and labels[starts[k // WIDTH] + k % WIDTH] & (SKIP - 1) == candidate:
                votes += 1
        if votes > most and winner != INVALID:
            most, winner = votes, candidate
    return winner

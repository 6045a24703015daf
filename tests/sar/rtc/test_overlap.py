"""The kernels against polygons clipped by shapely, and on input that no terrain gives."""

import numpy as np
import pytest
import shapely

from sarmill.sar.rtc import overlap
from sarmill.sar.rtc.averaging import SKIP, average_pixels
from sarmill.sar.rtc.shadow import skip_shadow

SIDE = 12
SAMPLES = np.array([[shapely.box(j, i, j + 1, i + 1) for j in range(SIDE)] for i in range(SIDE)])
EVERYWHERE = np.tile([0, SIDE], (SIDE, 1))
GEOMETRY = overlap.SampleGeometry(1000.0, 2.0, 3.0, 0.0, 1.0)


def clipped(*points):
    return shapely.area(shapely.intersection(SAMPLES, shapely.Polygon(points)))


def corners(seed, shape):
    """Points in and round the image. A third of the seeds put them on sample edges and corners."""
    points = np.random.default_rng(seed).uniform(-2, SIDE + 2, shape)
    return points if seed % 3 else np.round(points / 2) * 2


def average(mesh, terms, labels=None, factors=None, coverage=0.0):
    labels = np.ones((SIDE, SIDE), np.uint8) if labels is None else labels
    factors = np.ones((SIDE, SIDE, 2), np.float32) if factors is None else factors
    return average_pixels(np.array(mesh, float), terms.astype(np.float32), factors, labels, 1e-3, coverage)[:2]


def area_factors(mesh, centres):
    factors = np.zeros((SIDE, SIDE, 2), np.float32)
    chosen, box = overlap.cells_in_spans(mesh, centres, EVERYWHERE, 0, 0.0)
    if chosen.any():
        overlap.sum_changes(overlap.trace_facets(mesh, centres, chosen, box, GEOMETRY), box, EVERYWHERE, 0, 0, factors)
    return factors


def test_pixel_weights_are_exact_overlaps():
    indicators, kinds = np.eye(SIDE**2).reshape(-1, SIDE, SIDE), set()
    for seed in range(150):
        mesh = corners(seed, (2, 2, 2))
        a, b, c, d = mesh[:, 0, 0], mesh[:, 0, 1], mesh[:, 1, 1], mesh[:, 1, 0]
        if simple := shapely.Polygon([a, b, c, d]).is_valid:
            expected = clipped(a, b, c, d)
        elif seed % 3:
            expected = np.minimum(clipped(a, b, c) + clipped(a, c, d), 1)
        else:
            continue
        means = np.nan_to_num(average(mesh, indicators)[0][:, 0, 0])
        np.testing.assert_allclose(means[:-2] * means[-2], expected.ravel(), atol=1e-6, err_msg=str(seed))
        kinds.add(simple)
    assert kinds == {True, False}


@pytest.mark.parametrize("seed", range(12))
def test_facets_share_their_areas_by_exact_overlap(seed):
    random = np.random.default_rng(seed)
    mesh = np.concatenate([corners(seed, (2, 3, 4)), random.normal(0, 0.01, (1, 3, 4))])
    centres = np.concatenate([random.uniform(0, SIDE, (2, 2, 3)), random.normal(0, 0.01, (1, 2, 3))])
    expected = np.zeros((SIDE, SIDE, 2))
    for i, j in np.ndindex(2, 3):
        centre, rim = centres[:, i, j], [mesh[:, i, j + 1], mesh[:, i, j], mesh[:, i + 1, j], mesh[:, i + 1, j + 1]]
        metres = np.array([2, 3, 1000 + 2 * centre[0]])
        for a, b in zip(rim, rim[1:] + rim[:1], strict=True):
            area = np.cross((a - centre) * metres, (b - centre) * metres)
            if area[2]:
                densities = np.array([max(-area[0], 0), np.linalg.norm(area)]) / abs(area[2])
                expected += clipped(centre[:2], a[:2], b[:2])[..., None] * densities

    np.testing.assert_allclose(area_factors(mesh, centres), expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([1, 1, 2, 2], 1),
        ([1, 2, 2, 2], 2),
        ([3, 3, 3, 0], 0),
        ([5, 5, 5, 5], 5),
        ([255] * 4, 255),
        ([255, 255, 255, 4], 4),
    ],
)
def test_mask_is_the_commonest_subswath_unless_a_sample_is_invalid(columns, expected):
    labels = np.zeros((SIDE, SIDE), np.uint8)
    labels[:, 2:6] = columns
    mesh = [[[2.9, 5.1], [2.9, 5.1]], [[1, 1], [3, 3]]]

    assert average(mesh, np.ones((1, SIDE, SIDE)), labels)[1][0, 0] == expected


@pytest.mark.parametrize(("west", "label"), [(-0.9, 1), (-1.1, 0), (-4.5, 255)])
def test_a_pixel_needs_its_share_of_usable_samples(west, label):
    means, mask = average([[[west, west + 4]] * 2, [[1, 1], [3, 3]]], np.ones((1, SIDE, SIDE)), coverage=0.75)

    assert mask[0, 0] == label
    assert np.isfinite(means).all() == (label == 1)


@pytest.mark.parametrize("seed", range(40))
def test_wild_coordinates_leave_the_sound_pixels_alone(seed):
    random = np.random.default_rng(seed)
    rows, columns = np.indices((7, 7)) * 1.7 + 0.3
    sound = np.stack([columns, rows, columns * 1e-3])
    mesh, centres = sound.copy(), (sound[:, 1:, 1:] + sound[:, :-1, :-1]) / 2
    wild = [np.nan, np.inf, -np.inf, 1e300, -1e18, 3e9, 1e6, -900.0, 0.0, 5e-324]
    for array in (mesh, centres):
        array[:, 3:] = np.where(
            random.random(array[:, 3:].shape) < 0.3, random.choice(wild, array[:, 3:].shape), array[:, 3:]
        )
    terms = random.random((1, SIDE, SIDE))

    spans = overlap.line_spans(mesh, 0, SIDE, SIDE)
    area_factors(mesh, centres)
    skip_shadow(mesh, np.zeros((SIDE, SIDE), np.uint8), (1.0, 0.0))

    assert ((spans >= 0) & (spans <= SIDE)).all()
    assert np.array_equal(average(mesh, terms)[0][:, :2], average(sound, terms)[0][:, :2])


@pytest.mark.parametrize("seed", range(20))
def test_pixels_that_tile_a_wide_image_share_out_each_sample_whole(seed):
    """They are many vectors wide, reach past every edge, and have a sample that is not a number beside them."""
    random = np.random.default_rng(seed)
    lines, samples = random.integers(1, 9), random.integers(1, 90)
    v, u = np.meshgrid(np.linspace(-3, lines + 3, 4), np.linspace(-20, samples + 20, 4), indexing="ij")
    mesh = np.stack([u, v]) + random.uniform(-0.9, 0.9, (2, 4, 4))
    terms = random.random((3, lines, samples), np.float32)
    flags = (1 << random.integers(0, 16, (lines, samples))).astype(np.uint16)
    factors, labels = np.ones((lines, samples, 2), np.float32), np.ones((lines, samples), np.uint8)
    terms[:, 0, 0], factors[0, 0], labels[0, 0] = np.nan, np.nan, 1 | SKIP

    means, _, found = average_pixels(mesh, terms, factors, labels, 1e-3, 0.0, flags)

    shares = np.nansum(means[:3].astype(float) * means[3], axis=(1, 2))
    assert shares == pytest.approx(np.nansum(terms, axis=(1, 2), dtype=float), rel=1e-6)
    assert np.nansum(means[3]) == pytest.approx(lines * samples - 1, rel=1e-6)
    boxes = np.array([[shapely.box(j, i, j + 1, i + 1) for j in range(samples)] for i in range(lines)])
    for i, j in np.ndindex(3, 3):
        pixel = shapely.Polygon(mesh[:, [i, i, i + 1, i + 1], [j, j + 1, j + 1, j]].T)
        assert found[i, j] == np.bitwise_or.reduce(flags[shapely.area(shapely.intersection(boxes, pixel)) > 1e-9])

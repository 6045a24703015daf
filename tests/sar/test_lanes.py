import os
import subprocess
import sys

import numpy as np
import pytest

from sarmill.sar import lanes
from sarmill.sar.kernel import kernel
from sarmill.sar.lanes import WIDTH, load, store

RANDOM = np.random.default_rng(0)


@kernel
def _mixed(values, results):
    a, b = load(values, 1), load(values, 1 + WIDTH)
    store(results[0], 0, 2 * a - b * np.float32(0.5) + lanes.counting(1) * a / 4)
    store(results[1], 0, lanes.if_less(a, b, a - 1, 7))
    store(results[2], 0, lanes.if_known(a, lanes.floor(lanes.absolute(a)), 7))
    store(results[3], 0, lanes.lesser(a, b) + lanes.greater(a, 0))
    store(results[4], 0, lanes.evens(a, b) - lanes.odds(b, b))
    return lanes.total(b), lanes.least(b), lanes.greatest(b), lanes.any_less(b, -99), lanes.any_less(a, b)


def test_each_lane_behaves_as_a_float_does():
    values = RANDOM.integers(-40, 40, 2 * WIDTH + 1) / 4
    values[1:3] = -50, np.nan
    a, b, results = values[1 : 1 + WIDTH], values[1 + WIDTH :], np.empty((5, WIDTH))
    assert _mixed(values, results) == (b.sum(), b.min(), b.max(), False, True)
    np.testing.assert_array_equal(results[0], 2 * a - b / 2 + np.arange(1, WIDTH + 1) * a / 4)
    np.testing.assert_array_equal(results[1], np.where(a < b, a - 1, 7))
    np.testing.assert_array_equal(results[2], np.nan_to_num(np.floor(abs(a)), nan=7))
    np.testing.assert_array_equal(results[3], np.fmin(a, b) + np.fmax(a, 0))
    np.testing.assert_array_equal(results[4], np.r_[a, b][::2] - np.r_[b, b][1::2])


@kernel
def _clamped(values, start):
    result = lanes.aligned(WIDTH)
    store(result, 0, lanes.load_clamped(values, start, 2, values.size - 3))
    return result


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_a_clamped_load_repeats_the_ends(dtype):
    values = (np.arange(20) - 5).astype(dtype)
    for start in range(-10, 25):
        found = _clamped(values, start)
        np.testing.assert_array_equal(found, values[np.clip(start + np.arange(WIDTH), 2, 17)])
        assert found.ctypes.data % (8 * WIDTH) == 0


@kernel
def _moved(source, starts, stored, added):
    a, b, c, d = lanes.load_records(source, starts, 1, 2)
    lanes.store_records(stored, 4 * np.arange(WIDTH), 0, 0, (a, b, c, d))
    lanes.add_records(added, starts, 1, 0, (d, c, b, a))


def test_records_move_to_and_from_their_lanes_even_if_they_overlap():
    source, starts = RANDOM.integers(0, 99, 12).astype(float), RANDOM.integers(0, 7, WIDTH + 1)
    stored, added, expected = np.empty(4 * WIDTH), np.zeros(12), np.zeros(12)
    _moved(source, starts, stored, added)
    places = starts[1:, None] + np.arange(4)
    np.add.at(expected, places, source[places + 2][:, ::-1])
    np.testing.assert_array_equal(stored.reshape(-1, 4), source[places + 2])
    np.testing.assert_array_equal(added, expected)


@pytest.mark.slow
@pytest.mark.skipif(WIDTH == 4, reason="this CPU's own vectors are the narrow ones")
def test_the_kernels_hold_on_a_cpu_with_narrow_vectors(tmp_path, request):
    names = "test_lanes.py", "test_spline.py", "test_lattice.py", "rtc/test_overlap.py", "static/test_layers.py"
    files = [request.path.parent / name for name in names]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    ran = subprocess.run([sys.executable, "-m", "pytest", *files], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout
    assert "1 skipped" in ran.stdout  # this test, so the vectors were narrow

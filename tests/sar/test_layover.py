"""The passes along a profile skip ground that is plainly clear, and must flag what a look at every point would."""

import numpy as np
import pytest

from sarmill.sar.layover import LAYOVER, SHADOW, _flag_layover, _flag_shadow


def profile(seed):
    """Mostly rising values, with short and long falls and some level steps."""
    random = np.random.default_rng(seed)
    steps = random.uniform(0.1, 0.9, random.integers(1, 600))
    for first in random.integers(0, steps.size, 5):
        steps[first : first + random.choice([1, 2, 20])] *= random.choice([-3, -1, 0])
    return 200 + np.cumsum(steps)


def marked(samples, is_flagged, flag):
    flags = np.zeros(800, np.int8)
    for k in np.flatnonzero(is_flagged):
        ends = samples[k - 1 : k + 1] if k and is_flagged[k - 1] else samples[k : k + 1]
        flags[int(ends.min() + 0.5) : int(ends.max() + 0.5) + 1] = flag
    return flags


def is_under_an_earlier_one(values):
    return np.r_[False, values[1:] <= np.maximum.accumulate(values)[:-1]]


@pytest.mark.parametrize("seed", range(60))
def test_layover_is_where_range_fails_to_rise(seed):
    samples, flags = profile(seed), np.zeros(800, np.int8)
    _flag_layover(samples, np.ones(samples.size, np.uint8), flags)
    is_folded = is_under_an_earlier_one(samples) | is_under_an_earlier_one(-samples[::-1])[::-1]
    np.testing.assert_array_equal(flags, marked(samples, is_folded, LAYOVER))


@pytest.mark.parametrize("seed", range(60))
def test_shadow_is_where_the_look_angle_fails_to_rise(seed):
    tangents, flags = profile(seed), np.zeros(800, np.int8)
    samples = 1.3 * np.arange(tangents.size)
    _flag_shadow(samples, tangents, samples, 0.0, 1e9, True, flags)  # no point of the stripes falls on it
    np.testing.assert_array_equal(flags, marked(samples, is_under_an_earlier_one(tangents), SHADOW))

import numpy as np
import pytest

from sarmill.sar.lattice import fit_lattice


@pytest.mark.parametrize(("altitude", "size"), [(700e3, 200e3), (12e3, 9e3)], ids=["satellite", "aircraft"])
def test_the_error_stays_within_the_bound_everywhere(altitude, size):
    def distance(x, y, height):
        return [np.sqrt((x + 0.7 * altitude) ** 2 + (0.1 * y) ** 2 + (altitude - height) ** 2)]

    lattice, random = fit_lattice(distance, (0, 0, size, size), (-100, 4000), [1e-4]), np.random.default_rng(1)
    x, y, heights = random.uniform(0, size, 300), random.uniform(0, size, 200), random.uniform(-100, 4000, (200, 300))
    values = lattice.evaluate(x, y, heights)
    assert abs(values - distance(x, y[:, None], heights)).max() < 1e-4
    assert np.array_equal(lattice.evaluate(x[7:90], y[3:9], heights[3:9, 7:90]), values[:, 3:9, 7:90])


def test_a_bound_that_cannot_be_met_is_reported(caplog):
    fit_lattice(lambda x, y, height: [abs(x - 5001.3)], (0, 0, 1e5, 1e5), (0, 0), [1e-6])
    assert "too rough" in caplog.text

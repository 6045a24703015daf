import numpy as np
import pytest
from scipy import optimize

from sarmill.sar.xsp.gaussian import Gaussian, fit_gaussian
from sarmill.sar.xsp.parameters import MACS_WAVELENGTHS, azimuth_cutoff, cwave, macs

K_AZ, K_RG = (np.arange(51) - 25) * 0.00177, np.arange(460) * 0.00177


@pytest.mark.parametrize("seed", range(20))
def test_the_fit_agrees_with_scipy(seed):
    random, x = np.random.default_rng(seed), np.linspace(-0.25, 0.25, 126)

    def bell(x, height, centre, width):
        return height * np.exp(-(((x - centre) / width) ** 2))

    y = bell(x, *random.uniform((0.5, -0.1, 0.1), (1, 0.1, 0.4))) + random.normal(0, 0.03, x.size)
    wanted, covariance = optimize.curve_fit(bell, x, y, (1, 0, 0.25))
    assert fit_gaussian(x, y, Gaussian(1, 0, 0.25)) == pytest.approx([*wanted, covariance[2, 2] ** 0.5], abs=1e-5)


@pytest.mark.parametrize("wavelength", [120, 250, 400])
def test_cutoff_of_a_gaussian_spectrum(wavelength):
    k_az = (np.arange(201) - 100) * 0.00177
    spectrum = np.exp(-((k_az[:, None] * wavelength / (2 * np.pi)) ** 2)) * np.exp(-K_RG * 30)
    cutoff, error = azimuth_cutoff(spectrum, k_az)
    assert cutoff == pytest.approx(wavelength, rel=1e-3)
    assert error < 1e-3


@pytest.mark.parametrize("value", [0.0, -1.0, np.nan])
def test_no_cutoff_without_energy(value):
    assert np.isnan(azimuth_cutoff(np.full((51, 460), value), K_AZ)).all()


def test_macs_integrates_its_band():
    spectrum = np.zeros((51, 460), complex)
    spectrum[25, 22] = 3 + 1j  # 161 m
    spectrum[25 + 6, 22] = spectrum[25, 240] = 100  # beyond 600 m in azimuth, and shorter than 15 m
    wanted = [(3 + 1j) * 0.00177**2 * (longest > 161) for longest in MACS_WAVELENGTHS]
    assert macs(spectrum, K_AZ, K_RG) == pytest.approx(wanted)


def test_cwave_ignores_scale_and_mirrors_with_the_spectrum():
    spectrum = np.random.default_rng(0).random((51, 460)) * np.exp(40 * K_AZ)[:, None]
    found = cwave(spectrum, K_AZ, K_RG)
    assert cwave(50j * spectrum, K_AZ, K_RG) == pytest.approx(found)
    assert cwave(spectrum[::-1], K_AZ, K_RG) == pytest.approx(found * [1, -1, 1, -1, 1])
    assert found[0, 1] > 0
    assert np.isnan(cwave(0 * spectrum, K_AZ, K_RG)).all()

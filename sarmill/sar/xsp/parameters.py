"""The azimuth cut-off, MACS and CWAVE parameters of a cross-spectrum.

Each function takes a complex (k_az, k_rg) spectrum with its evenly spaced axes in rad/m: `k_az` centred on zero and
`k_rg` rising from zero.
"""

import math

import numpy as np

from sarmill.sar.arrays import AnyArray, FloatArray
from sarmill.sar.xsp.gaussian import Gaussian, fit_gaussian

CUTOFF_REACH, CUTOFF_GUESS = 500.0, 227.0  # metres
MACS_WAVELENGTHS = tuple(range(50, 300, 25))  # metres
MACS_AZIMUTH_LIMIT, MACS_RANGE_LIMIT = 2 * math.pi / 600, 2 * math.pi / 15
CWAVE_LOW, CWAVE_HIGH = 2 * math.pi / 600, 2 * math.pi / 25
CWAVE_SHAPE = (4, 5)


def azimuth_cutoff(spectrum: AnyArray, k_az: FloatArray) -> tuple[float, float]:
    """Fit a * exp(-(pi y / cutoff)^2) to the covariance at azimuth lags y under 500 m.

    Returns the cut-off in metres and its standard error as a fraction of it. Both are NaN if the fit fails.
    """
    half = np.asarray(spectrum.real, float)
    if half.shape[0] % 2 == 0:
        half = np.concatenate([half, half[:1]])
    # The zero range lag is the sum over the whole plane, without its highest row and column.
    profile = (half[:, :-1].sum(axis=1) + half[::-1, 1:].sum(axis=1))[:-1]
    if profile.size < 4 or not np.isfinite(profile).all():
        return math.nan, math.nan
    covariance = np.fft.ifft(np.fft.ifftshift(profile)).real
    lags = np.asarray(np.fft.fftfreq(profile.size, (k_az[1] - k_az[0]) / (2 * np.pi)), float)
    near, start = abs(lags) < CUTOFF_REACH, Gaussian(1, 0, CUTOFF_GUESS / np.pi)
    peak = covariance.max()
    fit = fit_gaussian(lags[near], covariance[near] / peak, start, fixed_centre=True) if peak > 0 else None
    # A covariance that is one spike, or level, leaves the width undetermined.
    if fit is None or fit.width_error >= 1000 * fit.width or fit.width > 100 * CUTOFF_REACH:
        return math.nan, math.nan
    return np.pi * fit.width, fit.width_error / fit.width


def macs(spectrum: AnyArray, k_az: FloatArray, k_rg: FloatArray) -> AnyArray:
    """Return the complex integral near the range axis, from 15 m up to each of `MACS_WAVELENGTHS`."""
    profile = spectrum[abs(k_az) < MACS_AZIMUTH_LIMIT].sum(axis=0, dtype=complex) * (k_az[1] - k_az[0]) * k_rg[1]
    return np.array(
        [profile[(k_rg > 2 * np.pi / longest) & (k_rg < MACS_RANGE_LIMIT)].sum() for longest in MACS_WAVELENGTHS]
    )


def cwave(spectrum: AnyArray, k_az: FloatArray, k_rg: FloatArray) -> FloatArray:
    """Return the (4, 5) projections of the normalised |spectrum| on Gegenbauer polynomials and harmonics.

    The basis is the one in Ifremer's products, which is not orthonormal. A spectrum without energy gives NaN.
    """
    x, y = np.meshgrid(k_rg, k_az)
    ring = (np.hypot(x, y) > CWAVE_LOW) & (np.hypot(x, y) < CWAVE_HIGH)
    x, y, energy = x[ring], y[ring], abs(spectrum[ring]).astype(float)
    if not energy.sum() > 0:
        return np.full(CWAVE_SHAPE, np.nan)
    decades, spread = math.log10(CWAVE_HIGH / CWAVE_LOW), CWAVE_HIGH**2 - 4 * CWAVE_LOW**2
    stretched = (12 * x**4 + (CWAVE_HIGH**2 - 16 * CWAVE_LOW**2) * x**2) / spread + y**2
    u = np.clip(np.log10(stretched / CWAVE_LOW**2) / decades - 1, -1, 1)
    degree = np.arange(4)[:, None]
    gegenbauer = np.stack([np.ones_like(u), 3 * u, 7.5 * u**2 - 1.5, 17.5 * u**3 - 7.5 * u])  # of order 3/2
    radial = gegenbauer * np.sqrt(1 - u**2) * (degree + 1.5) / ((degree + 1) * (degree + 2))
    angle = 2 * np.arctan2(y, x)
    harmonics = np.stack(
        [np.full_like(u, 0.5**0.5), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    )
    weights = energy / energy.sum() * math.sqrt(2 / decades) * math.sqrt(2 / np.pi) / np.hypot(x, y)
    return np.asarray(np.einsum("ik,jk->ij", radial * weights, harmonics))

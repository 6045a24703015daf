"""The radar's impulse response, as the power spectrum that it gives to white speckle."""

from dataclasses import dataclass

import numpy as np

from sarmill.sar.arrays import FloatArray

#: Below this fraction of its peak a response is out of band, and dividing by it would only raise noise.
BAND_EDGE = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """(n,) `power` along one axis at (n,) rising `frequencies`, in cycles per pixel."""

    frequencies: FloatArray
    power: FloatArray

    @classmethod
    def of_window(cls, coefficient: float, bandwidth: float) -> "Response":
        """Return the square of a generalised Hamming window over `bandwidth` cycles per pixel.

        EW's azimuth window falls to zero, so the response is held at `BAND_EDGE` to bound the gain.
        """
        frequencies = np.linspace(-bandwidth / 2, bandwidth / 2, 1025)
        power = (coefficient + (1 - coefficient) * np.cos(2 * np.pi * frequencies / bandwidth)) ** 2
        power = np.maximum(power, 1.001 * BAND_EDGE)
        return cls(frequencies, power / (power.mean() * bandwidth))

    def gains(self, frequencies: FloatArray, floor: float) -> FloatArray:
        """Return 1 / sqrt(power), or 0 outside the table and where the power is under `floor` times its peak."""
        power = np.interp(frequencies, self.frequencies, self.power, left=0, right=0)
        usable = (power >= floor * self.power.max()) & (power > 0)
        return np.asarray(usable / np.sqrt(np.where(usable, power, 1)))


@dataclass(frozen=True)
class ImpulseResponse:
    """The response along each axis, with the Doppler centroid at zero frequency."""

    azimuth: Response
    range: Response

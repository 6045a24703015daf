"""The samples of a TOPS burst as area projection takes them: calibrated, denoised, and labelled usable or not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sarmill.sar.arrays import AnyArray, Float32Array, IntArray
from sarmill.sar.kernel import kernel
from sarmill.sar.layover import SHADOW
from sarmill.sar.radar import RadarGrid
from sarmill.sar.rtc.averaging import INVALID, OUTSIDE, SKIP, ByteArray
from sarmill.sar.rtc.samples import SampleWindow

_USABLE = 1  # the label of the only sub-swath


@dataclass(frozen=True, eq=False)
class BurstChannel:
    """One polarisation. Its beta0 is max(|DN|^2 - noise, 0) / beta_naught^2, clipped in each sample."""

    #: (lines, samples, 2) int16 digital numbers, real part first.
    pixels: AnyArray
    beta_naught: float
    #: The noise, in squared digital numbers, is the outer product of these (lines,) and (samples,) arrays.
    azimuth_noise: Float32Array
    range_noise: Float32Array


@dataclass(frozen=True, eq=False)
class BurstSamples:
    """Gives a `Geocoder` one plane of beta0 for each channel."""

    radar: RadarGrid
    channels: Mapping[str, BurstChannel]
    #: The lines and the samples that hold an image. The rest is left out of every average.
    valid: tuple[range, range]
    #: (lines, samples) int8 layover and shadow. If it is given, samples in shadow are left out too.
    mask: AnyArray | None = None
    looks: int = 1

    @property
    def plane_count(self) -> int:
        return len(self.channels)

    def unpack(self, planes: Float32Array) -> dict[str, AnyArray]:
        """Return each channel's plane by its name."""
        return dict(zip(self.channels, planes, strict=False))

    def window(self, top: int, left: int, width: int, spans: IntArray) -> SampleWindow:
        """Return the samples inside the spans, as `Samples.window` does."""
        planes = np.empty((self.plane_count, len(spans), width), np.float32)
        for plane, channel in zip(planes, self.channels.values(), strict=True):
            gain = np.float32(channel.beta_naught**-2)
            _beta0(channel.pixels, channel.azimuth_noise, channel.range_noise, gain, spans, top, left, plane)
        labels = np.full((len(spans), width), OUTSIDE, np.uint8)
        lines, samples = self.valid
        mask = np.zeros((0, 0), np.int8) if self.mask is None else self.mask
        _label(mask, (lines.start, lines.stop, samples.start, samples.stop), spans, top, left, labels)
        return SampleWindow(planes, labels, None)


@kernel
def _beta0(
    pixels: AnyArray,
    azimuth_noise: Float32Array,
    range_noise: Float32Array,
    gain: np.float32,
    spans: IntArray,
    top: int,
    left: int,
    plane: Float32Array,
) -> None:
    """Fill `plane` with beta0, less the thermal noise and clipped at 0, inside the spans.

    Parameters
    ----------
    pixels : (burst's lines, burst's samples, 2)
        Digital numbers.
    azimuth_noise, range_noise : (burst's lines,), (burst's samples,)
        Their product is the noise power, in squared digital numbers.
    gain
        1 / betaNought^2.
    spans : (lines, 2)
        Start and stop sample of each line from `top` on.
    plane : (lines, samples)
        A window that starts at line `top` and sample `left`.
    """
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        if start >= stop:
            continue
        numbers = pixels[top + row, start:stop]
        noise = range_noise[start:stop]
        beta0 = plane[row, start - left : stop - left]
        noise_factor = azimuth_noise[top + row]
        for k in range(beta0.size):
            real = np.float32(numbers[k, 0])
            imaginary = np.float32(numbers[k, 1])
            signal = real * real + imaginary * imaginary - noise_factor * noise[k]
            beta0[k] = signal * gain if signal > 0 else np.float32(0)


@kernel
def _label(
    mask: AnyArray, valid: tuple[int, int, int, int], spans: IntArray, top: int, left: int, labels: ByteArray
) -> None:
    """Label each sample inside the spans as usable, or as invalid or in shadow and so to be skipped.

    Parameters
    ----------
    mask : (burst's lines, burst's samples)
        Layover and shadow. If it is empty, no sample counts as in shadow.
    valid
        The start and stop of the valid lines, and then of the valid samples.
    spans : (lines, 2)
        Start and stop sample of each line from `top` on.
    labels : (lines, samples)
        The output: a window that starts at line `top` and sample `left`.
    """
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        if start >= stop:
            continue
        labels[row, start - left : stop - left] = INVALID | SKIP
        start = max(start, valid[2])
        stop = min(stop, valid[3])
        if start >= stop or not valid[0] <= top + row < valid[1]:
            continue
        inside = labels[row, start - left : stop - left]
        inside[:] = _USABLE
        if mask.size:
            flags = mask[top + row, start:stop]
            for k in range(inside.size):
                inside[k] = _USABLE | SKIP if flags[k] & SHADOW else _USABLE

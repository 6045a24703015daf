"""The radar samples that geocoding averages: prepared in patches, and kept while neighbouring pixels need them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from sarmill.sar.arrays import AnyArray, Complex64Array, Float32Array, IntArray, UInt16Array
from sarmill.sar.radar import RadarGrid
from sarmill.sar.radar_table import RadarTable
from sarmill.sar.rtc.averaging import INVALID, OUTSIDE, SKIP, ByteArray
from sarmill.sar.rtc.covariance import Covariance, multilook, multilooked, remove_noise

PATCH = 512  # samples along a side; chunked images are read fastest if their chunks are this size
CACHE_BYTES = 192 * 2**20


@dataclass(frozen=True, eq=False)
class Image:
    """Single-look channels on one radar grid."""

    radar: RadarGrid
    #: Returns each channel on (lines, samples). It is called from many threads.
    read: Callable[[slice, slice], Mapping[str, Complex64Array]]
    #: (sub-swath, line, 2) start and stop of the valid samples. With no sub-swath, all are valid and in the first.
    valid_samples: IntArray
    #: Returns 16 bits for each sample of (lines, samples), given its channels; or None if no bit is set there.
    #: A map pixel gets the OR of its samples' bits.
    flags: Callable[[slice, slice, Mapping[str, Complex64Array]], UInt16Array | None] = lambda *window: None


class SampleWindow(NamedTuple):
    """Samples ready to be averaged."""

    planes: Float32Array  # (plane, lines, samples)
    labels: ByteArray  # (lines, samples)
    flags: UInt16Array | None  # (lines, samples); None if all are 0


class SampleSource(Protocol):
    """What a geocoder needs of an image. `Samples` says what each member means."""

    @property
    def radar(self) -> RadarGrid: ...

    @property
    def plane_count(self) -> int: ...

    @property
    def looks(self) -> int: ...

    def unpack(self, planes: Float32Array) -> dict[str, AnyArray]: ...

    def window(self, top: int, left: int, width: int, spans: IntArray) -> SampleWindow: ...


@dataclass(frozen=True)
class Preparation:
    """What is done to samples before they are geocoded."""

    covariance: Covariance
    #: The noise power to take from each channel named.
    noise: Mapping[str, RadarTable] = field(default_factory=dict)
    #: In azimuth and in range.
    looks: tuple[int, int] = (1, 1)
    skip_invalid: bool = False


class Samples:
    """An image's covariance planes and labels on `radar`, which is its grid after any looks."""

    def __init__(self, image: Image, preparation: Preparation) -> None:
        self.image = image
        self.preparation = preparation
        self.radar = multilooked(image.radar, preparation.looks)
        self.plane_count = preparation.covariance.plane_count
        #: The single-look samples in each of these.
        self.looks = preparation.looks[0] * preparation.looks[1]
        self._height, self._width = (PATCH // looks for looks in preparation.looks)
        kept = CACHE_BYTES // (self._height * self._width * (4 * self.plane_count + 1))  # flags add up to two bytes
        self._patch = lru_cache(maxsize=max(kept, 16))(self._prepare)

    def unpack(self, planes: Float32Array) -> dict[str, AnyArray]:
        """Return each term by name from (plane, ...), which may go on with other planes."""
        return self.preparation.covariance.unpack(planes)

    def forget(self) -> None:
        """Free the patches."""
        self._patch.cache_clear()

    def window(self, top: int, left: int, width: int, spans: IntArray) -> SampleWindow:
        """Return `width` samples of as many lines as there are spans, from line `top` and sample `left` on.

        `spans` has each line's start and stop sample. What lies beyond them may be left out and labelled OUTSIDE.
        """
        planes = np.empty((self.plane_count, len(spans), width), np.float32)
        labels = np.full((len(spans), width), OUTSIDE, np.uint8)
        flags = None
        for row in range(top // self._height * self._height, top + len(spans), self._height):
            first = max(row, top)
            last = min(row + self._height, top + len(spans))
            start = spans[first - top : last - top, 0].min()
            stop = spans[first - top : last - top, 1].max()
            for column in range(start // self._width * self._width, stop if start < stop else 0, self._width):
                near = max(column, start)
                far = min(column + self._width, stop)
                source = np.s_[..., first - row : last - row, near - column : far - column]
                target = np.s_[..., first - top : last - top, near - left : far - left]
                patch = self._patch(row, column)
                planes[target] = patch.planes[source]
                labels[target] = patch.labels[source]
                if patch.flags is not None:
                    if flags is None:
                        flags = np.zeros(labels.shape, np.uint16)
                    flags[target] = patch.flags[source]
        return SampleWindow(planes, labels, flags)

    def _prepare(self, row: int, column: int) -> SampleWindow:
        """Read the patch that starts at this line and sample of `radar`, remove its noise, and form its looks."""
        looks = self.preparation.looks
        down, across = looks
        lines = slice(row * down, min(row + self._height, self.radar.lines) * down)
        samples = slice(column * across, min(column + self._width, self.radar.samples) * across)
        channels = dict(self.image.read(lines, samples))
        radar = self.image.radar
        flags = self.image.flags(lines, samples, channels)
        if flags is not None:
            flags = _merge_looks(np.bitwise_or, flags, looks)
        with np.errstate(over="ignore", invalid="ignore"):
            for name, table in self.preparation.noise.items():
                noise = table.nearest_rows(radar.time(np.r_[lines]), radar.slant_range(np.r_[samples]))
                channels[name] = remove_noise(channels[name], noise)
            planes = multilook(self.preparation.covariance.planes(channels), looks)
        # The lowest label wins, so that one invalid sample makes its box of looks invalid.
        labels = _merge_looks(np.minimum, subswath_labels(self.image.valid_samples, lines, samples), looks)
        if self.preparation.skip_invalid:
            labels[labels == INVALID] = INVALID | SKIP
        if not (finite := np.isfinite(planes)).all():
            labels[~finite.all(axis=0)] = INVALID | SKIP
        return SampleWindow(planes, labels, flags)


def subswath_labels(valid_samples: IntArray, lines: slice, samples: slice) -> ByteArray:
    """Return the number of the first sub-swath that holds each sample of a window, or INVALID."""
    shape = lines.stop - lines.start, samples.stop - samples.start
    labels = np.full(shape, INVALID if len(valid_samples) else 1, np.uint8)
    columns = np.arange(shape[1], dtype=np.int16)
    for number in range(len(valid_samples), 0, -1):
        start, stop = np.clip(valid_samples[number - 1, lines] - samples.start, 0, shape[1]).astype(np.int16).T
        if (start < stop).any():
            labels[(columns >= start[:, None]) & (columns < stop[:, None])] = number
    return labels


def _merge_looks(merge: np.ufunc, values: AnyArray, looks: tuple[int, int]) -> AnyArray:
    """Reduce (lines, samples) in boxes of (azimuth, range) looks."""
    if looks == (1, 1):
        return values
    boxes = values.reshape(-1, looks[0], values.shape[1] // looks[1], looks[1])
    return np.asarray(merge.reduce(merge.reduce(boxes, axis=1), axis=-1))

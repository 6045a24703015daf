"""An RSLC's samples as bands for ISCE3 to average, and the GCOV's layers from those averages.

ISCE3 averages two sets of bands. The covariance planes are terrain-corrected, and unusable samples are left out.
The marks are averaged over all samples, on a grid that reaches past the image. That also gives each pixel's whole
area, against which its coverage is judged: from 0.24.4 on ISCE3 has no such rule of its own.

The marks are: 1 for an invalid sample; where there are several sub-swaths, 1 for a valid sample and its sub-swath's
number; then 1 for each flag that any sample has. ISCE3's own look-up of sub-swaths is not used, since in 0.24 it
goes wrong once the map grid covers only a part of the image.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sarmill.core.parallel import threaded_map
from sarmill.products.gcov.imagery import Frequency
from sarmill.sar.grid import Tile
from sarmill.sar.rtc.averaging import INVALID, OUTSIDE, SKIP
from sarmill.sar.rtc.covariance import Covariance
from sarmill.sar.rtc.geocoder import Geocoded
from sarmill.sar.rtc.samples import PATCH, Samples, SampleWindow
from sarmill.steps.isce3.rasters import EnviRaster

#: Samples by which the marks reach past each side of the image. ISCE3 drops a pixel that reaches further.
MARGIN = 100
#: An overlap of fewer looks than this is rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class RadarBands:
    """The bands on the radar grid, and 1 for each sample that is to be left out."""

    values: EnviRaster
    skipped: EnviRaster
    marks: EnviRaster
    #: The flag that each of the last marks stands for.
    flag_bits: tuple[int, ...]


@dataclass(frozen=True)
class MapBands:
    """What ISCE3 writes on the map grid. `factor` is None without terrain correction."""

    covariance: Covariance
    values: EnviRaster
    looks: EnviRaster
    factor: EnviRaster | None
    reached: EnviRaster
    marks: EnviRaster
    #: Each pixel's whole area, in looks.
    area: EnviRaster
    flag_bits: tuple[int, ...]
    #: The share of that area that usable samples must cover.
    min_coverage: float

    def __call__(self, tile: Tile) -> Geocoded | None:
        """Return a tile, or None if it lies clear of the image."""
        imaged = self.reached.read(*tile)[0] != OUTSIDE
        if not imaged.any():
            return None
        looks = self.looks.read(*tile)[0]
        area = self.area.read(*tile)[0]
        covered = (looks > 0) & ~(looks < self.min_coverage * area * (1 - 1e-6))  # both are float32
        marked_looks = self.marks.read(*tile) * area
        (invalid, *numbered), flagged = np.split(marked_looks, [len(marked_looks) - len(self.flag_bits)])
        subswath = np.ones(imaged.shape, np.uint8)
        if numbered:
            with np.errstate(invalid="ignore", divide="ignore"):
                subswath = np.rint(numbered[1] / numbered[0]).astype(np.uint8)
        flags = np.zeros(imaged.shape, np.uint16)
        for bit, overlap in zip(self.flag_bits, flagged, strict=True):
            flags[overlap > ROUNDING] |= np.uint16(bit)
        empty = np.full(imaged.shape, np.nan, np.float32)
        return Geocoded(
            terms=self.covariance.unpack(np.where(covered, self.values.read(*tile), empty)),
            looks=np.where(covered, looks, empty),
            gamma_to_sigma=np.where(covered, self.factor.read(*tile)[0], empty) if self.factor else empty,
            imaged=imaged,
            valid=imaged & covered & (invalid <= ROUNDING),
            subswath=subswath,
            flags=flags,
        )


def write_radar_bands(folder: Path, samples: Samples, threads: int) -> RadarBands:
    """Write the covariance planes, the marks and the samples to skip as rasters in a folder."""
    lines, width = samples.radar.lines, samples.radar.samples
    height = PATCH // samples.preparation.looks[0]
    strips = [slice(top, min(top + height, lines)) for top in range(0, lines, height)]

    def window(rows: slice) -> SampleWindow:
        return samples.window(rows.start, 0, width, np.tile([0, width], (rows.stop - rows.start, 1)))

    def flags_in(rows: slice) -> int:
        flags = window(rows).flags
        return 0 if flags is None else int(np.bitwise_or.reduce(flags, axis=None))

    present = np.bitwise_or.reduce(list(threaded_map(flags_in, strips, threads)))
    flag_bits = tuple(1 << place for place in range(16) if present >> place & 1)
    numbered = len(samples.image.valid_samples) > 1
    count = (3 if numbered else 1) + len(flag_bits)
    values = EnviRaster.create(folder / "radar.raw", (samples.plane_count, lines, width))
    all_marks = EnviRaster.create(folder / "radar_marks.raw", (count, lines + 2 * MARGIN, width + 2 * MARGIN), "uint8")
    skipped = EnviRaster.create(folder / "skipped.raw", (1, lines, width), "uint8")

    def store(rows: slice) -> None:
        planes, labels, flags = window(rows)
        left_out, number = (labels & SKIP) != 0, labels & ~np.uint8(SKIP)
        marks = [number == INVALID, number != INVALID, number] if numbered else [number == INVALID]
        marks += [np.zeros_like(left_out) if flags is None else flags & bit != 0 for bit in flag_bits]
        values.write(rows, np.where(left_out, 0, planes))
        padded = np.pad(np.array(marks, np.uint8), [(0, 0), (0, 0), (MARGIN, MARGIN)])
        all_marks.write(slice(rows.start + MARGIN, rows.stop + MARGIN), padded)
        skipped.write(rows, left_out[None])

    list(threaded_map(store, strips, threads))
    return RadarBands(values, skipped, all_marks, flag_bits)


def create_map_bands(folder: Path, radar: RadarBands, frequency: Frequency, rtc: bool, min_coverage: float) -> MapBands:
    """Create the empty rasters that ISCE3 fills. `rtc` says whether it corrects for terrain."""
    grid = frequency.grid
    return MapBands(
        frequency.covariance,
        EnviRaster.create(folder / "map.raw", (radar.values.shape[0], *grid.shape)),
        EnviRaster.create(folder / "looks.raw", (1, *grid.shape)),
        EnviRaster.create(folder / "factor.raw", (1, *grid.shape)) if rtc else None,
        EnviRaster.create(folder / "reached.raw", (1, *grid.shape), "uint8"),
        EnviRaster.create(folder / "map_marks.raw", (radar.marks.shape[0], *grid.shape)),
        EnviRaster.create(folder / "area.raw", (1, *grid.shape)),
        radar.flag_bits,
        min_coverage,
    )

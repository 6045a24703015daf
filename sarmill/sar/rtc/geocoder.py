"""Radiometric terrain correction (RTC) and geocoding by area projection, a block of map pixels at a time.

A block's pixels touch a run of samples on each line: its *span*. Only the terrain that falls on the spans is projected,
wherever on the map it lies, and only the spans are read. So no result depends on where the blocks are cut.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from sarmill.sar.arrays import AnyArray, BoolArray, Float32Array, FloatArray, IntArray, UInt16Array
from sarmill.sar.grid import Tile
from sarmill.sar.rtc import overlap
from sarmill.sar.rtc.averaging import INVALID, OUTSIDE, ByteArray, average_pixels
from sarmill.sar.rtc.projection import MapToRadar
from sarmill.sar.rtc.samples import SampleSource
from sarmill.sar.rtc.shadow import skip_shadow

SEARCH_SPACING = 80.0  # metres between the posts that find which terrain bears on a block
SEARCH_MARGIN = 30.0  # metres of slant range by which terrain may stray from them
BLOCK_BYTES = 64 * 2**20
MAX_CELLS = 512  # along a block's side


@dataclass(frozen=True)
class RtcOptions:
    """The choices in area projection."""

    correct_terrain: bool = True
    #: Terrain cells along each side of a pixel. Each cell makes four facets.
    upsampling: int = 2
    #: The least ratio of illuminated to slant-plane area in a sample that is used.
    floor: float = 1e-3
    min_coverage: float = 0.75
    skip_shadow: bool = False
    #: Divide by the terrain's true area, for sigma0, and not by its illuminated area, for gamma0.
    to_sigma0: bool = False


@dataclass(frozen=True)
class Geocoded:
    """A tile of an image on the map. Every array is (rows, columns), and floats are NaN without usable samples."""

    #: Float32 or complex64 by name, such as HHHV: gamma0, or beta0 without terrain correction.
    terms: dict[str, AnyArray]
    #: Single-look samples averaged, counting fractions.
    looks: Float32Array
    #: Sigma0 over gamma0; NaN without terrain correction.
    gamma_to_sigma: Float32Array
    #: Whether the pixel touches any sample.
    imaged: BoolArray
    #: Whether all those samples are valid, and the usable ones cover enough of the pixel.
    valid: BoolArray
    #: The sub-swath, counted from 1, of most of the samples. It means nothing unless the pixel is valid.
    subswath: ByteArray
    #: The OR of the samples' flags.
    flags: UInt16Array


class Geocoder:
    """Makes any tile of one image on the map. It may be called from many threads."""

    def __init__(
        self,
        map_to_radar: MapToRadar,
        samples: SampleSource,
        options: RtcOptions,
        block: int | None = None,
        terrain_to_radar: MapToRadar | None = None,
    ) -> None:
        """Prepare to geocode an image.

        Parameters
        ----------
        map_to_radar
            Places the pixels' corners in the image.
        samples
            The values to average, in beta0.
        options
            The choices in area projection.
        block
            Pixels along a block's side. By default, as many as fit BLOCK_BYTES.
        terrain_to_radar
            Places the terrain's facets in the image. By default `map_to_radar` does.
        """
        self.map_to_radar = map_to_radar
        self.terrain_to_radar = terrain_to_radar or map_to_radar
        self.samples = samples
        self.options = options
        #: Pixels along the side of the blocks in which a tile is made.
        self.block = block or self._block_that_fits()
        self._reach = map_to_radar.reach.buffer(2 * map_to_radar.grid.x_spacing + 100).wkb

    def __call__(self, tile: Tile) -> Geocoded | None:
        """Return a tile, or None if it lies clear of the image."""
        reach = shapely.from_wkb(self._reach)  # a geometry is not for sharing by threads
        grid = self.map_to_radar.grid
        blocks = [part for part in _split(tile, self.block) if reach.intersects(shapely.box(*grid.tile_bounds(part)))]
        if not blocks:
            return None
        top = tile[0].start
        left = tile[1].start
        shape = tuple(side.stop - side.start for side in tile)
        means = np.full((self.samples.plane_count + 2, *shape), np.nan, np.float32)
        labels = np.full(shape, OUTSIDE, np.uint8)
        flags = np.zeros(shape, np.uint16)
        for rows, columns in blocks:
            if (made := self._geocode(rows, columns)) is not None:
                at = np.s_[..., rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
                means[at], labels[at], flags[at] = made
        imaged = labels != OUTSIDE
        return Geocoded(
            terms=self.samples.unpack(means),
            looks=means[-2] * np.float32(self.samples.looks),
            gamma_to_sigma=means[-1] if self.options.correct_terrain else np.full_like(means[-1], np.nan),
            imaged=imaged,
            valid=imaged & (labels != INVALID),
            subswath=labels,
            flags=flags,
        )

    def _block_that_fits(self) -> int:
        """Return the largest power of two, in pixels along a side, whose block of samples fits BLOCK_BYTES."""
        per_pixel = self.map_to_radar.grid.x_spacing * self.map_to_radar.grid.y_spacing / self.map_to_radar.sample_area
        per_sample = 2 * (25 + 4 * self.samples.plane_count)  # bytes; a turned block needs a window twice its area
        side = min(math.sqrt(BLOCK_BYTES / (per_pixel * per_sample)), MAX_CELLS / max(self.options.upsampling, 2))
        return 1 << max(int(math.log2(side)), 0)

    def _geocode(self, rows: slice, columns: slice) -> tuple[Float32Array, ByteArray, UInt16Array] | None:
        """Return a block's (plane + 2, rows, columns) means, its labels and its flags, or None if it touches no sample.

        The last two planes are the looks and the gamma-to-sigma factor.
        """
        corners = self.map_to_radar.mesh(_posts(rows), _posts(columns))
        top, spans = self._spans(corners)
        if not len(spans):
            return None
        left = int(spans[:, 0].min())
        width = int(spans[:, 1].max() - spans[:, 0].min())
        origin = np.array([left, top, 0.0])[:, None, None]
        terms, labels, flags = self.samples.window(top, left, width, spans)
        if self.options.correct_terrain:
            factors = self._area_factors(rows, columns, top, left, spans)
            floor = self.options.floor
        else:
            factors = np.ones((*labels.shape, 2), np.float32)
            floor = 0.0
        if self.options.to_sigma0:
            factors[..., 0] = factors[..., 1]
        terms = self._numerators(terms, factors)
        if self.options.skip_shadow:
            around = self.map_to_radar.mesh(*(_posts(side) for side in self._with_halo(rows, columns, 1)))
            skip_shadow(around - origin, labels, self.map_to_radar.outward)
        return average_pixels(corners - origin, terms, factors, labels, floor, self.options.min_coverage, flags)

    def _numerators(self, planes: Float32Array, factors: Float32Array) -> Float32Array:
        """Return the (plane, lines, samples) values to divide by the gamma factor and average: the image's own."""
        return planes

    def _spans(self, corners: FloatArray) -> tuple[int, IntArray]:
        """Return the first line that pixels touch, and from there the start and stop of the samples on each."""
        radar = self.samples.radar
        limits = np.nan_to_num([np.fmin.reduce(corners[1], axis=None), np.fmax.reduce(corners[1], axis=None) + 1])
        top, bottom = map(int, np.clip(limits, 0, radar.lines))
        spans = overlap.line_spans(corners, top, bottom - top, radar.samples)
        touched = np.flatnonzero(spans[:, 1])
        return (top + int(touched[0]), spans[touched[0] : touched[-1] + 1]) if touched.size else (top, spans[:0])

    def _area_factors(self, rows: slice, columns: slice, top: int, left: int, spans: IntArray) -> Float32Array:
        """Return (lines, samples, 2): illuminated and true terrain area over slant-plane area, inside the spans."""
        factors = np.zeros((len(spans), spans[:, 1].max() - left, 2), np.float32)
        step = 1 / self.options.upsampling
        down, across = (
            _posts(side, self.options.upsampling) for side in self._terrain_window(rows, columns, top, spans)
        )
        # Terrain that lies over a block can be far wider than the block, so it is taken in strips.
        height = max(2 * MAX_CELLS**2 // across.size, 8)
        for start in range(0, down.size - 1, height):
            strip = down[start : start + height + 1]
            corners = self.terrain_to_radar.mesh(strip, across)
            centres = self.terrain_to_radar.mesh(strip[:-1] + step / 2, across[:-1] + step / 2)
            chosen, box = overlap.cells_in_spans(corners, centres, spans, top, 0.0)
            if chosen.any():
                changes = overlap.trace_facets(corners, centres, chosen, box, self.map_to_radar.geometry)
                overlap.sum_changes(changes, box, spans, top, left, factors)
        return factors

    def _terrain_window(self, rows: slice, columns: slice, top: int, spans: IntArray) -> Tile:
        """Return the pixels, inside the grid or not, round all terrain that falls on the spans."""
        stride = max(round(SEARCH_SPACING / self.map_to_radar.grid.x_spacing), 1)
        down, across = (_posts(side)[::stride] for side in self._with_halo(rows, columns, stride))
        posts = self.terrain_to_radar.mesh(down, across)
        margin = SEARCH_MARGIN / self.map_to_radar.geometry.range_spacing
        chosen, _ = overlap.cells_in_spans(posts, posts[:, 1:, 1:].copy(), spans, top, margin)
        if not chosen.any():
            return rows, columns
        found_rows = down[:-1][chosen.any(axis=1)]
        found_columns = across[:-1][chosen.any(axis=0)]
        return (
            slice(int(found_rows[0]) - stride, int(found_rows[-1]) + 2 * stride),
            slice(int(found_columns[0]) - stride, int(found_columns[-1]) + 2 * stride),
        )

    def _with_halo(self, rows: slice, columns: slice, stride: int) -> Tile:
        """Return a block widened by the terrain that can lie over it or hide it, to multiples of `stride` pixels."""

        def widen(side: slice, pixels: float) -> slice:
            return slice(
                *(stride * int(end) for end in ((side.start - pixels) // stride, (side.stop + pixels) // stride + 1))
            )

        grid = self.map_to_radar.grid
        east, north = self.map_to_radar.halo
        return widen(rows, north / grid.y_spacing), widen(columns, east / grid.x_spacing)


def _posts(side: slice, per_pixel: int = 1) -> FloatArray:
    """Return the edges of a run of pixels, or of their subdivisions."""
    return np.arange(side.start * per_pixel, side.stop * per_pixel + 1) / per_pixel


def _split(tile: Tile, size: int) -> list[Tile]:
    rows, columns = (
        [slice(at, min(at + size, side.stop)) for at in range(side.start, side.stop, size)] for side in tile
    )
    return [(row, column) for row in rows for column in columns]

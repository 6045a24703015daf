"""A seeded NISAR RSLC over mountains, with its DEM."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
import rasterio
from rasterio.windows import Window

from sarmill.core.parallel import threaded_map
from sarmill.products.gcov import layout
from sarmill.products.layout import fixed_string
from sarmill.sar.arrays import AnyArray, Complex64Array, FloatArray
from sarmill.sar.footprint import outline
from sarmill.sar.geodesy import LIGHT_SPEED, to_cartesian
from sarmill.sar.grid import GEOGRAPHIC, MapGrid, Tile, reproject, snap_outward, zone_for
from sarmill.sar.orbit import Orbit
from sarmill.sar.radar import Acquisition, RadarGrid
from sarmill.simulate.backscatter import Landscape, speckle
from sarmill.simulate.dem import terrain_height

ORBIT_RADIUS, INCLINATION = 7_125_137.0, math.radians(98.4)
LINE_INTERVAL, MID_RANGE = 1 / 1520, 950e3
CENTRE_FREQUENCY = {"LSAR": {"A": 1.229e9, "B": 1.2935e9}, "SSAR": {"A": 3.2e9, "B": 3.23e9}}
CHUNK, STRIP, DEM_SPACING = 512, 64, 30.0
GAP_SAMPLES = 12
CO_POLAR_COHERENCE = 0.6


@dataclass(frozen=True)
class Options:
    """What to simulate. A 240 km frame at 20 MHz has 54 000 lines and 24 000 samples."""

    lines: int = 2048
    #: Of frequency A, or as many as it would have.
    samples: int = 1024
    longitude: float = 10.5
    latitude: float = 46.5
    ascending: bool = True
    look_side: Literal["left", "right"] = "left"
    instrument: Literal["LSAR", "SSAR"] = "LSAR"
    #: Frequency A's, in MHz. B has 5.
    bandwidth: int = 20
    channels: tuple[str, ...] = ("HH", "HV")
    channels_b: tuple[str, ...] = ()
    subswaths: int = 1
    relief: float = 1600.0
    #: With `uniform`, gamma0 is `backscatter.UNIFORM_GAMMA0` everywhere.
    uniform: bool = False
    #: Without speckle, each sample's power is exactly beta0 plus the noise.
    speckle: bool = True
    noise: float = 5e-4
    half_floats: bool = False
    compress: bool = False
    track: int = 52
    frame: int = 26
    #: The middle of the image.
    moment: datetime = datetime(2026, 3, 14, 5, 12, 30)
    seed: int = 0
    threads: int = 1


@dataclass(frozen=True)
class NisarScene:
    """The files, and the geometry of the first frequency."""

    rslc: Path
    dem: Path
    acquisition: Acquisition


def nisar_scene(folder: Path, **options: Any) -> NisarScene:
    """Write an RSLC and a DEM under it, with the given `Options`. Memory grows only with the swath's width."""
    wanted = Options(**options)
    folder.mkdir(parents=True, exist_ok=True)
    channels = {letter: names for letter, names in (("A", wanted.channels), ("B", wanted.channels_b)) if names}
    orbit = _orbit_over(wanted)
    acquisitions = {letter: Acquisition(orbit, _radar_grid(wanted, letter)) for letter in channels}
    scene = NisarScene(
        folder / "simulated_rslc.h5", folder / "simulated_rslc_dem.tif", next(iter(acquisitions.values()))
    )
    with h5py.File(scene.rslc, "w") as file:
        science = file.create_group(f"science/{wanted.instrument}")
        _store(science, _header(wanted, scene.acquisition, list(channels)), orbit.epoch)
        for letter, acquisition in acquisitions.items():
            _store(science, _band(wanted, letter, acquisition.radar, channels[letter]), orbit.epoch)
            _write_images(science[f"RSLC/swaths/frequency{letter}"], acquisition, channels[letter], wanted)
    _write_dem(scene.dem, scene.acquisition, wanted)
    return scene


def _mid_time(options: Options) -> float:
    return (options.moment - _midnight(options)).total_seconds()


def _midnight(options: Options) -> datetime:
    return datetime.combine(options.moment.date(), datetime.min.time())


def _bandwidth(options: Options, letter: str) -> float:
    return 1e6 * (options.bandwidth if letter == "A" else 5)


def _radar_grid(options: Options, letter: str) -> RadarGrid:
    own, main = (LIGHT_SPEED / (2 * 1.2 * _bandwidth(options, each)) for each in (letter, "A"))
    start, near = _mid_time(options) - options.lines / 2 * LINE_INTERVAL, MID_RANGE - options.samples / 2 * main
    return RadarGrid(
        start, LINE_INTERVAL, options.lines, near, own, round(options.samples * main / own), options.look_side
    )


def _circular_orbit(options: Options, node: float, phase: float) -> Orbit:
    half = 10 * math.ceil(options.lines * LINE_INTERVAL / 20 + 12)
    offsets = np.arange(-half, half + 1, 10.0)

    def position(seconds: FloatArray) -> FloatArray:
        along, turned = phase + math.sqrt(3.986004418e14 / ORBIT_RADIUS**3) * seconds, node - 7.292115e-5 * seconds
        plane = (np.cos(along) + 1j * np.sin(along) * math.cos(INCLINATION)) * np.exp(1j * turned)
        return ORBIT_RADIUS * np.column_stack([plane.real, plane.imag, np.sin(along) * math.sin(INCLINATION)])

    velocities = (position(offsets + 0.01) - position(offsets - 0.01)) / 0.02
    return Orbit(_midnight(options), _mid_time(options) + offsets, position(offsets), velocities)


def _orbit_over(options: Options) -> Orbit:
    """Turn the orbit's plane, and move along it, until the image's centre is at the place asked for."""
    target = to_cartesian(options.longitude, options.latitude, options.relief / 2)

    def miss(angles: FloatArray) -> FloatArray:
        acquisition = Acquisition(_circular_orbit(options, *angles), _radar_grid(options, "A"))
        return acquisition.locate(_mid_time(options), MID_RANGE, options.relief / 2) - target

    phase = math.radians(np.clip(options.latitude, -75, 75))
    phase = phase if options.ascending else math.pi - phase
    past_node = math.atan2(math.sin(phase) * math.cos(INCLINATION), math.cos(phase))
    angles = np.array([math.radians(options.longitude) - past_node, phase])
    for _ in range(40):
        if np.linalg.norm(error := miss(angles)) < 0.1:
            return _circular_orbit(options, *angles)
        slopes = np.column_stack([(miss(angles + step) - error) / 1e-6 for step in 1e-6 * np.eye(2)])
        angles -= np.clip(np.linalg.lstsq(slopes, error, rcond=None)[0], -0.2, 0.2)
    raise ValueError(f"a radar that looks {options.look_side} from this orbit cannot see latitude {options.latitude}")


def _table_axes(group: str, radar: RadarGrid) -> dict[str, object]:
    return {
        f"{group}/zeroDopplerTime": np.linspace(radar.start_time - 3, radar.time(radar.lines) + 3, 12),
        f"{group}/slantRange": np.linspace(radar.near_range - 2e4, radar.slant_range(radar.samples) + 2e4, 16),
    }


def _header(options: Options, acquisition: Acquisition, letters: list[str]) -> dict[str, object]:
    orbit, radar = acquisition.orbit, acquisition.radar
    identification = {
        "missionId": "NISAR",
        "instrumentName": f"simulated {options.instrument}",
        "productType": "RSLC",
        "productVersion": "1.0",
        "processingType": "NOMINAL",
        "processingDateTime": options.moment.isoformat(),
        "absoluteOrbitNumber": np.uint32(173 * 18 + options.track),
        "cycleNumber": np.uint16(19),
        "trackNumber": np.uint32(options.track),
        "frameNumber": np.uint16(options.frame),
        "lookDirection": options.look_side.capitalize(),
        "listOfFrequencies": letters,
        "plannedDatatakeId": ["simulated"],
        "plannedObservationId": ["simulated"],
        "diagnosticModeFlag": np.uint8(0),
        "isUrgentObservation": "False",
        "isMixedMode": "False",
        "isDithered": str(options.subswaths == 1),
    }
    parameters = "processingInformation/parameters"
    metadata = {
        "orbit/time": orbit.times,
        "orbit/position": orbit.positions,
        "orbit/velocity": orbit.velocities,
        "orbit/orbitType": "POE",
        "orbit/interpMethod": "Hermite",
        "attitude/time": orbit.times,
        "attitude/quaternions": np.tile([1.0, 0, 0, 0], (orbit.times.size, 1)),
        "attitude/eulerAngles": np.zeros((orbit.times.size, 3)),
        "attitude/attitudeType": "Custom",
        f"{parameters}/runConfigurationContents": "dry_troposphere_model: nodelay",
        f"{parameters}/referenceTerrainHeight": np.full(12, options.relief / 2, np.float32),
        **_table_axes(parameters, radar),
        **{f"calibrationInformation/{field.path}": np.complex64(0) for field in layout.CROSSTALK},
        **{f"processingInformation/algorithms/{field.path}": "none" for field in layout.SOURCE_ALGORITHMS},
    }
    swaths = {"zeroDopplerTime": radar.time(np.arange(radar.lines)), "zeroDopplerTimeSpacing": radar.line_interval}
    return _under("identification", identification) | _under("RSLC/metadata", metadata) | _under("RSLC/swaths", swaths)


def _band(options: Options, letter: str, radar: RadarGrid, channels: tuple[str, ...]) -> dict[str, object]:
    swath: dict[str, object] = {
        "slantRange": radar.slant_range(np.arange(radar.samples)),
        "slantRangeSpacing": radar.range_spacing,
        "listOfPolarizations": list(channels),
        "processedCenterFrequency": CENTRE_FREQUENCY[options.instrument][letter],
        "processedRangeBandwidth": _bandwidth(options, letter),
        "processedAzimuthBandwidth": 1200.0,
        "numberOfSubSwaths": np.uint8(options.subswaths),
    }
    for number, limits in enumerate(_subswaths(options, radar), 1):
        swath[f"validSamplesSubSwath{number}"] = np.tile(np.array(limits, np.uint32), (radar.lines, 1))
    calibration: dict[str, object] = {field.path: 0.0 for field in layout.BAND_CALIBRATION}
    calibration |= _table_axes("nes0", radar) | _table_axes("elevationAntennaPattern", radar)
    for channel in channels:
        calibration |= {
            f"{channel}/{field.path}": float(field.path == "scaleFactor") for field in layout.CHANNEL_CALIBRATION
        }
        calibration[f"nes0/{channel}"] = np.full((12, 16), options.noise, np.float32)
        calibration[f"elevationAntennaPattern/{channel}"] = np.ones((12, 16), np.complex64)
    parameters = f"RSLC/metadata/processingInformation/parameters/frequency{letter}"
    return {
        **_under(f"RSLC/swaths/frequency{letter}", swath),
        **_under(f"RSLC/metadata/calibrationInformation/frequency{letter}", calibration),
        **_table_axes(parameters, radar),
        f"{parameters}/dopplerCentroid": np.zeros((12, 16)),
    }


def _subswaths(options: Options, radar: RadarGrid) -> list[tuple[int, int]]:
    edges = np.linspace(0, radar.samples + GAP_SAMPLES, options.subswaths + 1).astype(int).tolist()
    return [(start, stop - GAP_SAMPLES) for start, stop in pairwise(edges)]


def _under(group: str, values: Mapping[str, object]) -> dict[str, object]:
    return {f"{group}/{name}": value for name, value in values.items()}


def _store(science: h5py.Group, values: Mapping[str, object], epoch: datetime) -> None:
    for name, value in values.items():
        science[name] = fixed_string(value) if isinstance(value, str | list) else value
        if name.endswith(("/zeroDopplerTime", "/time")):
            science[name].attrs["units"] = fixed_string(f"seconds since {epoch.isoformat()}")


def _write_images(group: h5py.Group, acquisition: Acquisition, channels: tuple[str, ...], options: Options) -> None:
    radar = acquisition.radar
    dtype = np.dtype([("r", "f2"), ("i", "f2")] if options.half_floats else "c8")
    storage = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if options.compress else {}
    chunks = min(CHUNK, radar.lines), min(CHUNK, radar.samples)
    images = [
        group.create_dataset(name, (radar.lines, radar.samples), dtype, chunks=chunks, **storage) for name in channels
    ]
    strips = [slice(first, min(first + STRIP, radar.lines)) for first in range(0, radar.lines, STRIP)]
    made = threaded_map(lambda lines: _samples(acquisition, lines, channels, options), strips, options.threads)
    for first in range(0, radar.lines, CHUNK):
        block = np.concatenate(list(islice(made, CHUNK // STRIP)), axis=1)
        for image, values in zip(images, block, strict=True):
            image[first : first + CHUNK] = values.view("f4").astype("f2").view(dtype) if options.half_floats else values


def _samples(acquisition: Acquisition, lines: slice, channels: tuple[str, ...], options: Options) -> Complex64Array:
    """Return (channel, lines, samples). HV and VH are one echo under their own noise, and HH and VV are correlated."""
    beta0 = Landscape(options.seed, options.relief, options.uniform).brightness(acquisition, lines)
    random = np.random.default_rng([options.seed, lines.start, acquisition.radar.samples])
    shape = beta0["like"].shape
    image = np.zeros((len(channels), *shape), np.complex64)
    like, cross = speckle(random, shape), speckle(random, shape)
    echo: AnyArray
    for values, name in zip(image, channels, strict=True):
        power, echo = (beta0["cross"], cross) if name in ("HV", "VH") else (beta0["like"], like)
        if name in ("VV", "RV", "LV"):
            echo = (CO_POLAR_COHERENCE * like + math.sqrt(1 - CO_POLAR_COHERENCE**2) * speckle(random, shape)).astype(
                np.complex64
            )
        if options.speckle:
            echo = echo * np.sqrt(power, dtype=np.float32) + speckle(random, shape) * math.sqrt(options.noise)
        else:
            echo = echo / np.abs(echo) * np.sqrt(power + options.noise, dtype=np.float32)
        for start, stop in _subswaths(options, acquisition.radar):
            values[:, start:stop] = echo[:, start:stop]
    return image


def _write_dem(path: Path, acquisition: Acquisition, options: Options) -> None:
    """Write tile by tile, since a frame's DEM has a hundred million samples."""
    epsg = zone_for(options.longitude, options.latitude)
    rings = np.concatenate([outline(acquisition, height) for height in (0.0, options.relief)], axis=1)
    x, y = reproject(GEOGRAPHIC, f"EPSG:{epsg}", *rings)
    bounds = snap_outward((x.min() - 1200, y.min() - 1200, x.max() + 1200, y.max() + 1200), DEM_SPACING)
    grid = MapGrid.from_bounds(epsg, bounds, DEM_SPACING, DEM_SPACING)

    def heights(tile: Tile) -> FloatArray:
        places = grid.to_geographic(*np.meshgrid(grid.x[tile[1]], grid.y[tile[0]]))
        return terrain_height(*places, options.seed, options.relief)

    transform, tiles = rasterio.Affine(DEM_SPACING, 0, grid.west, 0, -DEM_SPACING, grid.north), grid.tiles(CHUNK, CHUNK)
    with rasterio.open(
        path, "w", "GTiff", grid.columns, grid.rows, 1, grid.crs, transform, "float32", tiled=True
    ) as file:
        for tile, values in zip(tiles, threaded_map(heights, tiles, options.threads), strict=True):
            file.write(values.astype(np.float32), 1, window=Window.from_slices(*tile))

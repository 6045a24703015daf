"""The native engine's step: covariance, terrain correction and geocoding."""

import h5py

from sarmill.config.gcov import GcovSettings
from sarmill.core.errors import InputError
from sarmill.core.version import __version__
from sarmill.products.gcov import layout
from sarmill.products.gcov.imagery import Frequency, write_imagery
from sarmill.products.gcov.layers import create_file
from sarmill.products.gcov.name import granule_name
from sarmill.products.gcov.provenance import Processing
from sarmill.products.layout import set_attributes
from sarmill.products.statistics import Summary
from sarmill.readers.rslc.contents import Contents, open_contents
from sarmill.readers.rslc.records import Band
from sarmill.sar import radar
from sarmill.sar.dem import Dem
from sarmill.sar.gcov.covariance import Covariance
from sarmill.sar.gcov.geocoder import BLOCK_BYTES, Geocoder, Method
from sarmill.sar.gcov.ionosphere import Delays, ionospheric_delays
from sarmill.sar.gcov.overlap import OUTSIDE
from sarmill.sar.gcov.projection import Projection, UnreachableGroundError
from sarmill.sar.gcov.samples import Preparation, Samples
from sarmill.sar.grid import MapGrid
from sarmill.sar.radar import Acquisition
from sarmill.steps.dem import StagedDem
from sarmill.steps.gcov.records import Frame, Imagery
from sarmill.steps.protocol import step
from sarmill.steps.records import Job


@step("gcov.geocode", version="1")
def geocode(frame: Frame, staged: StagedDem, job: Job, settings: GcovSettings) -> Imagery:
    """Write every frequency's imagery into a new product file."""
    rslc, dem, summaries = frame.rslc, staged.load(), {}
    path = job.folder / f"{granule_name(rslc, settings.crid, settings.centre_code, job.revision)}.h5"
    with open_contents(rslc) as source, create_file(path) as file:
        science = file.create_group(f"science/{rslc.instrument}")
        for band, grid in zip(rslc.bands, frame.grids, strict=True):
            with source.image(band) as image:
                samples = Samples(image, _preparation(source, band, settings))
                projection = _projection(frame, band, samples, grid, dem, settings)
                frequency = Frequency(band.name, grid, _covariance(band, settings), max(len(image.valid_samples), 1))
                geocoder = Geocoder(projection, samples, _method(settings))
                summaries[band.name] = write_imagery(science, frequency, geocoder, job.threads, settings.mantissa_bits)
                samples.forget()
            _finish(science[f"{layout.GRIDS}/{band.name}"], summaries[band.name], frame, band, settings)
    return Imagery(path, summaries, _processing(frame, settings))


def _covariance(band: Band, settings: GcovSettings) -> Covariance:
    return Covariance(band.channels, settings.full_covariance, settings.symmetrize)


def _preparation(source: Contents, band: Band, settings: GcovSettings) -> Preparation:
    noise = {name: table for name in band.channels if settings.remove_noise and (table := source.noise(band, name))}
    looks = settings.azimuth_looks, settings.range_looks
    return Preparation(_covariance(band, settings), noise, looks, settings.mask_subswaths)


def _method(settings: GcovSettings) -> Method:
    return Method(
        correct_terrain=settings.terrain_correction,
        upsampling=settings.terrain_upsampling,
        floor=10 ** (settings.min_area_factor_db / 10),
        min_coverage=settings.min_coverage,
        skip_shadow=settings.mask_shadow,
    )


def _projection(
    frame: Frame, band: Band, samples: Samples, grid: MapGrid, dem: Dem, settings: GcovSettings
) -> Projection:
    orbit, delays = frame.rslc.orbit, Delays()
    if frame.tec:
        both = ionospheric_delays(Acquisition(orbit, band.radar), frame.tec, band.centre_frequency)
        delays = Delays(
            both.azimuth if settings.tec_in_azimuth else None, both.range if settings.tec_in_range else None
        )
    try:
        return Projection(Acquisition(orbit, samples.radar), grid, dem, delays, settings.mask_shadow)
    except UnreachableGroundError as error:
        raise InputError(frame.rslc.path, f"{band.name}: {error}") from None


def _finish(group: h5py.Group, summaries: dict[str, Summary], frame: Frame, band: Band, settings: GcovSettings) -> None:
    if not set(summaries["mask"].counts) - {OUTSIDE}:
        raise InputError(frame.rslc.path, f"on this DEM, no sample of {band.name} falls inside the map grid")
    if not summaries["numberOfLooks"].real.count:
        cause = "its samples are not numbers or are masked, or it is too small to fill a pixel"
        raise InputError(frame.rslc.path, f"no pixel of {band.name} has enough usable samples: {cause}")
    if not settings.terrain_correction:
        set_attributes(group["rtcGammaToSigmaFactor"], {layout.MISSING: "terrain correction was off"})


def _processing(frame: Frame, settings: GcovSettings) -> Processing:
    covariances = [_covariance(band, settings) for band in frame.rslc.bands]
    return Processing(
        software=f"sarmill {__version__}",
        terrain_corrected=settings.terrain_correction,
        min_area_factor_db=settings.min_area_factor_db,
        terrain_upsampling=settings.terrain_upsampling,
        full_covariance=any(covariance.is_full for covariance in covariances),
        symmetrized=any(covariance.is_symmetrized for covariance in covariances),
        convergence_threshold=radar.TIME_TOLERANCE,
        max_iterations=radar.MAX_ITERATIONS,
        delta_range=0.0,
        memory_mode="blocks of the map grid",
        block_megabytes=(0, BLOCK_BYTES >> 20),
        dem_interpolation="natural cubic spline on 6 x 6 samples",
        looks=(settings.azimuth_looks, settings.range_looks),
        noise_removed=settings.remove_noise,
        shadow_masked=settings.mask_shadow,
        subswaths_masked=settings.mask_subswaths,
        tec_in_range=frame.tec is not None and settings.tec_in_range,
        tec_in_azimuth=frame.tec is not None and settings.tec_in_azimuth,
    )

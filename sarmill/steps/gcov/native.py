"""The native engine's step: covariance, terrain correction and geocoding."""

from sarmill.config.gcov import GcovSettings
from sarmill.core.errors import InputError
from sarmill.products.gcov import layout
from sarmill.products.gcov.imagery import Frequency, write_imagery
from sarmill.products.gcov.layers import create_file
from sarmill.products.gcov.name import granule_name
from sarmill.readers.rslc.contents import open_contents
from sarmill.readers.rslc.records import Band
from sarmill.sar.dem import Dem
from sarmill.sar.gcov.geocoder import Geocoder, Method
from sarmill.sar.gcov.ionosphere import Delays, ionospheric_delays
from sarmill.sar.gcov.projection import Projection, UnreachableGroundError
from sarmill.sar.gcov.samples import Samples
from sarmill.sar.grid import MapGrid
from sarmill.sar.radar import Acquisition
from sarmill.steps.dem import StagedDem
from sarmill.steps.gcov.engine import check_band, covariance_for, preparation_for, processing_for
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
                samples = Samples(image, preparation_for(source, band, settings))
                projection = _projection(frame, band, samples, grid, dem, settings)
                frequency = Frequency(band.name, grid, covariance_for(band, settings), max(len(image.valid_samples), 1))
                geocoder = Geocoder(projection, samples, _method(settings))
                summaries[band.name] = write_imagery(science, frequency, geocoder, job.threads, settings.mantissa_bits)
                samples.forget()
            check_band(science[f"{layout.GRIDS}/{band.name}"], summaries[band.name], frame, band, settings)
    return Imagery(path, summaries, processing_for(frame, settings))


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

"""Terrain correction and geocoding of a GCOV by ISCE3's area projection."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

from sarmill.config.gcov import GcovSettings
from sarmill.core.errors import InputError
from sarmill.core.version import __version__
from sarmill.products.gcov import layout
from sarmill.products.gcov.imagery import Frequency, write_imagery
from sarmill.products.gcov.layers import create_file
from sarmill.products.gcov.name import granule_name
from sarmill.products.gcov.provenance import Processing
from sarmill.products.statistics import Summary
from sarmill.readers.rslc.contents import open_contents
from sarmill.readers.rslc.records import Band
from sarmill.sar.gcov.ionosphere import Delays, ionospheric_delays
from sarmill.sar.gcov.samples import Samples
from sarmill.sar.geodesy import LIGHT_SPEED
from sarmill.sar.grid import MapGrid
from sarmill.sar.radar import Acquisition
from sarmill.steps.gcov.engine import check_band, preparation_for, processing_for
from sarmill.steps.gcov.records import Frame, Imagery
from sarmill.steps.isce3 import projection
from sarmill.steps.isce3.bands import create_map_bands, write_radar_bands
from sarmill.steps.isce3.child import call
from sarmill.steps.isce3.dem import DemFile
from sarmill.steps.isce3.geometry import check_orbit
from sarmill.steps.isce3.libraries import ISCE3_VERSION
from sarmill.steps.protocol import step
from sarmill.steps.records import Job

#: The options that may leave their defaults. Any other is refused, so a new one is never passed over.
HONOURED = {
    *("orbit", "tec", "tec_in_range", "tec_in_azimuth", "epsg", "spacing", "spacing_b", "bounds", "full_covariance"),
    *("symmetrize", "remove_noise", "range_looks", "azimuth_looks", "terrain_correction", "terrain_upsampling"),
    *("min_area_factor_db", "mask_subswaths", "cube_spacing", "mantissa_bits"),
}


@step("isce3.check-gcov", version="1")
def check(settings: GcovSettings) -> None:
    """Refuse the options that ISCE3 has no argument for."""
    if refused := sorted(settings.science().keys() - HONOURED):
        keys = ", ".join(f"gcov.{name}" for name in refused)
        raise InputError(keys, "the isce3 engine can only keep the default; use the native engine")


@step("isce3.geocode-gcov", version=f"1, ISCE3 {ISCE3_VERSION}")
def geocode(frame: Frame, dem: DemFile, job: Job, settings: GcovSettings) -> Imagery:
    """Write every frequency's imagery into a new product file."""
    rslc, summaries = frame.rslc, {}
    check_orbit(rslc.orbit, settings.orbit or rslc.path)
    path = job.folder / f"{granule_name(rslc, settings.crid, settings.centre_code, job.revision)}.h5"
    with open_contents(rslc) as source, create_file(path) as file:
        science = file.create_group(f"science/{rslc.instrument}")
        for band, grid in zip(rslc.bands, frame.grids, strict=True):
            with source.image(band) as image:
                samples = Samples(image, preparation_for(source, band, settings))
                task = _task(frame, band, samples, grid, dem, settings)
                summaries[band.name] = _write_frequency(science, band.name, samples, task, job)
            check_band(science[f"{layout.GRIDS}/{band.name}"], summaries[band.name], frame, band, settings)
    return Imagery(path, summaries, _as_done_by_isce3(processing_for(frame, settings)))


def _task(
    frame: Frame, band: Band, samples: Samples, grid: MapGrid, dem: DemFile, settings: GcovSettings
) -> projection.Task:
    orbit, delays = frame.rslc.orbit, Delays()
    if frame.tec:
        delays = ionospheric_delays(Acquisition(orbit, band.radar), frame.tec, band.centre_frequency)
    wavelength = LIGHT_SPEED / band.centre_frequency
    return projection.Task(Acquisition(orbit, samples.radar), wavelength, delays, grid, dem, settings)


def _write_frequency(
    science: h5py.Group, name: str, samples: Samples, task: projection.Task, job: Job
) -> dict[str, Summary]:
    covariance, settings = samples.preparation.covariance, task.settings
    with TemporaryDirectory(dir=job.folder) as folder:
        radar = write_radar_bands(Path(folder), samples, job.threads)
        samples.forget()
        mapped = create_map_bands(Path(folder), radar, task.grid, covariance, settings.terrain_correction)
        call(job, projection.project, task, radar, mapped)
        frequency = Frequency(name, task.grid, covariance, max(len(samples.image.valid_samples), 1))
        return write_imagery(science, frequency, mapped, job.threads, settings.mantissa_bits)


def _as_done_by_isce3(processing: Processing) -> Processing:
    return replace(
        processing,
        software=f"sarmill {__version__} with ISCE3 {ISCE3_VERSION}",
        convergence_threshold=projection.THRESHOLD,
        max_iterations=projection.ITERATIONS,
        delta_range=projection.DELTA_RANGE,
        memory_mode="auto",
        block_megabytes=projection.BLOCK_MEGABYTES,
        dem_interpolation="biquintic",
    )

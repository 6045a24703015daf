"""Gets granules onto this machine, again if need be, and clears downloads away after use."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from pydantic import TypeAdapter

from sarmill.catalog.database import open_database
from sarmill.catalog.granules import GranuleRecord, find_granules
from sarmill.catalog.jobs import find_jobs
from sarmill.catalog.records import JobRecord, Selection
from sarmill.config.settings import Settings
from sarmill.services.granules import Granule, fetch

_LISTING = TypeAdapter(Granule)


def listed(granule: Granule, product: str) -> GranuleRecord:
    """Return what an inbox or an archive lists as the catalog keeps it."""
    stamp = f"{granule.size}:{granule.checksum or granule.revised}"
    return GranuleRecord(product, granule.url, granule.name, stamp, listing=_LISTING.dump_python(granule, mode="json"))


def local_copy(granule: GranuleRecord, settings: Settings) -> Path:
    if granule.listing is None:
        return Path(granule.location)
    return fetch(_LISTING.validate_python(granule.listing), settings.cache_folder, settings.services)


def input_of(job: JobRecord, settings: Settings) -> Path:
    """Return a job's input: where it was, or else from wherever else that granule has been seen."""
    if not Path(job.source).exists():
        for granule in reversed(find_granules(open_database(settings), product=job.product, name=job.granule)):
            if "://" in granule.location or Path(granule.location).exists():
                return local_copy(granule, settings)
    return Path(job.source)


def release_downloads(paths: Iterable[Path], settings: Settings) -> None:
    """Delete those of the inputs that were downloaded and that no unfinished job needs."""
    downloads = {path for path in paths if path.parent.parent == settings.cache_folder / "granules"}
    if downloads:
        needed = find_jobs(open_database(settings), Selection(), ("running", "waiting"))
        for path in downloads - {Path(job.source) for job in needed}:
            shutil.rmtree(path.parent, ignore_errors=True)

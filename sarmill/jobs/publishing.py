"""Puts a finished product's files in their place and registers them, so that a crash at any point can be repaired.

The order is: note the intention in the job's row, move the files to a hidden stage, give them their names with the
main file last, register. The next holder of the series finishes or undoes a publication that it finds noted.
"""

import json
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from sarmill.catalog.database import Database
from sarmill.catalog.jobs import (
    Claim,
    forget_publication,
    pending_publications,
    record_pending_publication,
    renew_lease,
)
from sarmill.catalog.products import product_at, register_product, versions_of
from sarmill.catalog.records import MEDIA_TYPES, ProductFile, ProductRecord, Publication
from sarmill.core.errors import InputChangedError, InputError
from sarmill.core.files import flush_to_disk, sha256
from sarmill.core.provenance import Source
from sarmill.jobs.keys import changed_file
from sarmill.jobs.ownership import writable_folder
from sarmill.jobs.planning import PlannedJob
from sarmill.jobs.stac import item_path, sidecar_item
from sarmill.jobs.staging import staging
from sarmill.sar.grid import MapGrid
from sarmill.steps.records import Job, Package, PackageFile

log = logging.getLogger(__name__)


def publish(
    database: Database,
    claim: Claim,
    planned: PlannedJob,
    columns: Mapping[str, Any],
    job: Job,
    package: Package,
    sources: Sequence[Source],
    checksum: Callable[[Path], str],
) -> ProductRecord:
    """Publish and register all of a package's files, or none. `columns` are those of the job's row."""
    if changed := changed_file(planned.stamps):
        raise InputChangedError(f"{changed}: it changed while {planned.order.unit} was being made; run again")
    files = _files_of(package)
    described = tuple(_described(file, checksum) for file in files)
    publication = _publication(planned, job, package, described, sources, columns["plan"]["replaces"])
    item = PackageFile(job.folder / item_path(publication.path).name, "metadata", "application/geo+json")
    _check_names(database, claim, publication.path, [file.path.name for file in (*files, item)])
    item.path.write_text(json.dumps(sidecar_item(planned.order, publication, columns)))
    publication = publication.model_copy(update={"files": (*publication.files, _described(item, checksum))})

    folder = publication.path.parent
    confirm_lease = partial(record_pending_publication, database, claim, publication.model_dump(mode="json"))
    confirm_lease()
    try:
        writable_folder(folder, "the output folder")
        with staging(folder, claim, confirm_lease) as stage:
            for file in (*files, item):
                stage.take(file.path)
            confirm_lease()  # a long copy may have cost it
            for file in (*files[1:], item, files[0]):
                stage.reveal(file.path.name)
        flush_to_disk(folder)
    except (OSError, InputError):
        if product := recover_publication(database, claim, planned.request.settings.catalog.lease):
            return product
        raise
    return register_product(database, claim, claim.job_id, publication)


def recover_publication(database: Database, claim: Claim, lease: float) -> ProductRecord | None:
    """Register what an earlier attempt in this series had put in place, and clear away what it had not.

    Returns the claimed job's own product, if that is what was found.
    """
    for job in sorted(pending_publications(database, claim), key=lambda job: job.id == claim.job_id):
        publication = Publication.model_validate(job.pending)
        path = publication.path
        if path.parent.is_dir() and _clear_unless_whole(database, claim, publication, lease):
            log.info("%s was in place but not registered; it is now.", path.name)
            product = register_product(database, claim, job.id, publication)
            if job.id == claim.job_id:
                return product
        else:
            forget_publication(database, claim, job.id)
    return None


def clear_after_death(database: Database, claim: Claim, lease: float) -> bool:
    """Finish or undo the publication of a worker that died with this claim, and say whether it was finished."""
    try:
        return recover_publication(database, claim, lease) is not None
    except OSError:
        return False  # it stays noted for the series' next job


def _clear_unless_whole(database: Database, claim: Claim, publication: Publication, lease: float) -> bool:
    """Say whether a publication is in place. If it is not, remove the files of it that are, and no others."""
    path = publication.path
    with staging(path.parent, claim, partial(renew_lease, database, claim, lease)) as stage:
        stage.discard(f".{path.name}.part")  # as release 1.0.0 staged its files
        if _has_checksum(path, publication.sha256):
            return product_at(database, path) is None
        ours = [file.name for file in publication.files if _has_checksum(path.with_name(file.name), file.sha256)]
        if not publication.files and not path.exists():
            ours = [sidecar.name for sidecar in publication.sidecars]
        for name in ours:
            stage.discard(name)
    return False


def _has_checksum(path: Path, checksum: str | None) -> bool:
    return path.is_file() and sha256(path) == checksum


def _files_of(package: Package) -> list[PackageFile]:
    """Return every file of a package with its role, the main one first."""
    declared = {file.path: file for file in package.files}
    plain = [
        PackageFile(package.product),
        *([PackageFile(package.browse, "overview")] if package.browse else []),
        *(PackageFile(sidecar, "metadata") for sidecar in package.sidecars),
    ]
    return list(({file.path: file for file in plain} | declared).values())


def _described(file: PackageFile, checksum: Callable[[Path], str]) -> ProductFile:
    media_type = file.media_type or MEDIA_TYPES.get(file.path.suffix.lower())
    return ProductFile(file.path.name, file.role, media_type, checksum(file.path), file.path.stat().st_size)


def _check_names(database: Database, claim: Claim, path: Path, names: Sequence[str]) -> None:
    """Refuse a name that is taken, on disk or by a version whose file has been deleted."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(name, f"{claim.product} packages two files of this name")
    for version, _ in versions_of(database, claim.product, claim.series):
        for file in version.files:
            if file.name in names and version.path.parent == path.parent:
                cause = f"belongs to {version.version} already; each version's files need names of their own"
                raise InputError(path.with_name(file.name), cause)
    for name in names:
        if path.with_name(name).exists() or product_at(database, path.with_name(name)):
            remedy = "`sarmill catalog verify --repair` registers a sound product; else choose another output folder"
            raise InputError(path.with_name(name), f"is there already, from another catalog or job; {remedy}")


def _publication(
    planned: PlannedJob,
    job: Job,
    package: Package,
    described: tuple[ProductFile, ...],
    sources: Sequence[Source],
    replaces: int | None,
) -> Publication:
    """Return the record of a package as it will stand in the output folder."""
    settings = planned.request.settings
    order = planned.order
    out = settings.products_folder.resolve()
    folder = (out / package.folder).resolve()
    if not folder.is_relative_to(out):
        raise InputError(order.source, f"names a folder outside {out}")
    path = folder / package.product.name
    return Publication(
        path=path,
        sha256=str(described[0].sha256),
        size=described[0].size or 0,
        revision=job.revision,
        version=job.version,
        valid_from=job.valid_from or order.start,
        valid_to=None if job.valid_from else order.stop,
        browse=folder / package.browse.name if package.browse else None,
        sidecars=(*(folder / file.name for file in described[1:]), item_path(path)),
        folder=package.folder,
        properties={**package.properties, **_projection(order.grid)},
        sources=tuple(sources),
        deliver=bool(settings.publish.url or settings.publish.webhook),
        files=described,
        replaces=replaces,
    )


def _projection(grid: MapGrid | None) -> dict[str, object]:
    """Return a grid's properties in STAC's projection extension."""
    if grid is None:
        return {}
    transform = [grid.x_spacing, 0, grid.west, 0, -grid.y_spacing, grid.north]
    return {"proj:code": grid.crs, "proj:shape": grid.shape, "proj:bbox": grid.bounds, "proj:transform": transform}

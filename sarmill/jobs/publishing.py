"""Puts a finished product in its place and registers it, so that a crash at any point can be repaired.

The order is: note the intention in the job's row, place the sidecars, place the product under a hidden name, give
it its own name, register. The next holder of the series settles a note that it finds.
"""

import errno
import json
import logging
import os
import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sarmill.catalog.database import Database
from sarmill.catalog.jobs import Claim, announce_publication, forget_publication, unsettled_jobs
from sarmill.catalog.products import product_at, register_product
from sarmill.catalog.records import Product, Publication
from sarmill.core.errors import InputError
from sarmill.core.files import flush_to_disk, sha256
from sarmill.core.provenance import Source
from sarmill.jobs.planning import Plan
from sarmill.jobs.stac import item_path, stac_item
from sarmill.jobs.worker import writable_folder
from sarmill.sar.grid import MapGrid
from sarmill.steps.records import Job, Package

log = logging.getLogger(__name__)


def publish(
    database: Database, claim: Claim, plan: Plan, job: Job, package: Package, sources: Sequence[Source]
) -> Product:
    publication = _publication(plan, job, package, sources)
    path = publication.path
    if path.exists() or product_at(database, path):
        raise InputError(path, "is there already, from another catalog or job; choose another output folder")
    item = job.folder / item_path(path).name
    item.write_text(
        json.dumps(stac_item(plan.request.product, plan.order, publication).to_dict(include_self_link=False))
    )
    announce = partial(announce_publication, database, claim, publication.model_dump(mode="json"))
    announce()
    writable_folder(path.parent, "the output folder")
    try:
        for sidecar in filter(None, (package.browse, *package.sidecars, item)):
            _staged(sidecar, path).replace(path.with_name(sidecar.name))
        hidden = _staged(package.product, path)
    except OSError:
        announce()  # proves that they are still ours
        settle(database, claim)
        raise
    announce()  # a long copy may have cost the lease
    _rename_without_replacing(hidden, path)
    flush_to_disk(path.parent)
    return register_product(database, claim, claim.job_id, publication)


def settle(database: Database, claim: Claim) -> Product | None:
    """Register what an earlier attempt in this series had put in place, and clear away what it had not.

    Returns the claimed job's own product, if that is what was found.
    """
    for job in sorted(unsettled_jobs(database, claim), key=lambda job: job.id == claim.job_id):
        publication = Publication.model_validate(job.pending)
        path = publication.path
        _hidden(path).unlink(missing_ok=True)
        if path.is_file() and sha256(path) == publication.sha256:
            log.info("%s was in place but not registered; it is now.", path.name)
            product = register_product(database, claim, job.id, publication)
            if job.id == claim.job_id:
                return product
            continue
        for sidecar in () if path.exists() else publication.sidecars:
            sidecar.unlink(missing_ok=True)
        forget_publication(database, job.id)
    return None


def _publication(plan: Plan, job: Job, package: Package, sources: Sequence[Source]) -> Publication:
    settings, order = plan.request.settings, plan.order
    out = settings.products_folder.resolve()
    if not (folder := (out / package.folder).resolve()).is_relative_to(out):
        raise InputError(order.source, f"names a folder outside {out}")
    path = folder / package.product.name
    beside = [folder / file.name for file in filter(None, (package.browse, *package.sidecars))]
    return Publication(
        path=path,
        sha256=sha256(package.product),
        size=package.product.stat().st_size,
        revision=job.revision,
        version=job.version,
        valid_from=job.valid_from or order.start,
        valid_to=None if job.valid_from else order.stop,
        browse=beside[0] if package.browse else None,
        sidecars=(*beside, item_path(path)),
        folder=package.folder,
        properties={**package.properties, **_projection(order.grid)},
        sources=tuple(sources),
        deliver=bool(settings.publish.url or settings.publish.webhook),
    )


def _projection(grid: MapGrid | None) -> dict[str, object]:
    if grid is None:
        return {}
    transform = [grid.x_spacing, 0, grid.west, 0, -grid.y_spacing, grid.north]
    return {"proj:code": grid.crs, "proj:shape": grid.shape, "proj:bbox": grid.bounds, "proj:transform": transform}


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def _staged(file: Path, product: Path) -> Path:
    """Move a file to the product's hidden name, and onto the disk."""
    hidden = _hidden(product)
    hidden.unlink(missing_ok=True)
    try:
        shutil.move(file, hidden, shutil.copyfile)
        flush_to_disk(hidden)
    except OSError as error:
        hidden.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(product.parent)) from None
    return hidden


def _rename_without_replacing(hidden: Path, path: Path) -> None:
    try:
        os.link(hidden, path)
    except OSError as error:
        if error.errno == errno.EEXIST or path.exists():
            raise InputError(path, "appeared while it was being made; it is left as it is") from None
        hidden.rename(path)  # a file system without links
    finally:
        hidden.unlink(missing_ok=True)

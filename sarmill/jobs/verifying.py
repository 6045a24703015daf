"""Holds the catalog's rows against the files on disk."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sarmill.catalog.database import open_database
from sarmill.catalog.jobs import find_jobs
from sarmill.catalog.products import find_products
from sarmill.catalog.records import Product, Selection
from sarmill.config.settings import Settings
from sarmill.core.files import sha256
from sarmill.core.parallel import available_cores, threaded_map

_PRODUCT_SUFFIXES = (".h5", ".nc")


@dataclass(frozen=True)
class Finding:
    """`kind` is `lost`, `damaged`, `unregistered` or `unfinished`."""

    kind: str
    path: Path
    remedy: str


def verify(settings: Settings, selection: Selection, repair: bool = False) -> tuple[int, list[Finding]]:
    """Return how many products were checked, and what is wrong. With `repair`, damaged files are set aside.

    A superseded product may be deleted, so its absence is no finding.
    """
    database = open_database(settings)
    products = find_products(database, selection)
    checked = threaded_map(_check, products, settings.threads or available_cores(), "checksums")
    findings = [finding for found in checked for finding in found]
    if repair:
        findings = [_set_aside(finding) if finding.kind == "damaged" else finding for finding in findings]
    if selection == Selection():
        jobs = find_jobs(database, selection, ("running", "waiting", "failed", "dropped"))
        pending = {Path(job.pending["path"]) for job in jobs if job.pending}
        findings += [
            Finding("unfinished", path, "the next run of its job registers it") for path in pending if path.exists()
        ]
        known = pending | {file for product in products for file in (product.path, *product.sidecars)}
        findings += _strangers(
            {settings.products_folder.resolve(), *(product.path.parent for product in products)}, known
        )
    return len(products), findings


def _check(product: Product) -> list[Finding]:
    if not product.path.is_file():
        return [] if product.superseded_by else [Finding("lost", product.path, "`sarmill reprocess --outdated file`")]
    if product.path.stat().st_size != product.size or sha256(product.path) != product.sha256:
        return [Finding("damaged", product.path, "restore it, or `sarmill catalog verify --repair`")]
    gone = [] if product.superseded_by else [file for file in product.sidecars if not file.is_file()]
    return [Finding("lost", file, "`sarmill reprocess --force` for its product") for file in gone]


def _set_aside(finding: Finding) -> Finding:
    finding.path.rename(finding.path.with_name(f"{finding.path.name}.damaged"))
    return Finding("lost", finding.path, "set aside as .damaged; `sarmill reprocess --outdated file`")


def _strangers(folders: set[Path], known: set[Path]) -> Iterator[Finding]:
    files = {file for folder in folders for pattern in ("*", "*.SAFE/*") for file in folder.glob(pattern)}
    for file in sorted(files - known):
        if file.suffix in _PRODUCT_SUFFIXES and not file.name.startswith("."):
            yield Finding("unregistered", file, "it is not from this catalog; move it away")

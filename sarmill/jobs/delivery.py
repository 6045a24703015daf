"""Copies a registered product to a bucket and announces it. What fails stays owed, and is tried by a later run."""

from pathlib import PurePosixPath

from sarmill.catalog.database import open_database
from sarmill.catalog.products import claim_delivery, end_delivery
from sarmill.catalog.records import Product
from sarmill.config.settings import Settings
from sarmill.core.errors import SarmillError
from sarmill.jobs.outcome import explain

PATIENCE = 1800.0  # seconds before a delivery that neither ended nor failed is tried by another worker


def deliver(product: Product, settings: Settings) -> SarmillError | None:
    """Deliver a product if that is owed, and return the error if it fails."""
    try:
        database, delivered = open_database(settings), False
        if claim_delivery(database, product, PATIENCE):
            try:
                _send(product, settings)
                delivered = True
            finally:
                end_delivery(database, product, delivered)
    except Exception as error:
        return explain(error)
    return None


def _send(product: Product, settings: Settings) -> None:
    from sarmill.services.cnm import notify
    from sarmill.services.publish import upload

    files = [*product.sidecars, product.path]  # the product last, so that whoever sees it finds the rest
    places = {str(file): file for file in files}
    if settings.publish.url:
        names = {PurePosixPath(product.folder, file.name).as_posix(): file for file in files}
        places = {url: names[name] for name, url in upload(names, settings.publish.url, settings.services).items()}
    if settings.publish.webhook:
        url = settings.publish.webhook.get_secret_value()
        notify(
            url,
            settings.services,
            identifier=product.path.stem,
            collection=product.product,
            version=product.version,
            files=places,
        )

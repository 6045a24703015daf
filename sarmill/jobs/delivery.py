"""Copies a registered product to a bucket and announces it. What fails stays owed, and is tried by a later run."""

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
    raise NotImplementedError

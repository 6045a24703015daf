"""The archive that the settings name, behind one search."""

from collections.abc import Iterator
from typing import Any

from sarmill.config.settings import Settings
from sarmill.services.granules import Granule


def collections_for(settings: Settings) -> list[str]:
    """Return the collections that hold the inputs of the products in production."""
    search, products, services = settings.production.search, set(settings.production.products), settings.services
    sentinel1 = services.cdse_collections if search == "cdse" else services.sentinel1_collections
    wanted = [*sentinel1] if search and products - {"gcov"} else []
    return wanted + ([*services.rslc_collections] if search == "cmr" and products - {"cslc-static", "xsp"} else [])


def search_archive(settings: Settings, collection: str, **criteria: Any) -> Iterator[Granule]:
    """The criteria are `area`, `start`, `stop` and `revised_since`."""
    from sarmill.services import cdse, cmr

    search = cdse.search if settings.production.search == "cdse" else cmr.search
    return search(settings.services, collection=collection, **criteria)

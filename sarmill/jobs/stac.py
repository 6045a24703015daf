"""Products as STAC items."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

import pystac
import shapely

from sarmill.catalog.places import box_of
from sarmill.catalog.records import Product, Publication
from sarmill.core.files import written_whole
from sarmill.core.version import __version__
from sarmill.steps.records import Order

EXTENSIONS = {
    prefix: f"https://stac-extensions.github.io/{name}/schema.json"
    for prefix, name in {
        "sar:": "sar/v1.0.0",
        "sat:": "sat/v1.0.0",
        "proj:": "projection/v2.0.0",
        "file:": "file/v2.1.0",
        "version": "version/v1.2.0",
    }.items()
}
MEDIA_TYPES = {
    ".h5": "application/x-hdf5",
    ".nc": "application/netcdf",
    ".png": "image/png",
    ".kml": "application/vnd.google-earth.kml+xml",
}
_SHA256_MULTIHASH = "1220"


def item_path(product: Path) -> Path:
    return product.with_suffix(".stac.json")


def stac_item(kind: str, order: Order | Product, product: Publication | Product) -> pystac.Item:
    """Return the item of a product, with links relative to the product's folder."""
    footprint = shapely.orient_polygons(shapely.force_2d(shapely.from_wkt(order.footprint)))
    west, south, east, north = box_of(footprint)
    properties = {
        **product.properties,
        "version": product.version,
        "deprecated": isinstance(product, Product) and product.superseded_by is not None,
        "sarmill:product": kind,
        "sarmill:unit": order.unit,
        "sarmill:granule": order.granule,
        "sarmill:software": __version__,
        "sarmill:valid_from": _spell(product.valid_from),
    }
    if product.valid_to:
        properties["sarmill:valid_to"] = _spell(product.valid_to)
    start, stop = order.start.replace(tzinfo=UTC), order.stop.replace(tzinfo=UTC)
    box = [west, south, east - 360 * (east > 180), north]
    item = pystac.Item(
        product.path.stem, json.loads(shapely.to_geojson(footprint)), box, start, properties, start, stop
    )
    checked = {"file:size": product.size, "file:checksum": _SHA256_MULTIHASH + product.sha256}
    item.add_asset("product", _asset(product.path, "data", checked))
    for sidecar in product.sidecars:
        if sidecar != item_path(product.path):
            name, role = ("browse", "overview") if sidecar == product.browse else (sidecar.name, "metadata")
            item.add_asset(name, _asset(sidecar, role, {}))
    keys = [*properties, *checked]
    item.stac_extensions = [url for prefix, url in EXTENSIONS.items() if any(key.startswith(prefix) for key in keys)]
    return item


def export_catalog(products: Sequence[Product], folder: Path) -> Path:
    """Write a static STAC catalog that shows validity and versions as they stand now, and return its root."""
    catalog = pystac.Catalog("sarmill", "Products made by sarmill").to_dict(include_self_link=False)
    files = {product.id: f"{product.product}-{product.id}.json" for product in products}
    earlier = {product.superseded_by: product.id for product in products}
    for product in products:
        item = stac_item(product.product, product, product)
        for asset in item.assets.values():
            asset.href = f"{product.path.parent.as_uri()}/{asset.href.removeprefix('./')}"
        related = {
            "root": "catalog.json",
            "parent": "catalog.json",
            "successor-version": files.get(product.superseded_by or 0),
            "predecessor-version": files.get(earlier.get(product.id, 0)),
        }
        links = [{"rel": relation, "href": f"./{name}"} for relation, name in related.items() if name]
        _write(folder / files[product.id], item.to_dict(include_self_link=False) | {"links": links})
    catalog["links"] = [{"rel": "root", "href": "./catalog.json"}]
    catalog["links"] += [{"rel": "item", "href": f"./{name}"} for name in files.values()]
    _write(folder / "catalog.json", catalog)
    return folder / "catalog.json"


def _write(path: Path, value: object) -> None:
    with written_whole(path) as partial:
        partial.write_text(json.dumps(value, indent=1))


def _asset(path: Path, role: str, fields: dict[str, object]) -> pystac.Asset:
    return pystac.Asset(
        f"./{quote(path.name)}", media_type=MEDIA_TYPES.get(path.suffix), roles=[role], extra_fields=fields
    )


def _spell(moment: datetime) -> str:
    return f"{moment.isoformat()}Z"

"""Areas of interest, in WGS84 longitude and latitude."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from sarmill.core.errors import InputError
from sarmill.readers.text import read_text

_FORMS = 'GeoJSON, WKT, a box "W S E N" in degrees, or a file that holds one of these'
_WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*|GEOMETRYCOLLECTION\b.*)", re.I | re.S
)
_DEEPEST = 32


def read_area(text_or_path: str | Path) -> Any:
    """Return a valid shapely geometry within 180 degrees east and west, split at the antimeridian.

    A box whose west edge is greater than its east edge crosses the antimeridian, and so does any edge of a polygon
    that spans more than 180 degrees, unless it runs from -180 to 180. Longitudes may also run from 0 to 360.
    """
    if isinstance(text_or_path, Path) or os.path.isfile(os.path.expanduser(text_or_path)):  # noqa: PTH111, PTH113
        path = Path(text_or_path).expanduser()
        source, text = str(path), read_text(path)
    else:
        source, text = f"the area {text_or_path[:60]!r}", text_or_path
    try:
        area = _parse(text.strip().lstrip("\ufeff"))
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(source, str(error).strip()) from None
    except (LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(source, "is not a GeoJSON geometry, feature or feature collection") from None
    if area.is_empty:
        raise InputError(source, "is empty")
    return area


def on_the_globe(shape: Any) -> Any:
    """Return a shape in degrees as a valid one that is split at the antimeridian."""
    if shape.geom_type.startswith(("Multi", "Geometry")):
        return shapely.union_all([on_the_globe(part) for part in shape.geoms])
    if shape.is_empty:
        return shape
    if shape.geom_type != "Polygon":
        return _split(shapely.transform(shape, _unwrapped))
    holes = shapely.union_all([_split(_enclosed(ring)) for ring in shape.interiors])
    whole = _split(_enclosed(shape.exterior))
    return whole if holes.is_empty else whole.difference(holes)


def _parse(text: str) -> Any:
    if text.startswith("{"):
        try:
            return on_the_globe(_in_degrees(_geojson(json.loads(text))))
        except json.JSONDecodeError as error:
            raise ValueError(f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    if match := _WKT.fullmatch(text):
        if match[1] not in (None, "4326"):
            raise ValueError(f"is in EPSG:{match[1]}; give longitude and latitude (EPSG:4326)")
        if np.cumsum([1 if mark == "(" else -1 for mark in re.findall("[()]", text)]).max(initial=0) > _DEEPEST:
            raise ValueError(f"nests deeper than {_DEEPEST} levels")
        with np.errstate(invalid="ignore"):
            return on_the_globe(_in_degrees(shapely.from_wkt(match[2])))
    return _box(text)


def _geojson(value: Any) -> Any:
    crs = ((value.get("crs") or {}).get("properties") or {}).get("name", "CRS84")
    if not crs.endswith(("CRS84", ":4326")):
        raise ValueError(f"is in {crs}; give longitude and latitude (EPSG:4326)")
    if value["type"] == "FeatureCollection":
        return shapely.GeometryCollection([_geojson(feature) for feature in value["features"]])
    if value["type"] == "Feature":
        return _geojson(value["geometry"]) if value["geometry"] else shapely.Polygon()
    with np.errstate(invalid="ignore"):
        return shapely.geometry.shape(value)


def _box(text: str) -> Any:
    try:
        west, south, east, north = map(float, re.split(r"[\s,;]+", text.replace("\u2212", "-").strip("[]() ")))
    except ValueError:
        raise ValueError(f"expected {_FORMS}") from None
    _check_degrees(np.array([[west, south], [east, north]]))
    if south >= north or west == east:
        raise ValueError("has no area; a box is west, south, east, north")
    return _split(shapely.box(west, south, east if east > west else west + ((east - west) % 360 or 360), north))


def _in_degrees(shape: Any) -> Any:
    _check_degrees(shapely.get_coordinates(shape))
    return shapely.force_2d(shape)


def _check_degrees(points: Any) -> None:
    if not (np.abs(points) <= (360, 90)).all():
        raise ValueError("has coordinates that are not degrees of longitude and latitude, in that order")


def _unwrapped(points: Any) -> Any:
    steps = np.diff(points[:, 0])
    jumps, spans = np.abs(steps) > 180, np.abs(steps) == 360
    if jumps.any() and (jumps == spans).all() and shapely.LineString(points).is_simple:
        return points  # its long edges really go round the Earth
    turns = np.where(jumps, -np.round(steps / 360), 0)
    return np.column_stack([points[:, 0] + 360 * np.cumsum([0, *turns]), points[:, 1]])


def _enclosed(ring: Any) -> Any:
    points = _unwrapped(shapely.get_coordinates(ring))
    if abs(points[-1, 0] - points[0, 0]) > 180:  # the ring goes round a pole
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, (points[-1, 0], pole), (points[0, 0], pole)])
    return shapely.make_valid(shapely.Polygon(points))


def _split(shape: Any) -> Any:
    if shape.bounds[0] >= -180 and shape.bounds[2] <= 180:
        return shape
    world = shapely.box(-180, -90, 180, 90)
    pieces = shapely.get_parts([affinity.translate(shape, turn).intersection(world) for turn in (-360, 0, 360)])
    return shapely.union_all(pieces[shapely.get_dimensions(pieces) == shapely.get_dimensions(shape)])

"""What the catalog takes and gives, as plain frozen records. Times are UTC, without a zone."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sarmill.core.provenance import Source


@dataclass(frozen=True)
class FixedGrid:
    """The map extent that every product of a burst or frame shares."""

    #: A burst as `t168_359502_iw2`, a frame as `t001_f052`.
    unit: str
    track: int
    epsg: int
    #: West, south, east and north pixel edges, in metres.
    bounds: tuple[float, float, float, float]
    imported: bool = False


@dataclass(frozen=True)
class Product:
    """A registered product. Times are UTC, without a zone."""

    id: int
    #: The kind: `cslc-static`, `gcov`, `xsp` or a plugin's.
    product: str
    #: The burst, frame or sub-swath.
    unit: str
    #: Products of one kind with the same series are versions of each other.
    series: str
    revision: int
    version: str
    path: Path
    sha256: str
    size: int
    #: The product is valid from `valid_from` up to, but not at, `valid_to`; without that, for good.
    valid_from: datetime
    valid_to: datetime | None
    #: The `id` of the next version.
    superseded_by: int | None
    #: The input's name, and what it imaged: track, times, and WKT in longitude and latitude.
    granule: str
    track: int | None
    start: datetime
    stop: datetime
    footprint: str
    made_at: datetime
    #: The picture, and every file published beside the product.
    browse: Path | None
    sidecars: tuple[Path, ...]
    #: The folder below the output folder that holds the product, or "".
    folder: str
    #: STAC properties.
    properties: Mapping[str, Any]


@dataclass(frozen=True)
class JobRecord:
    """A job as the catalog has it."""

    id: int
    key: str
    #: Differs from `key` for a remake of what was made before.
    base_key: str
    product: str
    unit: str
    series: str
    #: `running`, `made`, `waiting`, `failed`, or `dropped` once a later job of its series has taken its place.
    state: str
    attempts: int
    error: str | None
    reason: str
    #: The Prefect flow run of the last attempt.
    run_id: str | None
    owner: str | None
    lease_until: datetime | None
    #: When a waiting job fails.
    deadline: datetime | None
    source: str
    granule: str
    track: int | None
    start: datetime
    stop: datetime
    footprint: str
    #: The options that were set for it, each step's version, and what its key was made of.
    settings: Mapping[str, Any]
    steps: Mapping[str, str]
    science: Mapping[str, Any]
    #: A publication that was begun and is not registered yet.
    pending: Mapping[str, Any] | None
    created_at: datetime
    updated_at: datetime


@dataclass(frozen=True)
class Selection:
    """Narrows a look-up. Every part that is given must hold."""

    product: str | None = None
    units: tuple[str, ...] = ()
    track: int | None = None
    #: A shapely geometry in longitude and latitude.
    area: Any = None
    #: The acquisition starts at or after `start`, and before `stop`.
    start: datetime | None = None
    stop: datetime | None = None


@dataclass(frozen=True)
class Coverage:
    """How production stands for one series, or for a burst or frame that has no job at all."""

    product: str
    unit: str
    #: `made`, `running`, `waiting`, `failed` or `missing`.
    state: str
    track: int | None
    #: West, south, east and north in degrees; east runs past 180 across the antimeridian.
    box: tuple[float, float, float, float]
    cause: str | None = None
    deadline: datetime | None = None


class Publication(BaseModel, frozen=True, defer_build=True):
    """A product as it will be registered. It is kept with its job while the files are being put in place."""

    path: Path
    sha256: str
    size: int
    revision: int
    version: str
    valid_from: datetime
    valid_to: datetime | None
    browse: Path | None
    sidecars: tuple[Path, ...]
    folder: str
    properties: dict[str, Any]
    sources: tuple[Source, ...]
    deliver: bool

"""The record of a file that went into a product."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Source:
    """An ancillary file as the catalog keeps it. Times are UTC."""

    kind: str  # "orbit", "dem", "geoid", "tec", ...
    name: str
    sha256: str
    location: str  # a path or a URL, without credentials
    quality: str = ""  # "POEORB", "GLO-30", ...
    valid_from: datetime | None = None
    valid_to: datetime | None = None

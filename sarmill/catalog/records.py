"""What the catalog takes and gives, as plain frozen records. Times are UTC, without a zone."""

from dataclasses import dataclass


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

"""Everything that a Sentinel-1 job reads, simulated in one call."""

import math
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

from sarmill.sar.burst_id import ORBIT_PERIOD, BurstId
from sarmill.simulate.dem import METRES_PER_DEGREE, write_dem
from sarmill.simulate.orbit import write_eof
from sarmill.simulate.safe import SimulatedSafe, write_safe


@dataclass(frozen=True)
class Sentinel1Scene:
    """The paths of a SAFE, its orbit file and a DEM under it, with the bursts' IDs and the rest of the truth."""

    safe: Path
    orbit: Path
    dem: Path
    burst_ids: tuple[BurstId, ...]
    truth: SimulatedSafe


def sentinel1_scene(
    folder: Path,
    orbit_kind: Literal["POEORB", "RESORB"] = "POEORB",
    relief: float = 3000.0,
    dem_spacing: float = 30.0,
    dem_crs: str | int = 4326,
    dem_margin: float = 7000.0,
    **options: Any,
) -> Sentinel1Scene:
    """Write a SAFE, an orbit that reaches back to its node, and `dem.tif` into `folder`.

    The DEM's mountains are `relief` metres high and reach `dem_margin` metres beyond the bursts.
    The other keywords are those of `write_safe` and `SafeOptions`.
    """
    safe = write_safe(folder, **{"height": relief / 2, **options})
    start = safe.start.replace(microsecond=0) - timedelta(seconds=round(ORBIT_PERIOD) + 120)
    orbit = write_eof(folder, safe.mission, start, safe.stop + timedelta(seconds=120), orbit_kind)
    west, south, east, north = safe.bounds
    along = dem_margin / METRES_PER_DEGREE
    across = along / math.cos(math.radians(max(abs(south), abs(north))))
    bounds = west - across, south - along, east + across, north + along
    dem = write_dem(folder / "dem.tif", bounds, options.get("seed", 0), relief, dem_spacing, dem_crs)
    return Sentinel1Scene(safe.path, orbit, dem, safe.burst_ids, safe)

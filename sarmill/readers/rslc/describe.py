"""An RSLC as `sarmill inspect` shows it."""

from pathlib import Path
from typing import Any

from sarmill.readers.rslc.header import read_rslc
from sarmill.sar.footprint import geographic_wkt, outline


def describe(path: Path) -> dict[str, Any]:
    """Return what an RSLC holds, ready for JSON. The footprint is WKT in longitude and latitude, at zero height."""
    rslc = read_rslc(path)
    return {
        "kind": "RSLC",
        "granule": rslc.granule,
        "mission": rslc.identity.mission,
        "instrument": rslc.instrument,
        "track": rslc.identity.track or None,
        "frame": rslc.identity.frame or None,
        "direction": "ascending" if rslc.identity.ascending else "descending",
        "look_side": rslc.bands[0].radar.look_side,
        "start": rslc.start.isoformat(timespec="microseconds"),
        "stop": rslc.stop.isoformat(timespec="microseconds"),
        "orbit_type": rslc.orbit_type,
        "frequencies": [
            {
                "frequency": band.letter,
                "channels": list(band.channels),
                "lines": band.radar.lines,
                "samples": band.radar.samples,
                "centre_frequency_mhz": band.centre_frequency / 1e6,
                "bandwidth_mhz": band.bandwidth / 1e6,
            }
            for band in rslc.bands
        ],
        "footprint": geographic_wkt(*outline(rslc.acquisitions[0], 0.0, per_edge=4)),
    }

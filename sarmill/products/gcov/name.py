"""The granule's name."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sarmill.readers.rslc.records import Rslc

PATTERN = re.compile(
    r"NISAR_[LS]2_(PR|UR|OD)_GCOV_\d{3}_\d{3}_[AD]_\d{3}_\d{4}_[A-Z]{4}_[AM]_\d{8}T\d{6}_\d{8}T\d{6}"
    r"_[A-Z0-9]{6}_[A-Z]_[FP]_[A-Z]_\d{3}"
)
#: Stands for a set of channels, or an orbit, for which the naming scheme has no letter.
UNNAMED = "X"

_POLARIZATIONS = {
    "": "NA",
    "HH": "SH",
    "VV": "SV",
    "HH HV": "DH",
    "VH VV": "DV",
    "LH LV": "CL",
    "RH RV": "CR",
    "HH VV": "QD",
    "HH HV VH VV": "QP",
}


def polarization_code(channels: Iterable[str]) -> str:
    """Return the two letters for a frequency's channels."""
    return _POLARIZATIONS.get(" ".join(sorted(channels)), UNNAMED * 2)


def series_name(rslc: "Rslc") -> str:
    """Return the part of the name that all versions of a granule share."""
    identity, bands = rslc.identity, {band.letter: band for band in rslc.bands}
    modes = "".join(f"{bands[letter].mode if letter in bands else 0:02d}" for letter in "AB")
    channels = "".join(polarization_code(bands[letter].channels if letter in bands else ()) for letter in "AB")
    return (
        f"NISAR_{rslc.instrument[0]}2_{identity.processing}_GCOV_{identity.cycle:03d}_{identity.track:03d}"
        f"_{'A' if identity.ascending else 'D'}_{identity.frame:03d}_{modes}_{channels}"
        f"_{'M' if identity.mixed_mode else 'A'}_{rslc.start:%Y%m%dT%H%M%S}_{rslc.stop:%Y%m%dT%H%M%S}"
    )


def granule_name(rslc: "Rslc", crid: str, centre: str, counter: int) -> str:
    """Return the whole name, without ".h5". Its accuracy letter is that of the orbit's type."""
    accuracy = UNNAMED if rslc.orbit_type == "Custom" else rslc.orbit_type[0]
    return f"{series_name(rslc)}_{crid}_{accuracy}_{'F' if rslc.identity.full_frame else 'P'}_{centre}_{counter:03d}"

"""The names of an XSP folder and of the files in it."""

import re
from pathlib import PurePosixPath

FILE_NAME = re.compile(
    r"l1b-s1[a-z]-(iw[1-3]|ew[1-5])-([hv]{2}-xsp|xsp-[hv]{2})-(\d{8}t\d{6}-){2}\d{6}-[0-9a-f]{6}-\d{3}-[A-Za-z]\d\d\.nc"
)


def processing_code(revision: int) -> str:
    """Spell revisions 1, 2, ... 99, 100, ... as A01, A02, ... A99, B01, ..."""
    letter, number = divmod(revision - 1, 99)
    return f"{chr(ord('A') + letter)}{number + 1:02d}"


def folder_name(slc_name: str, code: str) -> str:
    """Return the name of the .SAFE folder for an SLC's name, given without its extension."""
    return f"{slc_name[:7]}XSP{slc_name[10:]}_{code}.SAFE"


def file_name(measurement: str, code: str, *, for_readers: bool = False) -> str:
    """Return the netCDF's name for a measurement's TIFF, in the specification's order or in that of its readers."""
    mission, swath, _, polarisation, rest = PurePosixPath(measurement).stem.lower().split("-", 4)
    if for_readers:
        return f"l1b-{mission}-{swath}-xsp-{polarisation}-{rest}-{code.lower()}.nc"
    return f"l1b-{mission}-{swath}-{polarisation}-xsp-{rest}-{code}.nc"

"""Burst and frame IDs as people type and list them."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from sarmill.core.errors import InputError
from sarmill.readers.text import read_text
from sarmill.sar.burst_id import BurstId

_BURST = re.compile(r"t?\d+[-_]\d+[-_]iw\d", re.IGNORECASE)
_FRAME = re.compile(r"t(\d{1,3})[-_]f(\d{1,3})", re.IGNORECASE)
_MEANT_AS_ID = re.compile(r"t\d+[-_]\S*", re.IGNORECASE)


def frame_id(track: int, frame: int) -> str:
    return f"t{track:03d}_f{frame:03d}"


def read_burst_ids(given: Sequence[str]) -> list[str]:
    """Return, once each and in the catalog's spelling, the burst IDs given or listed in the files given."""
    return list(dict.fromkeys(_burst(word, origin) for word, origin in _words(given)))


def read_units(given: Sequence[str]) -> tuple[str, ...]:
    """The same for bursts, frames and any other unit."""
    return tuple(dict.fromkeys(_unit(word, origin) for word, origin in _words(given)))


def _words(given: Sequence[str]) -> Iterator[tuple[str, str]]:
    """A list may be a spreadsheet's export: headings, comments and other columns are passed over."""
    for entry in given:
        if len(entry) > 1000 or "\0" in entry or not os.path.isfile(entry):  # noqa: PTH113 (never raises)
            yield from ((word, entry) for word in re.split(r"\s*,\s*", entry.strip()) if word)
            continue
        lines = [line.partition("#")[0] for line in read_text(Path(entry)).splitlines()]
        cells = [cell for line in lines for cell in re.split(r"""[\s,;|"'\[\]]+""", line)]
        if not (listed := [cell for cell in cells if _MEANT_AS_ID.fullmatch(cell) or _BURST.fullmatch(cell)]):
            raise InputError(entry, "lists no ID such as t168_359502_iw2")
        yield from ((word, entry) for word in listed)


def _burst(word: str, origin: str) -> str:
    try:
        return str(BurstId.parse(word))
    except ValueError as error:
        raise InputError("--burst" if origin == word else origin, str(error)) from None


def _unit(word: str, origin: str) -> str:
    if frame := _FRAME.fullmatch(word):
        return frame_id(int(frame[1]), int(frame[2]))
    return _burst(word, origin) if _BURST.fullmatch(word) else word.lower()

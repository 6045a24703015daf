"""What a GDAL virtual raster is made of, read before GDAL is allowed to follow it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sarmill.core.errors import InputError
from sarmill.readers.xml import parse_xml

_SOURCE_TAGS = ("sourcefilename", "sourcedataset")
#: A URL, one of GDAL's virtual file systems, a driver's connection string, or a dataset spelled out in place.
_NOT_A_FILE = re.compile(r"^/vsi|^\w{2,}:|://|[<{]")


@dataclass(frozen=True)
class Part:
    """A file that a VRT reads."""

    path: Path
    #: The left, top, right and bottom edges that it fills, in the VRT's pixels; None if the VRT does not say.
    box: tuple[float, float, float, float] | None
    #: Bare samples, which no GDAL driver interprets.
    is_raw: bool


def read_parts(path: Path) -> list[Part]:
    """Return the files that a VRT names. One that runs code or names anything but local files is refused."""
    elements = list(parse_xml(path.read_bytes(), str(path)).node.iter())
    if any(_field(element, "pixelfunctionlanguage").lower() == "python" for element in elements):
        raise InputError(path, "this VRT runs Python, which sarmill does not allow; convert it with gdal_translate")
    for element in elements:
        if any(name.lower() in _SOURCE_TAGS for name in element.attrib):
            raise InputError(path, "this VRT names a source in an attribute; rebuild it with gdalbuildvrt")
    return [_part(path, element) for element in elements if _name(element) in _SOURCE_TAGS]


def _part(vrt: Path, element: Any) -> Part:
    name = (element.text or "").strip()
    if not name or _NOT_A_FILE.search(name):
        raise InputError(vrt, "this VRT has a source that is not a plain local file; download or unpack its tiles")
    source = element.getparent()
    is_raw = _field(source, "subclass").lower() == "vrtrawrasterband"
    is_relative = _field(element, "relativetovrt") not in (("0",) if is_raw else ("0", ""))
    return Part(vrt.resolve().parent / name if is_relative else Path(name).absolute(), _box(vrt, source), is_raw)


def _box(vrt: Path, source: Any) -> tuple[float, float, float, float] | None:
    rectangle = source.find("DstRect")
    if rectangle is None:
        return None
    try:
        left, top, width, height = (float(rectangle.attrib[name]) for name in ("xOff", "yOff", "xSize", "ySize"))
    except (KeyError, ValueError):
        raise InputError(vrt, "a DstRect needs numbers in xOff, yOff, xSize and ySize") from None
    return left, top, left + width, top + height


def _name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2].lower()


def _field(element: Any, name: str) -> str:
    """Look a value up as GDAL does: in attributes or children, whatever their case."""
    values = [value for key, value in element.attrib.items() if key.lower() == name]
    values += [child.text or "" for child in element if _name(child) == name]
    return str(values[0]).strip() if values else ""

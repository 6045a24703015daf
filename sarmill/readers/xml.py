"""The one place that parses XML, and checked access to its fields.

A document type declaration is refused, so no entity is ever expanded and nothing outside the bytes is read.
"""

import codecs
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from lxml import etree

from sarmill.core.errors import InputError
from sarmill.readers.text import marked_encoding
from sarmill.sar.arrays import FloatArray, IntArray

MAX_BYTES = 64 * 2**20  # a day's precise orbit has 4.4 MB, an annotation 1 MB
MAX_NODES = 1_500_000  # tags and attributes; a day's precise orbit has 320 000
MAX_DEPTH = 100  # a manifest nests about 20 deep
YEARS = range(1970, 2200)

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]{0,200}\?>")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml\s[^>]{0,100}encoding\s*=\s*[\"']([\w.:-]{1,40})[\"']")
_TOO_DEEP = "boolean(" + "/*" * (MAX_DEPTH + 1) + ")"


@dataclass(frozen=True, slots=True)
class Element:
    """An element of the file `source`. A field that is missing or malformed raises InputError naming both.

    Paths are ElementPath expressions: "a/b", ".//b", "b[@type='start']", and "{*}b" for any namespace.
    The default path, ".", is the element itself.
    """

    node: etree._Element
    source: str

    @property
    def name(self) -> str:
        """The tag, without its namespace."""
        return str(self.node.tag).rpartition("}")[2]

    def find(self, path: str) -> "Element | None":
        """Return the first element at a path, if there is one."""
        node = self.node.find(path)
        return None if node is None else Element(node, self.source)

    def child(self, path: str) -> "Element":
        """Return the first element at a path."""
        if (found := self.find(path)) is None:
            raise self.error("is missing", path)
        return found

    def children(self, path: str) -> list["Element"]:
        """Return every element at a path, in the file's order."""
        return [Element(node, self.source) for node in self.node.iterfind(path)]

    def attribute(self, name: str) -> str | None:
        """Return an attribute's value, if it has one."""
        value: str | None = self.node.get(name)
        return value

    def optional_text(self, path: str = ".") -> str | None:
        """Return a field without the space around it, or None if it is missing or empty."""
        return (self.node.findtext(path) or "").strip() or None

    def text(self, path: str = ".") -> str:
        """Return a field that is not empty, without the space around it."""
        if (text := self.optional_text(path)) is None:
            raise self.error("is missing" if self.find(path) is None else "is empty", path)
        return text

    def number(self, path: str = ".", low: float = -math.inf, high: float = math.inf) -> float:
        """Return a finite number from `low` to `high`."""
        text = self.text(path)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"is {text[:40]!r}, not a finite number", path)
        if not low <= value <= high:
            raise self.error(f"is {value:.10g}, outside {low:.10g} to {high:.10g}", path)
        return value

    def integer(self, path: str = ".", low: int = -(2**53), high: int = 2**53) -> int:
        """Return a whole number from `low` to `high`."""
        value = self.number(path, low, high)
        if not value.is_integer():
            raise self.error(f"is {value}, not a whole number", path)
        return int(value)

    def numbers(self, path: str = ".") -> FloatArray:
        """Return a field of finite numbers separated by spaces, at least one."""
        try:
            values = np.array(self.text(path).split(), float)
        except ValueError:
            raise self.error("holds something other than numbers", path) from None
        if not np.isfinite(values).all():
            raise self.error("holds numbers that are not finite", path)
        return values

    def integers(self, path: str = ".") -> IntArray:
        """Return a field of whole numbers separated by spaces, at least one."""
        try:
            return np.array(self.text(path).split(), np.int64)
        except (ValueError, OverflowError):
            raise self.error("holds something other than whole numbers", path) from None

    def time(self, path: str = ".") -> datetime:
        """Return an ISO 8601 time, which may start with "UTC=", as naive UTC to the microsecond."""
        text = self.text(path)
        try:
            moment = datetime.fromisoformat(text.removeprefix("UTC="))
        except ValueError:
            raise self.error(f"is {text[:40]!r}, not an ISO 8601 time", path) from None
        if moment.year not in YEARS:
            raise self.error(f"is in the year {moment.year}", path)
        return moment if moment.tzinfo is None else moment.astimezone(UTC).replace(tzinfo=None)

    def error(self, cause: str, path: str = ".") -> InputError:
        """Return the error that says "<the field at path> <cause>"."""
        field = self.name if path == "." else f"{self.name}/{path.replace('{*}', '').removeprefix('.//')}"
        return InputError(self.source, f"<{field}> near line {self.node.sourceline} {cause}")


def parse_xml(data: bytes, source: str) -> Element:
    """Return the root of a document in any encoding that it marks or declares. `source` names it in errors."""
    if len(data) > MAX_BYTES:
        raise InputError(source, f"is larger than the {MAX_BYTES >> 20} MiB allowed for XML")
    text = _decode(data, source)
    if not text or text.isspace():
        raise InputError(source, "is empty")
    if "<!DOCTYPE" in text:
        raise InputError(source, "has a document type declaration (DOCTYPE), which is not allowed")
    if text.count("<") + text.count("=") > MAX_NODES:
        raise InputError(source, f"has more than the {MAX_NODES} tags and attributes allowed for XML")
    root = _parse(text, source)
    if root.xpath(_TOO_DEEP):
        raise InputError(source, f"nests deeper than the {MAX_DEPTH} levels allowed for XML")
    return Element(root, source)


def _decode(data: bytes, source: str) -> str:
    """Decode by the mark, which an editor that converts a file keeps true, and only then by the declaration."""
    encoding = marked_encoding(data)
    try:
        if encoding is None:
            declared = _DECLARED_ENCODING.match(data)
            encoding = declared[1].decode() if declared else "utf-8"
            if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
                encoding = "utf-8"  # the declaration itself was just read as single bytes
            if codecs.lookup(encoding).name in ("idna", "punycode", "unicode-escape", "raw-unicode-escape"):
                raise LookupError
        return data.decode(encoding)
    except LookupError:
        raise InputError(source, f"declares the unknown encoding {encoding}") from None
    except UnicodeError:
        raise InputError(source, f"is not XML in the encoding {encoding}; declare its own, or use UTF-8") from None


def _parse(text: str, source: str) -> etree._Element:
    declaration = _DECLARATION.match(text)
    body = text[declaration.end() :] if declaration else text
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(body.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in str(error):
            raise InputError(source, f"nests deeper than the {MAX_DEPTH} levels allowed for XML") from None
        raise InputError(source, f"is not well-formed XML: {error.msg!r:.200}") from None

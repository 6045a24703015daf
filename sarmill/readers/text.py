"""Small text files as people save them: with a byte-order mark, in UTF-16 or UTF-32, with any line ends."""

import codecs
import json
from pathlib import Path
from typing import Any

from sarmill.core.errors import InputError

DEFAULT_LIMIT = 16 * 2**20

_MARKS = (  # UTF-32 comes first, as its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ZERO_PATTERNS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}


def read_bytes(path: Path, limit: int = DEFAULT_LIMIT) -> bytes:
    """Return a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(path, "does not exist") from None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(path, f"is larger than the {limit} bytes allowed")
    return data


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zero bytes of wide characters at the start."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return _ZERO_PATTERNS.get("".join("x" if byte else "0" for byte in data[:4]))


def decode_text(data: bytes, source: str | Path) -> str:
    """Return Unicode text with "\\n" line ends. A legacy code page is refused, since nothing says which it is."""
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        name = encoding.removesuffix("-sig").upper()
        guess = "it may be in a legacy code page" if name == "UTF-8" else "it may be cut off"
        raise InputError(source, f"line {line} is not {name} text ({guess}); save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(source, "is a binary file, not text")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: Path, limit: int = DEFAULT_LIMIT) -> str:
    """Return the text of a file of at most `limit` bytes, with "\\n" line ends and no byte-order mark."""
    return decode_text(read_bytes(path, limit), path)


def read_json(path: Path, limit: int = DEFAULT_LIMIT) -> Any:
    """Return the value in a JSON file of at most `limit` bytes."""
    try:
        return json.loads(read_text(path, limit))
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise InputError(path, "is JSON nested too deeply") from None
    except ValueError:
        raise InputError(path, "holds a number with too many digits") from None

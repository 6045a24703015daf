"""XML as strings, for the simulated SAFE and orbit files."""

from datetime import datetime

import numpy as np


def iso(moment: datetime) -> str:
    """Return a time as the XML files spell it."""
    return moment.isoformat(timespec="microseconds")


def stamp(moment: datetime) -> str:
    """Return a time as file names spell it."""
    return f"{moment:%Y%m%dT%H%M%S}"


def tag(element: str, /, *children: str, **attributes: object) -> str:
    """Return an element that holds other elements, one a line."""
    return "\n".join([f"<{element}{_attributes(attributes)}>", *children, f"</{element}>"])


def leaf(element: str, value: object, /, **attributes: object) -> str:
    """Return an element that holds a value. An array is spelled with spaces, and counted."""
    if isinstance(value, np.ndarray):
        attributes["count"], value = value.size, " ".join(map(str, value.tolist()))
    return f"<{element}{_attributes(attributes)}>{iso(value) if isinstance(value, datetime) else value}</{element}>"


def field(**values: object) -> str:
    """Return one element for each value."""
    return "\n".join(leaf(element, value) for element, value in values.items())


def listing(element: str, items: list[str]) -> str:
    """Return a counted list, with each item's content in an `element`."""
    return tag(f"{element}List", *(tag(element, item) for item in items), count=len(items))


def document(root: str) -> bytes:
    """Return a whole file."""
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'.encode()


def _attributes(attributes: dict[str, object]) -> str:
    return "".join(f' {name}="{value}"' for name, value in attributes.items())

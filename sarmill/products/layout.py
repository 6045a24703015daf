"""A product's HDF5 layout as data. The same table writes a file and checks one."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np


@dataclass(frozen=True)
class Field:
    """One dataset of a specification."""

    path: str
    #: A NumPy type's name, "string" (fixed length) or "text" (variable length).
    dtype: str
    description: str
    units: str = ""
    #: Sizes, or names for them; a name stands for one size throughout a group.
    shape: tuple[int | str, ...] = ()
    #: Attributes that must be present, beside `description` and `units`.
    attributes: tuple[str, ...] = ()


def fixed_string(text: Any) -> Any:
    """Return text, or a sequence of it, as fixed-length UTF-8."""
    encoded = np.char.encode(np.asarray(text, str), "utf-8", "replace")
    return encoded[()]


def text_of(value: Any) -> str:
    """Return a string dataset's or attribute's value as text."""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def set_attributes(target: h5py.HLObject, attributes: Mapping[str, object]) -> None:
    """Set attributes, strings at fixed length."""
    for name, value in attributes.items():
        target.attrs[name] = fixed_string(value) if isinstance(value, str) else value


def describe(dataset: h5py.Dataset, field: Field) -> None:
    """Give a dataset its field's description and units."""
    set_attributes(dataset, {"description": field.description} | ({"units": field.units} if field.units else {}))


def write_field(group: h5py.Group, field: Field, value: Any) -> h5py.Dataset:
    """Create a field's dataset below `group`, in the field's type."""
    if field.dtype == "string":
        data = fixed_string(value)
    elif field.dtype == "text":
        data = np.char.decode(fixed_string(value), "utf-8").astype(h5py.string_dtype())
    else:
        data = np.asarray(value, field.dtype)
    dataset = group.create_dataset(field.path, data=data)
    describe(dataset, field)
    return dataset


def check_fields(group: h5py.Group, fields: Iterable[Field]) -> Iterator[str]:
    """Yield each way in which the datasets differ from their fields.

    Units that start with "seconds since" may go on with any epoch.
    """
    sizes: dict[tuple[str, str], int] = {}
    for field in fields:
        dataset = group.get(field.path)
        if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
            yield f"{field.path} is missing"
            continue
        is_string = h5py.check_string_dtype(dataset.dtype) is not None
        if not (is_string if field.dtype in ("string", "text") else dataset.dtype == field.dtype):
            yield f"{field.path} is {dataset.dtype}, not {field.dtype}"
        parent = field.path.rpartition("/")[0]
        wanted = tuple(
            sizes.setdefault((parent, size), found) if isinstance(size, str) else size
            for size, found in zip(field.shape, dataset.shape, strict=False)
        )
        if dataset.ndim != len(field.shape) or dataset.shape != wanted:
            yield f"{field.path} has shape {dataset.shape}, not {wanted + field.shape[len(wanted) :]}"
        for name in ("description", *field.attributes):
            if name not in dataset.attrs:
                yield f"{field.path} has no {name} attribute"
        units = text_of(dataset.attrs.get("units", ""))
        timed = units.startswith("seconds since") and field.units.startswith("seconds since")
        if field.units and units != field.units and not timed:
            yield f"{field.path} has units {units!r}, not {field.units!r}"

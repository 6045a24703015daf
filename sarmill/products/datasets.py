"""Products as xarray datasets."""

from pathlib import Path

import xarray

from sarmill.core.errors import InputError
from sarmill.readers.hdf5 import open_hdf5

_MAIN_GROUPS = (
    "data",
    *(f"science/{band}/GCOV/grids/frequency{letter}" for band in ("LSAR", "SSAR") for letter in "AB"),
    "intraburst",
)


def open_dataset(path: Path, group: str | None) -> xarray.Dataset:
    """Masks stay integers, and `projection` becomes a coordinate, so that it follows every layer."""
    with open_hdf5(path) as file:
        found = next((name for name in ((group,) if group else _MAIN_GROUPS) if name in file), None)
        if found is None:
            raise InputError(path, f"has no group {group}" if group else "is none of sarmill's products")
    return xarray.open_dataset(
        path,
        engine="h5netcdf",
        group=found,
        phony_dims="sort",
        mask_and_scale=False,
        decode_coords="all",
        decode_timedelta=False,
    )

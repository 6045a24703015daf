"""ISCE3 and s1reader. Where they are missing, importing this says how to get them."""

import re
from importlib import import_module
from typing import Any

from sarmill.core.errors import InputError


def require(name: str) -> Any:
    """Return one of the engine's libraries."""
    try:
        library = import_module(name)
        if not hasattr(library, "__version__"):
            raise ImportError(f"{name} is only a folder of that name")
        return library
    except ImportError as error:
        raise InputError(
            "engine",
            f"isce3 needs ISCE3 and s1reader, which pip cannot install ({error}). In sarmill's source folder, run "
            "`conda env create -f docker/environment.yml`, or build the Docker target `isce3`",
        ) from error


isce3 = require("isce3")
ISCE3_VERSION = str(isce3.__version__)
ISCE3_RELEASE = tuple(int(number) for number in re.findall(r"\d+", ISCE3_VERSION)[:3])

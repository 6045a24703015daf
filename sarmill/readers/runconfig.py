"""Turns a run configuration of COMPASS's static layers or ISCE3's GCOV into settings."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from sarmill.core.errors import InputError
from sarmill.readers.runconfig_keys import COMPASS, FREQUENCIES, GCOV, GEOCODE, Dialect
from sarmill.sar.grid import snap_outward

log = logging.getLogger(__name__)

#: Values by dotted key below `groups`. A key is removed once it is honoured.
Keys = dict[str, Any]

SAFES, RSLC = "input_file_group.safe_file_path", "input_file_group.input_file_path"
BURST_DATABASE = "static_ancillary_file_group.burst_database_file"
_CORNERS = ("top_left.x_abs", "bottom_right.y_abs", "bottom_right.x_abs", "top_left.y_abs")
_CORNER_STEP = 80  # metres; the corners that sarmill chooses are multiples of it


def map_runconfig(values: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Return dotted settings, and warn once of every key that is set to something which sarmill cannot do."""
    keys = _keys(values, path)
    dialect = _dialect(keys, path)
    keys = {key: value for key, value in keys.items() if value is not None}
    settings = {setting: keys.pop(key) for key, setting in dialect.renamed.items() if key in keys}
    settings |= _worker(keys) | (_orbits(keys) if dialect is COMPASS else _grid(keys, path) | _output(keys))
    if left := [key for key, value in keys.items() if not _is_met(dialect, key, value)]:
        log.warning("%s: sarmill cannot honour these keys, and runs without them: %s", path, ", ".join(left))
    return settings


def runconfig_inputs(values: Mapping[str, Any]) -> tuple[list[Path], Path | None]:
    """Return the SAFEs or the RSLC, and the burst database if one is named."""
    keys = _keys(values, "runconfig")
    databases = _paths(keys, BURST_DATABASE)
    if len(databases) > 1:
        raise InputError(BURST_DATABASE, "must name one file")
    return _paths(keys, SAFES) + _paths(keys, RSLC), next(iter(databases), None)


def _keys(values: Mapping[str, Any], source: str | Path) -> Keys:
    def leaves(group: Mapping[str, Any], above: str) -> Iterator[tuple[str, Any]]:
        for name, value in group.items():
            is_group = isinstance(value, Mapping) and above + name != FREQUENCIES
            yield from leaves(value, f"{above}{name}.") if is_group else [(above + name, value)]

    top = values.get("runconfig")
    if not isinstance(top, Mapping) or not isinstance(top.get("groups"), Mapping):
        raise InputError(source, "is not a run configuration: it has no keys under runconfig.groups")
    if beside := [name for name in values if name != "runconfig"]:
        raise InputError(source, f"has {beside[0]} beside runconfig; give sarmill's own settings with --set")
    return dict(leaves(top["groups"], ""))


def _dialect(keys: Keys, path: Path) -> Dialect:
    kind = str(keys.get("primary_executable.product_type") or keys.get("pge_name_group.pge_name") or "")
    if kind.startswith("CSLC_S1") or (not kind and SAFES in keys):
        return COMPASS
    if kind.startswith("GCOV") or (not kind and RSLC in keys):
        return GCOV
    found = f"is for {kind[:40]!r}" if kind else "has no primary_executable.product_type"
    raise InputError(path, f"{found}; sarmill reads the run configurations of CSLC_S1_STATIC and GCOV")


def _paths(keys: Keys, key: str) -> list[Path]:
    given = keys.get(key) or []
    names = given if isinstance(given, list) else [given]
    if not all(isinstance(name, str) and name.strip() and "\0" not in name for name in names):
        raise InputError(key, "must hold the names of files")
    return [Path(name) for name in names]


def _plain(value: Any) -> Any:
    """Return a value in the form that the tables use: numbers as floats, and words in lower case."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return float(value)
    return {"yes": "true", "on": "true", "no": "false", "off": "false"}.get(value.lower(), value.lower())


def _is_met(dialect: Dialect, key: str, value: Any) -> bool:
    if any(fnmatchcase(key, pattern) for pattern in dialect.immaterial):
        return True
    return any(fnmatchcase(key, pattern) and _plain(value) in met for pattern, met in dialect.fixed.items())


def _worker(keys: Keys) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if isinstance(keys.get(scratch := "product_path_group.scratch_path"), str):
        settings["flows.work"] = str(Path(keys.pop(scratch), "sarmill"))
    if _plain(keys.get(access := "worker.internet_access")) == "false":
        del keys[access]
        settings["services.offline"] = True
    return settings


def _orbits(keys: Keys) -> dict[str, Any]:
    """Several orbit files become their folder, if they share one."""
    files = _paths(keys, key := "input_file_group.orbit_file_path")
    if len({file.parent for file in files}) != 1:
        return {}
    del keys[key]
    return {"orbit.source": str((files[0] if len(files) == 1 else files[0].parent).absolute())}


def _output(keys: Keys) -> dict[str, Any]:
    """sarmill cuts every layer's mantissa alike, and a centre's one letter goes into the granule's name."""
    settings = {}
    terms, others = (f"output.output_{kind}.mantissa_nbits" for kind in ("gcov_terms", "secondary_layers"))
    if terms in keys:
        settings["gcov.mantissa_bits"] = keys.pop(terms)
    if keys.pop(others, "23") != settings.get("gcov.mantissa_bits", "23"):
        keys[others] = "another"
    if centre := keys.pop("primary_executable.processing_center", None):
        settings["gcov.centre_code" if len(centre) == 1 else "producer.centre"] = centre
    return settings


def _grid(keys: Keys, path: Path) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    postings = {
        "gcov.spacing": f"{GEOCODE}.output_posting.A",
        "gcov.spacing_b": f"{GEOCODE}.output_posting.B",
        "gcov.cube_spacing": "processing.radar_grid_cubes.output_posting",
    }
    for setting, group in postings.items():
        pair = f"{group}.x_posting", f"{group}.y_posting"
        if all(key in keys for key in pair) and len({_number(keys, key, path) for key in pair}) == 1:
            settings[setting], _ = (keys.pop(key) for key in pair)
    if epsg := keys.pop(f"{GEOCODE}.output_epsg", None):
        settings["gcov.epsg"] = epsg
    if epsg and all(f"{GEOCODE}.{corner}" in keys for corner in _CORNERS):  # else they are in the DEM's projection
        return settings | {"gcov.bounds": _bounds(keys, path)}
    for key in {f"{GEOCODE}.x_snap", f"{GEOCODE}.y_snap"} & keys.keys():
        if _CORNER_STEP % _snap(keys, key, path) == 0:
            del keys[key]
    return settings


def _bounds(keys: Keys, path: Path) -> list[float]:
    west, south, east, north = (_number(keys, f"{GEOCODE}.{corner}", path) for corner in _CORNERS)
    if (key := f"{GEOCODE}.x_snap") in keys:
        west, _, east, _ = snap_outward((west, south, east, north), _snap(keys, key, path))
    if (key := f"{GEOCODE}.y_snap") in keys:
        _, south, _, north = snap_outward((west, south, east, north), _snap(keys, key, path))
    for name in (*_CORNERS, "x_snap", "y_snap"):
        keys.pop(f"{GEOCODE}.{name}", None)
    return [west, south, east, north]


def _snap(keys: Keys, key: str, path: Path) -> float:
    if (step := _number(keys, key, path)) < 1e-9:
        raise InputError(path, f"{key} must be above zero")
    return step


def _number(keys: Keys, key: str, path: Path) -> float:
    number = _plain(keys[key])
    if not isinstance(number, float) or not math.isfinite(number) or abs(number) > 1e9:
        raise InputError(path, f"{key} is not a number of metres: {keys[key]!r:.40}")
    return number

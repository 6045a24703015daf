"""Compares two product files."""

from collections.abc import Sequence
from pathlib import Path

import h5py

from sarmill.core.errors import InputError
from sarmill.products.compare import metadata
from sarmill.products.compare.findings import Comparison
from sarmill.products.compare.maps import compare_maps
from sarmill.products.compare.spectra import compare_spectra, xsp_groups
from sarmill.products.map_layers import geocoded_kind, map_layers
from sarmill.readers.hdf5 import hdf5_errors, open_hdf5

XSP = "xsp"


def compare_products(a: Path, b: Path, layers: Sequence[str] = (), threads: int = 1) -> Comparison:
    """Compare the layers named, or all, where both products cover the same ground or bursts."""
    with open_hdf5(a) as first, open_hdf5(b) as second:
        kind, other = _kind(first, a), _kind(second, b)
        if kind != other:
            raise InputError(b, f"is a product of the kind {other}, and {a} of the kind {kind}")
        if kind == XSP:
            overlaps, findings = compare_spectra(first, second, layers)
        else:
            overlaps, findings = compare_maps(first, second, layers, threads)
        if not any(finding.faults or finding.measures["common"] for finding in findings):
            raise InputError(b, f"neither it nor {a} has a value to compare where they overlap")
        differences = metadata.differences(_metadata(first, kind), _metadata(second, kind))
        return Comparison(kind, tuple(overlaps), tuple(findings), tuple(differences))


def _kind(file: h5py.File, path: Path) -> str:
    with hdf5_errors(path):
        if kind := geocoded_kind(file) or (XSP if xsp_groups(file) else None):
            return kind
    raise InputError(path, "is none of these products: cslc-static, gcov, xsp")


def _metadata(file: h5py.File, kind: str) -> metadata.Items:
    if kind != XSP:
        names = {layer.name for layer in map_layers(file).values()}
        return metadata.gather({"": file}, lambda dataset: dataset.name in names)
    groups = xsp_groups(file)
    roots = groups if file in groups.values() else {"": file}
    return metadata.gather(roots, lambda dataset: dataset.dtype.kind in "iuf" and not dataset.name.endswith("/burst"))

import shutil

import h5py
import numpy as np
import pytest

from sarmill.core.errors import InputError
from sarmill.products.gcov.checks import validate
from sarmill.steps.gcov.recipe import recipe

A = "GCOV/grids/frequencyA"


def test_a_product_passes(product):
    report = validate(product.path, threads=2)

    assert not report.problems
    assert not report.warnings
    assert report.measures["frequencyA HHHH mean (dB)"] == pytest.approx(
        10 * np.log10(np.nanmean(product["HHHH"])), abs=1e-4
    )


def test_files_are_told_apart(product, scene, tmp_path):
    files = product.path, scene.rslc, scene.dem, tmp_path, tmp_path / "absent"

    assert [recipe.is_product(path) for path in files] == [True, False, False, False, False]
    assert [recipe.is_input(path) for path in files] == [False, True, False, False, False]
    with pytest.raises(InputError, match="not a GCOV"):
        validate(scene.rslc)


def rewrite(name, change):
    def spoil(science):
        science[name][...] = change(science[name][()])

    return spoil


def garble(science):
    science[f"{A}/VVVV"].id.write_direct_chunk((0, 0), b"not deflated")


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda science: science.pop("GCOV/metadata/orbit/velocity"), "velocity is missing"),
        (lambda science: science.pop("identification"), "listOfFrequencies"),
        (lambda science: science[f"{A}/HHHH"].attrs.pop("units"), "units"),
        (lambda science: science.file.attrs.pop("title"), "no title"),
        (rewrite(f"{A}/HVHV", lambda old: old * np.nan), "HVHV is all NaN"),
        (rewrite(f"{A}/HVHV", np.negative), "negative"),
        (rewrite(f"{A}/numberOfLooks", lambda old: old * 1.01), "mean_value"),
        (rewrite(f"{A}/HHVV", lambda old: old * 3), "no covariance"),
        (rewrite(f"{A}/mask", lambda old: np.where(old == 1, 4, old)), "no sub-swath"),
        (rewrite(f"{A}/mask", lambda old: np.full_like(old, 255)), "there is no image"),
        (rewrite(f"{A}/xCoordinates", lambda old: old + 20), "corner"),
        (rewrite(f"{A}/yCoordinates", np.flip), "north-up"),
        (rewrite("GCOV/metadata/processingInformation/parameters/isFullCovariance", lambda _: b"No"), "True or False"),
        (
            rewrite("GCOV/metadata/processingInformation/parameters/referenceTerrainHeight", lambda old: old * np.nan),
            "all NaN",
        ),
        (garble, "damaged"),
    ],
)
def test_faults_are_found(product, tmp_path, spoil, problem):
    path = shutil.copy(product.path, tmp_path / product.path.name)
    with h5py.File(path, "r+") as file:
        spoil(file["science/LSAR"])

    assert problem in " ".join(validate(path).problems)

import h5py
import pytest
from PIL import Image

from sarmill.products.compare.picture import BEYOND
from tests.small_products import gcov_layers, write_gcov, write_static


@pytest.fixture
def product(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_gcov(tmp_path / "a.h5")


def test_products_that_agree_exit_0_and_get_a_picture(sarmill, product, tmp_path):
    outcome = sarmill("compare", product, product)
    assert outcome.status == 0
    assert outcome.out.endswith("the two gcov products agree within the tolerances\n")
    assert "95 % within 1 %" in outcome.out
    assert (tmp_path / "a_DIFFERENCE.png").is_file()


def test_products_that_differ_exit_1_and_say_where(sarmill, product, tmp_path):
    other = write_gcov(tmp_path / "b.h5", HVHV=gcov_layers()["HVHV"] * 2)
    outcome = sarmill("compare", product, other, "--json", "--picture", "d.png")
    assert (outcome.status, outcome.json["agrees"]) == (1, False)
    assert [name for name, layer in outcome.json["layers"].items() if not layer["agrees"]] == ["frequencyA/HVHV"]
    assert outcome.json["layers"]["frequencyA/HVHV"]["error_max"] == 0.5
    with Image.open(outcome.json["picture"]) as picture:
        assert {colour: count for count, colour in picture.getcolors(2**24)}[BEYOND] > 100_000
    assert sarmill("compare", product, other, "--layer", "HHHH", "--no-picture").status == 0
    assert [path.name for path in tmp_path.glob("*.png")] == ["d.png"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.h5"], "absent.h5: does not exist"),
        (["static.npz"], "static.npz: is not an HDF5 file"),
        (["empty.h5"], "empty.h5: is none of these products"),
        (["static.h5"], "static.h5: is a product of the kind cslc-static"),
        (["a.h5", "--picture", "a.h5"], "must name a .png file"),
        (["a.h5", "--picture", "a.h5/d.png"], "cannot be written"),
    ],
)
def test_bad_input_exits_2(sarmill, product, tmp_path, arguments, cause):
    write_static(tmp_path / "static.h5")
    h5py.File(tmp_path / "empty.h5", "w").close()
    outcome = sarmill("compare", product, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err

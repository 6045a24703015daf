"""The whole product, on simulated scenes."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import h5py
import numpy as np
import pytest
import rasterio
import shapely

from sarmill.simulate.dem import write_dem
from sarmill.simulate.orbit import write_eof
from sarmill.simulate.scene import sentinel1_scene
from tests.processes import pixels


def arguments(scene, **changes):
    given = {"safe": scene.safe, "dem": scene.dem, "orbit": scene.orbit, "burst": scene.burst_ids[0]} | changes
    options = [part for name in ("dem", "orbit", "burst") for part in (f"--{name}", given[name])]
    return ("run", "cslc-static", given["safe"], *options, "--direct", "--json")


@pytest.mark.parametrize(
    ("options", "epsg", "parts"),
    [
        ({"longitude": 20, "latitude": 79, "mission": "S1C"}, {3413}, 1),
        ({"longitude": 180, "latitude": -72, "dem_crs": 3031, "mission": "S1D"}, {3031}, 2),
        ({"longitude": 180, "latitude": -17, "pass_direction": "Ascending", "zipped": True}, {32701, 32760}, 2),
    ],
    ids=["arctic", "antarctic antimeridian", "fiji"],
)
def test_anywhere_on_earth(sarmill, tmp_path, options, epsg, parts):
    scene = sentinel1_scene(tmp_path, **options)
    (path,) = sarmill(*arguments(scene)).paths
    assert sarmill("validate", path).status == 0
    with h5py.File(path) as file, rasterio.open(f'NETCDF:"{path}":/data/los_east') as raster:
        assert raster.crs.to_epsg() in epsg
        assert raster.res == (5, 10)
        assert (
            shapely.get_num_geometries(shapely.from_wkt(file["identification/bounding_polygon"][()].decode())) == parts
        )
        assert 0 < file["quality_assurance/pixel_classification/percent_layover_pixels"][()] < 60
        assert np.isfinite(file["data/los_east"]).sum() * 50 == pytest.approx(246 * 13.9 * 1190 * 3.7, rel=0.5)


def test_threads_and_odd_paths_change_no_pixel(sarmill, scene, tmp_path):
    folder = tmp_path / "données d'été 100% #1"
    copies = {name: folder / f"é {name}" for name in ("safe", "dem", "orbit")}
    shutil.copytree(scene.safe, copies["safe"])
    shutil.copy(scene.dem, copies["dem"])
    shutil.copy(scene.orbit, copies["orbit"])
    (one,) = sarmill(*arguments(scene), "--set", "threads=1").paths
    (many,) = sarmill(*arguments(scene, **copies), "--set", "threads=5", "--set", f"home={folder}").paths
    assert many.is_relative_to(folder)
    assert pixels(one) == pixels(many)


def test_the_product_says_who_made_it(sarmill, static):
    (path,) = sarmill(*static, "--set", "producer.institution=Université X").paths
    with h5py.File(path) as file:
        algorithms = file["metadata/processing_information/algorithms"]
        assert file.attrs["institution"].decode() == "Université X"
        assert file["identification/processing_center"][()] == b"unspecified"
        assert algorithms["COMPASS_version"][()].startswith(b"sarmill ")
        assert algorithms["ISCE3_version"][()] == b"not used"


@pytest.mark.parametrize("fault", ["cut zip", "another day", "another satellite", "unknown burst", "dem elsewhere"])
def test_bad_input_gets_one_message_and_no_product(sarmill, scene, tmp_path, home, fault):
    start, stop = scene.truth.start - timedelta(minutes=5), scene.truth.stop + timedelta(minutes=5)
    if fault == "cut zip":
        whole = shutil.make_archive(tmp_path / "whole", "zip", scene.safe.parent, scene.safe.name)
        with open(whole, "r+b") as file:  # noqa: PTH123
            file.truncate(file.seek(0, 2) // 2)
    change = {
        "cut zip": lambda: {"safe": tmp_path / "whole.zip"},
        "another day": lambda: {
            "orbit": write_eof(tmp_path, "S1A", start + timedelta(1), stop + timedelta(1), "POEORB")
        },
        "another satellite": lambda: {"orbit": write_eof(tmp_path, "S1B", start, stop, "POEORB")},
        "unknown burst": lambda: {"burst": "t001_000001_iw1"},
        "dem elsewhere": lambda: {"dem": write_dem(tmp_path / "far.tif", (0, 0, 0.1, 0.1), 0, 100.0, 90.0, 4326)},
    }[fault]()
    outcome = sarmill(*arguments(scene, **change))
    (message,) = outcome.err.splitlines()
    assert outcome.status == 2
    assert str(*change.values()) in message
    assert not list(home.glob("products/*"))
    assert not list(home.glob("work/*"))


def test_one_bad_burst_does_not_stop_the_other(sarmill, scene):
    outcome = sarmill(*arguments(scene, burst="t001_000001_iw1"), "--burst", scene.burst_ids[1])
    assert outcome.status == 2
    assert [job["state"] for job in outcome.json] == ["failed", "made"]


def import_grid(sarmill, path, burst, bounds):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE burst_id_map(ymax, xmax, ymin, xmin, epsg, burst_id_jpl)")
        database.execute("INSERT INTO burst_id_map VALUES (?, ?, ?, ?, 32632, ?)", (*bounds[::-1], str(burst)))
    assert sarmill("catalog", "import-bursts", path).status == 0


def test_an_imported_grid_makes_a_new_version_unless_the_burst_misses_it(sarmill, scene, static, tmp_path):
    def bounds(path):
        with rasterio.open(f'NETCDF:"{path}":/data/los_east') as raster:
            return np.array(raster.bounds)

    derived = bounds(sarmill(*static).paths[0])
    import_grid(sarmill, tmp_path / "a.db", scene.burst_ids[0], derived + 300)
    assert sarmill("reprocess", "--dry-run", "--json").json[0]["changed"] == "grid"
    (second,) = sarmill(*static).paths
    assert second.name.endswith("_v1.1.h5")
    assert np.array_equal(bounds(second), derived + 300)
    import_grid(sarmill, tmp_path / "b.db", scene.burst_ids[0], derived + 18000)
    refused = sarmill(*static)
    assert refused.status == 2
    assert "lies in its grid" in refused.err


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda file: file.pop("identification/burst_id"), "identification/burst_id is missing"),
        (lambda file: file["data/los_east"].__setitem__((0, 0), 0.5), "NaN where the mask"),
        (lambda file: file["data/layover_shadow_mask"].__setitem__((0, 0), 9), "unknown values [9]"),
        (
            lambda file: file["quality_assurance/statistics/static_layers/los_east/mean"].write_direct(np.array(0.1)),
            "mean is 0.1",
        ),
        (lambda file: file["data/x_spacing"].attrs.create("units", "feet"), "has units 'feet'"),
    ],
)
def test_validate_finds_damage(sarmill, static, damage, said):
    (path,) = sarmill(*static).paths
    with h5py.File(path, "r+") as file:
        damage(file)
    outcome = sarmill("validate", path)
    assert outcome.status == 2
    assert said in outcome.out


def test_qa_keeps_a_bad_product_from_being_published(sarmill, static, home, monkeypatch):
    monkeypatch.setattr("sarmill.steps.static.metadata.file_name", lambda *_: "misnamed.h5")
    outcome = sarmill(*static)
    assert outcome.status == 1
    assert "failed its checks" in outcome.err
    assert not list(home.glob("products/*"))


def test_inspect_lists_the_bursts(sarmill, scene):
    bursts = sarmill("inspect", scene.safe, "--json").json["bursts"]
    assert [burst["id"] for burst in bursts] == list(map(str, scene.burst_ids))
    assert shapely.from_wkt(bursts[1]["footprint"]).contains(shapely.Point(10.5, 46.5))
    assert str(scene.burst_ids[0]) in sarmill("inspect", scene.safe).out

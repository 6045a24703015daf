"""The example package, installed as a stranger's would be."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import h5py
import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.processes import finish, start


def test_a_step_and_a_product_appear_in_the_flow_and_the_catalog(request, shared, static, home, tmp_path, monkeypatch):
    (wheel,) = WheelBuilder(str(request.config.rootpath / "examples/plugin")).build(
        directory=str(tmp_path), versions=["standard"]
    )
    install = ["-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--target", tmp_path / "site", wheel]
    subprocess.run([sys.executable, *install], check=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))

    def sarmill(*arguments):
        status, out, err = finish(start(*arguments))
        assert status == 0, err
        return json.loads(out)

    stamped = ("--set", "steps.insert_after.cslc-static.metadata=example.stamp", "--set", "plugins.stamp.licence=CC0")
    (job,) = sarmill(*(word for word in static if word != "--direct"), *stamped)
    with h5py.File(job["path"]) as file:
        assert file.attrs["license"] == "CC0"
    assert "example.stamp" in sarmill("catalog", "lineage", job["path"], "--json")["steps"]
    sarmill("run", "footprint", shared / "data/rslc/alos_rio_branco.h5", "--json")
    assert [row["product"] for row in sarmill("catalog", "products", "--json")] == ["cslc-static", "footprint"]
    with closing(sqlite3.connect(home / "prefect/prefect.db")) as history:
        assert {"example.stamp", "example.outline"} < {name for (name,) in history.execute("SELECT name FROM task_run")}

    status, _, err = finish(start(*static, *stamped, "--set", "plugins.stamp.license=CC0"))
    assert status == 2
    assert "did you mean licence?" in err


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("steps.replace.qa=cslc-static.geocod", "did you mean cslc-static.geocode?"),
        ("steps.insert_after.cslc-static.ingest=qa", "needs a Draft, which no step before it returns"),
        ("plugins.stamp.licence=CC0", "no installed step has these settings"),
        ("engine=warp", "has no engine 'warp'"),
    ],
)
def test_a_wrong_list_of_steps_is_refused(sarmill, static, setting, said):
    outcome = sarmill(*static, "--set", setting)
    assert outcome.status == 2
    assert said in outcome.err

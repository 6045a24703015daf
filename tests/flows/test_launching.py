"""`sarmill run` through Prefect, with its own server, a standing one, and Dask."""

import json
import os
import re
import signal
import sqlite3
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import psutil
import pytest

import sarmill as api
from sarmill.flows.server import BATCHING, answers
from sarmill.steps.static.recipe import recipe
from tests.flows.prefect_api import PrefectApi
from tests.processes import eventually, finish, free_port, pixels, running, start

BIN = Path(sys.executable).parent


@pytest.fixture
def command(scene):
    return ("run", "cslc-static", scene.safe, "--dem", scene.dem, "--orbit", scene.orbit, "--json")


def test_the_embedded_server_keeps_the_history_and_a_bad_burst_stops_no_other(command, scene, home):
    status, out, err = finish(start(*command, "--burst", "t001_000001_iw1", "--burst", scene.burst_ids[0]))
    assert (status, [job["state"] for job in json.loads(out)]) == (2, ["failed", "made"]), err
    assert [line[:6] for line in err.splitlines() if not re.search("^Compiling|ellipsoidal heights", line)] == [
        "error:"
    ]
    with closing(sqlite3.connect(home / "prefect/prefect.db")) as history:
        query = "SELECT t.name FROM task_run t JOIN flow_run f ON f.id = flow_run_id"
        query += " WHERE f.name = ? AND t.state_name = 'Completed'"
        tasks = [name for (name,) in history.execute(f"{query} ORDER BY t.start_time", [str(scene.burst_ids[0])])]
    assert tasks == [*recipe.steps["native"], "register"]


def test_the_history_of_jobs_that_end_together_is_whole(command, scene, home):
    status, _, err = finish(start(*command, "--set", "flows.jobs=2"))
    assert status == 0, err
    with closing(sqlite3.connect(home / "prefect/prefect.db")) as history:
        assert history.execute("SELECT DISTINCT state_name FROM task_run").fetchall() == [("Completed",)]
        assert history.execute("SELECT count(*) FROM task_run WHERE name = 'register'").fetchone() == (2,)


def test_a_refused_command_ends_the_server_before_it_makes_a_database(command, home):
    status, _, err = finish(start(*command, "--start", "whenever"))
    assert (status, len(err.splitlines())) == (2, 1), err
    assert not (home / "prefect/prefect.db").exists()


def test_a_server_that_is_not_there_is_named(command):
    url = f"http://127.0.0.1:{free_port()}/api"
    status, _, err = finish(start(*command, PREFECT_API_URL=url))
    assert (status, err) == (1, f"error: {url}: no Prefect server answers there; start it, or use --direct\n")


@pytest.mark.slow
def test_the_compose_files_processes_survive_a_lost_worker_and_a_lost_server(
    sarmill, command, scene, other_dem, postgres, home, tmp_path, monkeypatch
):
    port, dask_port = free_port(), free_port()
    url, scheduler = f"http://127.0.0.1:{port}/api", f"tcp://127.0.0.1:{dask_port}"
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("SARMILL_CATALOG__URL", postgres.new_database())
    monkeypatch.setenv("SARMILL_FLOWS__API_URL", url)
    monkeypatch.setenv("SARMILL_FLOWS__AUTH", "operator:hush4ui")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def service(*arguments, **environment):
            return stack.enter_context(
                running([BIN / arguments[0], *arguments[1:]], tmp_path / "services.log", **environment)
            )

        database = postgres.new_database().replace("postgresql:", "postgresql+asyncpg:")
        secured = {
            "PREFECT_SERVER_API_AUTH_STRING": "operator:hush4ui",
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        }
        server = service("prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", **secured)
        service("dask", "scheduler", "--port", dask_port, *local)
        options = ("--nthreads", 1, "--memory-limit", 0, "--no-nanny", *local)
        workers = [
            service("dask", "worker", scheduler, *options, PREFECT_API_AUTH_STRING="operator:hush4ui") for _ in range(2)
        ]
        eventually(lambda: answers(url) and (tmp_path / "services.log").read_text().count("Registered to") == 2)

        process = start(*command, "--set", f"flows.dask={scheduler}")
        busy = eventually(lambda: process.poll() is not None or list(home.glob("work/*")), 0.005)
        assert process.poll() is None, finish(process)
        victim = next(
            worker for worker in workers if worker.pid == psutil.Process(int(busy[0].name.split("_")[-3])).ppid()
        )
        victim.kill()
        status, out, err = finish(process)
        assert (status, [job["version"] for job in json.loads(out)]) == (0, ["v1.0", "v1.0"]), err
        assert {run["name"] for run in PrefectApi(port, ("operator", "hush4ui")).runs("cslc-static")} == set(
            map(str, scene.burst_ids)
        )
        direct = sarmill(
            *command, "--direct", "--set", "catalog.url=null", "--set", f"home={tmp_path / 'direct'}"
        ).paths
        assert [pixels(job["path"]) for job in json.loads(out)] == list(map(pixels, direct))

        process = start(*command, "--dem", other_dem, PREFECT_CLIENT_MAX_RETRIES="0")
        eventually(lambda: list(home.glob("work/*")), 0.005)
        os.killpg(server.pid, signal.SIGKILL)
        status, _, err = finish(process)
        assert status == 1
        assert "Traceback" not in err
    assert len(sarmill(*command, "--dem", other_dem, "--direct").paths) == 2
    assert sorted(product.version for product in api.find_products()) == ["v1.0", "v1.0", "v1.1", "v1.1"]
    assert sarmill("catalog", "verify").status == 0
    assert not list(home.glob("work/*"))


def test_the_embedded_server_and_the_worker_do_not_outlive_a_killed_run(command):
    process = start(*command)
    eventually(lambda: len(psutil.Process(process.pid).children()) == 2)
    children = psutil.Process(process.pid).children()
    process.kill()
    finish(process)
    eventually(lambda: all(not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children))


def test_the_servers_recorder_sleeps_between_its_writes(monkeypatch):
    from prefect.settings import Settings

    for name, value in BATCHING.items():
        monkeypatch.setenv(name, value)
    services = Settings().server.services
    assert (services.task_run_recorder.batch_size, services.event_persister.batch_size) == (200, 200)
    assert int(services.task_run_recorder.flush_interval) >= 1  # as Prefect rounds it

"""A flow run on a chosen server, seen through until the server has its whole history."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from prefect import flow, get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from sarmill.config.settings import Settings
from sarmill.core.errors import SarmillError
from sarmill.core.parallel import interrupted
from sarmill.flows.executor import final_state, prefect_executor
from sarmill.flows.server import Server, answers, auth_string
from sarmill.jobs.batch import Executor
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.planning import Plan

Result = TypeVar("Result")

PATIENCE = 10.0  # seconds for each part of the history to reach the server


@dataclass
class _Tally:
    """The flow run, and how many tasks it has started."""

    run_id: str | None = None
    tasks: int = 0

    def counting(self, executor: Executor) -> Executor:
        def call(name: str, work: Callable[[], Result]) -> Result:
            self.tasks += 1
            return executor.call(name, work)

        def fan_out(plans: Sequence[Plan]) -> list[Outcome]:
            outcomes = executor.fan_out(plans)
            self.tasks += len(plans)
            return outcomes

        return Executor(call, fan_out)


def run_recorded(
    flow_name: str, run_name: str, settings: Settings, work: Callable[[Executor], list[Outcome]], server: Server
) -> list[Outcome]:
    """The flow has no parameters: the settings, which may hold secrets, never reach the server."""
    outcomes: list[Outcome] = []
    tally = _Tally()

    @flow(name=flow_name, flow_run_name=lambda: run_name, persist_result=False)
    def recorded() -> Any:
        tally.run_id = flow_run.get_id()
        with prefect_executor(settings) as executor:
            outcomes.extend(work(tally.counting(executor)))
        return final_state(outcomes)

    with temporary_settings({PREFECT_API_URL: server.api_url, PREFECT_API_AUTH_STRING: auth_string(settings)}):
        try:
            state = recorded(return_state=True)
            if interrupted.is_set():
                raise KeyboardInterrupt
            if not outcomes:
                state.result()
        except SarmillError:
            raise
        except Exception as error:
            if answers(server.api_url) and "401" not in str(error):
                raise
            cause = (
                "refused the log-in; set flows.auth"
                if "401" in str(error)
                else "stopped answering; run again to finish"
            )
            raise SarmillError(f"{server.api_url}: the Prefect server {cause}") from None
        finally:
            if not interrupted.is_set() and answers(server.api_url):
                with suppress(Exception):
                    _await_history(server, tally)
    return outcomes


def _await_history(server: Server, tally: _Tally) -> None:
    """Task runs and logs travel behind the flow, and a server that is stopped too soon drops them.

    They arrive in order, and a job's own task ends after its steps, so the flow's tasks are the last to come.
    """
    EventsWorker.drain_all(timeout=PATIENCE)
    APILogWorker.drain_all(timeout=PATIENCE)
    if server.process is None or tally.run_id is None:
        return
    ended = {"flow_run_id": {"any_": [tally.run_id]}, "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
    give_up = time.monotonic() + PATIENCE
    with get_client(sync_client=True) as client:
        while client.request("POST", "/task_runs/count", json={"task_runs": ended}).json() < tally.tasks:
            if time.monotonic() > give_up:
                return
            time.sleep(0.1)

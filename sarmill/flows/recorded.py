"""A flow run on a chosen server, seen through until the server has its whole history."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from prefect import flow, get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from sarmill.config.settings import Settings
from sarmill.core.errors import SarmillError
from sarmill.core.parallel import interrupted
from sarmill.flows.executor import final_state, prefect_executor
from sarmill.flows.server import Server, answers, auth_string
from sarmill.jobs.batch import Executor
from sarmill.jobs.outcome import Outcome

SETTLING = 0.75  # seconds without a change in the server's records


def run_recorded(
    flow_name: str, run_name: str, settings: Settings, work: Callable[[Executor], list[Outcome]], server: Server
) -> list[Outcome]:
    """The flow has no parameters: the settings, which may hold secrets, never reach the server."""
    outcomes: list[Outcome] = []

    @flow(name=flow_name, flow_run_name=lambda: run_name, persist_result=False)
    def recorded() -> Any:
        with prefect_executor(settings) as executor:
            outcomes.extend(work(executor))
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
                    _await_history(server)
    return outcomes


def _await_history(server: Server) -> None:
    """Task runs and logs travel behind the flow, and a server that is stopped too soon drops them."""
    EventsWorker.drain_all(timeout=10)
    APILogWorker.drain_all(timeout=10)
    if server.process is None:
        return
    with get_client(sync_client=True) as client:
        finished = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}}
        before = -1
        while (count := client.request("POST", "/task_runs/count", json=finished).json()) != before:
            before = count
            time.sleep(SETTLING)

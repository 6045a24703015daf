"""Runs a command's work as a flow, and waits until the server has recorded all of it."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from prefect import flow, get_client, tags
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogHandler
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from sarmill.config.settings import Settings
from sarmill.core.errors import SarmillError
from sarmill.core.parallel import interrupted
from sarmill.flows.executor import PrefectExecutor, prefect_executor
from sarmill.flows.history import OWN_TAG
from sarmill.flows.server import Server, answers, auth_string
from sarmill.flows.tasks import TaskRecorder
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.workers import WorkerPool

TIMEOUT = 10.0  # seconds for the history to reach the server


def run_recorded(
    flow_name: str,
    run_name: str,
    settings: Settings,
    work: Callable[[PrefectExecutor], list[Outcome]],
    server: Server,
    pool: WorkerPool,
) -> list[Outcome]:
    """Run `work` as a flow on a server, and return its outcomes.

    The flow has no parameters, so the settings, which may hold secrets, never reach the server.
    """
    outcomes: list[Outcome] = []
    tasks = TaskRecorder()

    @flow(name=flow_name, flow_run_name=lambda: run_name, persist_result=False)
    def recorded() -> Any:
        with prefect_executor(settings, pool) as executor:
            executor.tasks = tasks
            outcomes.extend(work(executor))
            if flow_name == "forward":
                from sarmill.flows.deployments import close_pass

                close_pass(settings)
            return executor.final_state(outcomes)

    with temporary_settings({PREFECT_API_URL: server.api_url, PREFECT_API_AUTH_STRING: auth_string(settings)}):
        try:
            with tags(OWN_TAG):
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
                    if _await_history(server, tasks):
                        server.kill()
    return outcomes


def _await_history(server: Server, tasks: TaskRecorder) -> bool:
    """Wait for task runs and logs, which reach the server after their flow ends and are lost if it stops first.

    Say whether the server is this process's own, and has stored them all.
    """
    APILogHandler().flush()
    if server.process is None:
        return False
    awaited = list(tasks.last_runs.values())
    give_up = time.monotonic() + TIMEOUT
    with get_client(sync_client=True) as client:
        while awaited and time.monotonic() < give_up:
            with suppress(ObjectNotFound):
                state = client.read_task_run(awaited[-1]).state
                if state and state.is_final():
                    awaited.pop()
                    continue
            time.sleep(0.04)
    return not awaited

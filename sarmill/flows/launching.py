"""Runs work from the command line as a flow."""

from collections.abc import Callable
from contextlib import closing, nullcontext

from sarmill.config.settings import Settings
from sarmill.flows.server import Server
from sarmill.jobs.executor import Executor
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.workers import WorkerPool

Work = Callable[[Executor], list[Outcome]]


def through_prefect(flow_name: str, run_name: str, settings: Settings, work: Work, server: Server) -> list[Outcome]:
    """Return the outcomes of `work`, with every job and step of it recorded by a server that may still be starting."""
    with closing(WorkerPool()) as pool:
        pool.prepare(1)  # before Prefect starts its threads
        # Prefect is imported while the server starts, and before the work's thread imports anything.
        from sarmill.flows.head_start import head_start
        from sarmill.flows.recorded import run_recorded

        is_starting = server.process is not None and not settings.flows.dask
        with head_start(work, pool) if is_starting else nullcontext(work) as finish:
            server.wait_until_ready()
            return run_recorded(flow_name, run_name, settings, finish, server, pool)

"""Runs work from the command line as a flow."""

from collections.abc import Callable

from sarmill.config.settings import Settings
from sarmill.core.extras import require
from sarmill.flows.server import any_server
from sarmill.jobs.batch import Executor
from sarmill.jobs.outcome import Outcome

Work = Callable[[Executor], list[Outcome]]


def through_prefect(flow_name: str, run_name: str, settings: Settings, work: Work) -> list[Outcome]:
    """Return the outcomes of `work`, with every job and step of it recorded by Prefect."""
    if settings.flows.dask:
        require("prefect_dask", "dask", "flows.dask")
    with any_server(settings) as server:
        from sarmill.flows.recorded import run_recorded  # imports Prefect while the server starts

        server.wait_until_ready()
        return run_recorded(flow_name, run_name, settings, work, server)

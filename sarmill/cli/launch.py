"""Starts a command's work, through Prefect or directly, and ends the command with its outcomes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from typer import Exit

from sarmill.cli.console import print_outcomes, progress_bars
from sarmill.core.extras import require
from sarmill.core.process import is_own_process

if TYPE_CHECKING:
    from sarmill.config.settings import Settings
    from sarmill.jobs.executor import Executor
    from sarmill.jobs.outcome import Outcome

Work = Callable[["Executor"], list["Outcome"]]


def launch(flow: str, name: str, settings: "Settings", direct: bool, work: Work) -> list["Outcome"]:
    """Do work through Prefect, or directly."""
    with launcher(settings, direct) as start_work:
        return start_work(flow, name, work)


@contextmanager
def launcher(settings: "Settings", direct: bool) -> Iterator[Callable[[str, str, Work], list["Outcome"]]]:
    """Yield a function that does what `launch` does. Any server that it needs is starting already."""

    def directly(flow: str, name: str, work: Work) -> list["Outcome"]:
        from sarmill.jobs.executor import direct_executor

        in_workers = is_own_process() or "time_limit" in settings.flows.model_fields_set
        with progress_bars(), direct_executor(in_workers) as executor:
            return work(executor)

    def recorded(flow: str, name: str, work: Work) -> list["Outcome"]:
        from sarmill.flows.launching import through_prefect

        with progress_bars():
            return through_prefect(flow, name, settings, work, server)

    if direct:
        yield directly
        return
    from sarmill.flows.server import any_server

    if settings.flows.dask:
        require("distributed", "dask", "flows.dask")
    with any_server(settings) as server:
        yield recorded


def finish(outcomes: Sequence["Outcome"], as_json: bool) -> None:
    """Print the outcomes and end with their status."""
    from sarmill.jobs.outcome import exit_status

    print_outcomes(outcomes, as_json)
    raise Exit(exit_status(outcomes))

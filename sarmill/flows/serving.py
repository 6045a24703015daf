"""`sarmill serve`: the server, the deployments with their schedule, and a worker."""

import json
import logging
import os
from contextlib import nullcontext
from typing import Any

from pydantic import SecretStr

from sarmill.catalog.database import open_database
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError
from sarmill.core.extras import require
from sarmill.flows.server import Server, auth_string, prepare_environment, standing_server
from sarmill.readers.area import read_area
from sarmill.steps.registry import find_recipe, steps_of

log = logging.getLogger(__name__)

POLL = 2.0  # seconds between the worker's looks for due runs
RUNS_AT_ONCE = 4  # so that a long backfill holds up neither production nor a reprocessing


def serve(settings: Settings) -> None:
    """Serve until stopped. With a Prefect server set, only the deployments and the worker run here."""
    _check(settings)
    prepare_environment(settings)
    named = settings.flows.api_url or os.environ.get("PREFECT_API_URL")
    with nullcontext(Server(named)) if named else standing_server(settings) as server:
        server.wait_until_ready()
        os.environ.pop("SARMILL_CONFIG", None)
        os.environ.update(_as_environment(settings), PREFECT_API_URL=server.api_url)
        if auth := auth_string(settings):
            os.environ["PREFECT_API_AUTH_STRING"] = auth
        _work(settings, server)


def _check(settings: Settings) -> None:
    """Refuse now what would else fail at every scheduled run."""
    options = settings.production
    open_database(settings)
    for product in options.products:
        steps_of(find_recipe(product), settings)
    if options.area:
        read_area(options.area)
    elif options.search:
        raise InputError("production.search", "needs production.area, or it would fetch the whole world's granules")
    if options.inbox and "://" not in options.inbox and not os.path.isdir(options.inbox):  # noqa: PTH112
        raise InputError(options.inbox, "this inbox is not an existing folder")
    if settings.flows.dask:
        require("prefect_dask", "dask", "flows.dask")


def _as_environment(settings: Settings) -> dict[str, str]:
    """Runs are child processes, which get what was set here through their environment, secrets included."""

    def plain(value: Any) -> str:
        return value.get_secret_value() if isinstance(value, SecretStr) else str(value)

    given = settings.model_dump(exclude_unset=True) | {"home": settings.home}
    return {"SARMILL_HOME": str(settings.home), "_SARMILL_SERVED": json.dumps(given, default=plain)}


def _work(settings: Settings, server: Server) -> None:
    import prefect
    from prefect.client.schemas.schedules import construct_schedule
    from prefect.types.entrypoint import EntrypointType

    from sarmill.flows import deployments

    options, by_module = settings.production, EntrypointType.MODULE_PATH
    try:
        seconds = options.schedule.replace(".", "", 1).isdigit()
        schedule = (
            construct_schedule(interval=float(options.schedule))
            if seconds
            else construct_schedule(cron=options.schedule)
        )
    except ValueError:
        raise InputError("production.schedule", "is neither a cron line nor a positive number of seconds") from None
    served: list[Any] = [
        deployments.forward.to_deployment("scheduled", schedules=[schedule], paused=False, entrypoint_type=by_module),
        deployments.backfill.to_deployment("manual", paused=False, entrypoint_type=by_module),
        deployments.reprocess.to_deployment("manual", paused=False, entrypoint_type=by_module),
    ]
    watched = " and ".join(filter(None, (options.inbox, options.search))) or "no inbox or archive"
    log.info("The UI is at %s. Watching %s. Stop with Ctrl-C.", server.api_url.removesuffix("/api"), watched)
    prefect.serve(*served, print_starting_message=False, limit=RUNS_AT_ONCE, query_seconds=POLL)

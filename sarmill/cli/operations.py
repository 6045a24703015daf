"""The commands of running production."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

from sarmill.cli import options as o
from sarmill.cli.console import print_json, print_table, printable
from sarmill.cli.run import finish, launch
from sarmill.core.errors import InputError

if TYPE_CHECKING:
    from sarmill.catalog.records import Selection
    from sarmill.config.settings import Settings

State = StrEnum("State", ["made", "waiting", "failed", "missing"])
Cause = StrEnum("Cause", ["dem", "orbit", "steps", "settings", "grid", "file"])
Inbox = Annotated[str | None, Option(metavar="DIR|URL", help="A folder or bucket of inputs.")]
Search = Annotated[str | None, Option(metavar="cmr|cdse", help="An archive to search.")]
MapPath = Annotated[Path | None, Option("--map", help="Draw a coverage map into this PNG.")]
SHOWN = 20


def serve(
    inbox: Inbox = None,
    search: Search = None,
    area: o.Area = None,
    host: Annotated[str | None, Option(help="Where to listen. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, Option(help="Default: 4200.")] = None,
    once: Annotated[bool, Option("--once", help="Make one pass of forward production and end.")] = False,
    direct: o.Direct = False,
    out: o.Out = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Run Prefect's server and UI, scheduled production and a worker."""
    flags = {"production.inbox": inbox, "production.search": search, "production.area": area, "out": out}
    settings = o.settings_from(config, assignments, flags | {"flows.host": host, "flows.port": port})
    if once:
        from sarmill.jobs.production import forward

        finish(launch("forward", "one pass", settings, direct, lambda executor: forward(settings, executor)), as_json)
    if direct or as_json:
        raise InputError("--direct" if direct else "--json", "applies to serve only with --once")
    from sarmill.flows.serving import serve

    serve(settings)


def backfill(
    start: Annotated[str, Option(metavar="DATE", help="Acquired from this date or time on (UTC).")],
    stop: Annotated[str, Option(metavar="DATE", help="Acquired before this date or time (UTC).")],
    product: o.Kind = None,
    inbox: Inbox = None,
    search: Search = None,
    area: o.Area = None,
    out: o.Out = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    direct: o.Direct = False,
    as_json: o.AsJson = False,
) -> None:
    """Make the products of a past period, from an inbox or an archive."""
    from sarmill.jobs.production import backfill

    period = o.selection_from(product, None, None, None, start, stop)
    flags = {"production.inbox": inbox, "production.search": search, "production.area": area, "out": out}
    settings = o.settings_from(config, assignments, flags | {"production.products": product})
    finish(
        launch("backfill", f"{start} to {stop}", settings, direct, lambda run: backfill(settings, period, run)), as_json
    )


def reprocess(
    product: o.Kind = None,
    units: o.Units = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    state: Annotated[list[State] | None, Option(help="Default: made, waiting and failed.")] = None,
    outdated: Annotated[list[Cause] | None, Option(help="Only products for which this has changed.")] = None,
    dem: o.DemPath = None,
    valid_from: o.ValidFrom = None,
    force: Annotated[bool, Option("--force", help="Make a new version even if nothing has changed.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would be made.")] = False,
    reason: Annotated[str, Option(help="Why; the catalog keeps it with every job.")] = "reprocessing",
    out: o.Out = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    engine: o.Engine = None,
    direct: o.Direct = False,
    as_json: o.AsJson = False,
) -> None:
    """Make new versions of what is out of date, and try failed or missing jobs.

    Each job keeps the options that were set for it, except those that are set now.
    """
    from sarmill.jobs.reprocessing import choose, reprocess

    settings = o.settings_from(
        config, assignments, {"dem.path": dem, "valid_from": valid_from, "out": out, "engine": engine}
    )
    selection = o.selection_from(product, units, track, area, start, stop)
    candidates = choose(settings, selection, cast(Any, state or ()), cast(Any, outdated or ()), force)
    if candidates and not dry_run:
        finish(
            launch("reprocess", reason, settings, direct, lambda run: reprocess(candidates, reason, force, run)),
            as_json,
        )
    rows = [candidate.as_json() for candidate in candidates]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        print(f"{len(rows)} would be made.")
    else:
        print("Nothing to make: all that is selected is up to date. --force makes new versions all the same.")


def status(
    product: o.Kind = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    map_path: MapPath = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Count what is made, running, waiting, failed and missing, and say why jobs wait or failed."""
    from sarmill.catalog.coverage import STATES, count_coverage, find_coverage
    from sarmill.catalog.database import open_database
    from sarmill.catalog.granules import find_granules

    settings, selection = (
        o.settings_from(config, assignments),
        o.selection_from(product, None, track, area, start, stop),
    )
    database = open_database(settings)
    counts = count_coverage(database, selection)
    table = {kind: {state: counts[kind, state] for state in STATES} for kind, _ in sorted(counts)}
    troubled = find_coverage(database, selection, ("waiting", "failed"))
    refused = {
        item.location: item.error for item in find_granules(database, state="failed") if product in (None, item.product)
    }
    draw_map(map_path, settings, selection)
    if as_json:
        print_json({"counts": table, "jobs": list(map(asdict, troubled)), "refused_inputs": refused})
        return
    print_table(["product", *STATES], [[kind, *row.values()] for kind, row in table.items()])
    lines = [
        f"{job.state}: {job.unit}{f' (until {job.deadline:%Y-%m-%d %H:%M})' if job.deadline else ''}: {job.cause}"
        for job in troubled
    ]
    lines += [f"refused: {error}" for error in refused.values()]
    for line in lines[:SHOWN] + [f"and {len(lines) - SHOWN} more; see --json"] * (len(lines) > SHOWN):
        print(printable(line))


def draw_map(path: Path | None, settings: "Settings", selection: "Selection") -> None:
    if path:
        from sarmill.catalog.coverage import find_coverage
        from sarmill.catalog.database import open_database
        from sarmill.products.coverage_map import draw_coverage

        draw_coverage(
            path, [(row.product, row.state, row.box) for row in find_coverage(open_database(settings), selection)]
        )

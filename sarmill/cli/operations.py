"""The commands of running production."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Exit, Option

from sarmill.cli import options as o
from sarmill.cli.console import complain, print_json, print_table, printable
from sarmill.cli.launch import finish, launch
from sarmill.cli.search import print_backfill_estimate
from sarmill.core.errors import InputError
from sarmill.jobs.choices import ChangeKind, ReprocessState

if TYPE_CHECKING:
    from sarmill.catalog.records import Selection
    from sarmill.config.settings import Settings

    StateChoice = ReprocessState
    ChangeChoice = ChangeKind
else:  # Typer takes a repeated choice only as an enumeration
    StateChoice = StrEnum("StateChoice", get_args(ReprocessState))
    ChangeChoice = StrEnum("ChangeChoice", get_args(ChangeKind))

Inbox = Annotated[str | None, Option(metavar="DIR|URL", help="A folder or bucket of inputs.")]
Search = Annotated[str | None, Option(metavar="cmr|cdse", help="An archive to search.")]
MapPath = Annotated[Path | None, Option("--map", metavar="FILE", help="Draw a coverage map into this PNG.")]


def serve(
    inbox: Inbox = None,
    search: Search = None,
    area: o.Area = None,
    dem: o.DemPath = None,
    orbit: o.Orbit = None,
    host: Annotated[str | None, Option(metavar="ADDRESS", help="Where to listen. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, Option(metavar="N", help="Default: 4200.")] = None,
    once: Annotated[bool, Option("--once", help="Make one pass of forward production and end.")] = False,
    direct: o.Direct = False,
    out: o.Out = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Run Prefect's server and UI, scheduled production and a worker."""
    flags = {"production.inbox": inbox, "production.search": search, "production.area": area, "out": out}
    flags |= {"dem.path": dem, "orbit.source": orbit}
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
    dem: o.DemPath = None,
    orbit: o.Orbit = None,
    out: o.Out = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only list the inputs, and say how much would be fetched.")
    ] = False,
    direct: o.Direct = False,
    as_json: o.AsJson = False,
) -> None:
    """Make the products of a past period, from an inbox or an archive."""
    from sarmill.jobs.production import backfill

    period = o.selection_from(product, None, None, None, start, stop)
    flags = {"production.inbox": inbox, "production.search": search, "production.area": area, "out": out}
    flags |= {"dem.path": dem, "orbit.source": orbit}
    settings = o.settings_from(config, assignments, flags | {"production.products": product})
    if dry_run:
        print_backfill_estimate(settings, period, as_json)
        return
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
    state: Annotated[
        list[StateChoice] | None,
        Option(metavar="STATE", help="made, waiting, failed or missing. Default: the first three."),
    ] = None,
    outdated: Annotated[
        list[ChangeChoice] | None,
        Option(metavar="WHAT", help="Change only this: dem, orbit, steps, settings, grid or file."),
    ] = None,
    dem: Annotated[Path | None, Option(metavar="FILE|DIR", help="A new DEM. Default: each job's own.")] = None,
    valid_from: o.ValidFrom = None,
    force: Annotated[bool, Option("--force", help="Make a new version even if nothing has changed.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would be made.")] = False,
    reason: Annotated[str, Option(metavar="TEXT", help="Why; the catalog keeps it with every job.")] = "reprocessing",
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
    from sarmill.jobs.job_settings import ReprocessSettings
    from sarmill.jobs.outcome import exit_status
    from sarmill.jobs.reprocessing import choose, reprocess

    flags = {"dem.path": dem, "valid_from": valid_from, "out": out, "engine": engine}
    settings = o.settings_from(config, assignments, flags)
    wanted_settings = ReprocessSettings(settings, o.given_from(assignments, flags))
    selection = o.selection_from(product, units, track, area, start, stop)
    candidates = choose(wanted_settings, selection, state or (), outdated or (), force)
    failures = [failure for candidate in candidates if (failure := candidate.failure)]
    if len(candidates) > len(failures) and not dry_run:
        finish(launch("reprocess", reason, settings, direct, lambda run: reprocess(candidates, reason, run)), as_json)
    if failures and not dry_run:
        finish(failures, as_json)
    rows = [candidate.as_json() for candidate in candidates if not candidate.failure]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        print(f"{len(rows)} would be made.")
    elif not failures:
        print("Nothing to make: all that is selected is up to date. --force makes new versions all the same.")
    for failure in failures:
        complain(str(failure.error))
    raise Exit(exit_status(failures))


def deliver(
    product: o.Kind = None,
    units: o.Units = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Copy the selected products that are in force to `publish.url` and announce them, whether sent before or not."""
    from sarmill.catalog.database import open_database
    from sarmill.catalog.deliveries import owe_deliveries
    from sarmill.catalog.products import find_products
    from sarmill.jobs.delivery import deliver_each

    settings = o.settings_from(config, assignments)
    if not (settings.publish.url or settings.publish.webhook):
        raise InputError("sarmill deliver", "needs publish.url or publish.webhook")
    database = open_database(settings)
    found = find_products(database, o.selection_from(product, units, track, area, start, stop))
    chosen = [each for each in found if each.in_force and not each.archive]
    owe_deliveries(database, chosen)
    finish(list(deliver_each(chosen, settings)), as_json)


def status(
    product: o.Kind = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    map_path: MapPath = None,
    check: Annotated[bool, Option("--check", help="Exit 1 if anything needs a person, for a monitor.")] = False,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Count what is made and missing, and name what is running, waiting, owed or failed."""
    from sarmill.catalog.coverage import STATES
    from sarmill.jobs.health import status_of

    settings = o.settings_from(config, assignments)
    selection = o.selection_from(product, None, track, area, start, stop)
    found = status_of(settings, selection)
    troubles = found.needs_attention()
    draw_map(map_path, settings, selection)
    if as_json:
        print_json(found.as_json())
    else:
        print_table(["product", *STATES], [[kind, *row.values()] for kind, row in found.counts.items()])
        for line in (*found.under_way(), *troubles):
            print(printable(line))
    raise Exit(check and bool(troubles))


def draw_map(path: Path | None, settings: "Settings", selection: "Selection") -> None:
    """Draw the coverage map, if `--map` named a file for it."""
    if path:
        from sarmill.jobs.health import draw_coverage_map

        draw_coverage_map(path, settings, selection)

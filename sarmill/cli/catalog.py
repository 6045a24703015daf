"""The `sarmill catalog` commands."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

from sarmill.cli import options as o
from sarmill.cli.console import print_json, print_table, printable, progress_bars
from sarmill.cli.operations import MapPath, draw_map
from sarmill.core.errors import InputError

if TYPE_CHECKING:
    from sarmill.catalog.database import Database

app = Typer(rich_markup_mode=None, no_args_is_help=True, help="Import grids, and query or check the catalog.")


def _database(config: Path | None, assignments: list[str] | None) -> "Database":
    from sarmill.catalog.database import open_database

    return open_database(o.settings_from(config, assignments))


@app.command()
def import_bursts(
    file: Annotated[Path, Argument(help="OPERA's burst database (SQLite).")],
    config: o.Config = None,
    assignments: o.Assignments = None,
) -> None:
    """Fix bursts' map grids. They supersede derived ones."""
    from sarmill.catalog.grids import import_grids
    from sarmill.catalog.imports import read_burst_grids

    print(f"Burst grids imported: {import_grids(_database(config, assignments), read_burst_grids(file))}")


@app.command()
def import_frames(
    file: Annotated[Path, Argument(help="NISAR's track and frame GeoPackage, or GeoJSON polygons.")],
    config: o.Config = None,
    assignments: o.Assignments = None,
) -> None:
    """Fix frames' map grids. They supersede derived ones."""
    from sarmill.catalog.grids import import_grids
    from sarmill.catalog.imports import read_frame_grids

    print(f"Frame grids imported: {import_grids(_database(config, assignments), read_frame_grids(file))}")


@app.command()
def products(
    product: o.Kind = None,
    units: o.Units = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    valid_on: Annotated[
        str | None, Option(metavar="DATE", help="Only the versions in force at this date or time.")
    ] = None,
    current: Annotated[bool, Option("--current", help="Leave out superseded versions.")] = False,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """List products with their versions and validity."""
    from sarmill.catalog.products import find_products

    selection = o.selection_from(product, units, track, area, start, stop)
    found = find_products(_database(config, assignments), selection, o.moment_from(valid_on, "--valid-on"), current)
    if as_json:
        print_json(list(map(asdict, found)))
        return
    rows = [
        [p.product, p.version, p.valid_from, p.valid_to, "superseded" if p.superseded_by else "current", p.path]
        for p in found
    ]
    print_table(["product", "version", "valid from", "valid to", "state", "path"], rows)


@app.command()
def lineage(
    file: Annotated[Path, Argument(help="A product's file.")],
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Say what went into a product."""
    from sarmill.catalog.products import lineage, product_at, product_with_checksum
    from sarmill.core.files import sha256

    database = _database(config, assignments)
    product = product_at(database, file.resolve()) or (file.is_file() and product_with_checksum(database, sha256(file)))
    if not product:
        raise InputError(file, "is not a product in the catalog")
    job, sources = lineage(database, product)
    facts = {"path": product.path, "version": product.version, "made_at": product.made_at}
    facts |= {
        name: getattr(job, name) for name in ("reason", "granule", "source", "attempts", "run_id", "steps", "settings")
    }
    if as_json:
        print_json(facts | {"inputs": list(map(asdict, sources))})
        return
    for name, value in facts.items():
        print(printable(f"{name}: {value}"))
    print_table(["kind", "quality", "name", "sha256"], [[s.kind, s.quality or None, s.name, s.sha256] for s in sources])


@app.command()
def gaps(
    product: o.Kind = None,
    units: o.Units = None,
    track: o.Track = None,
    area: o.Area = None,
    start: o.Start = None,
    stop: o.Stop = None,
    map_path: MapPath = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """List what is waiting, failed or missing. `sarmill reprocess` takes the same options, or this list as a file."""
    from sarmill.catalog.coverage import GAPS, find_coverage
    from sarmill.catalog.database import open_database

    settings, selection = (
        o.settings_from(config, assignments),
        o.selection_from(product, units, track, area, start, stop),
    )
    found = find_coverage(open_database(settings), selection, GAPS)
    draw_map(map_path, settings, selection)
    if as_json:
        print_json(list(map(vars, found)))
    else:
        print_table(
            ["product", "unit", "state", "cause"], [[row.product, row.unit, row.state, row.cause] for row in found]
        )


@app.command()
def verify(
    product: o.Kind = None,
    track: o.Track = None,
    repair: Annotated[bool, Option("--repair", help="Set damaged files aside, so that they count as lost.")] = False,
    config: o.Config = None,
    assignments: o.Assignments = None,
    as_json: o.AsJson = False,
) -> None:
    """Check every row against its file, and the output folders against the rows. Exit 1 if they disagree."""
    from sarmill.jobs.verifying import verify

    with progress_bars():
        selection = o.selection_from(product, None, track, None, None, None)
        count, findings = verify(o.settings_from(config, assignments), selection, repair)
    if as_json:
        print_json({"checked": count, "findings": list(map(asdict, findings))})
    else:
        for finding in findings:
            print(printable(f"{finding.kind}: {finding.path} ({finding.remedy})"))
        print(f"Products checked: {count}. Problems: {len(findings)}.")
    raise Exit(bool(findings))


@app.command()
def export_stac(
    folder: Annotated[Path | None, Argument(help="Default: `stac` in the home folder.")] = None,
    product: o.Kind = None,
    config: o.Config = None,
    assignments: o.Assignments = None,
) -> None:
    """Write a static STAC catalog, with versions and validity as they stand now."""
    from sarmill.catalog.database import open_database
    from sarmill.catalog.products import find_products
    from sarmill.jobs.stac import export_catalog

    settings = o.settings_from(config, assignments)
    found = find_products(open_database(settings), o.selection_from(product, None, None, None, None, None))
    print(export_catalog(found, folder or settings.home / "stac"))

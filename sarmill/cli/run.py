"""The commands that make products."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from sarmill.cli.console import print_outcomes, progress_bars
from sarmill.cli.options import AsJson, Assignments, Config, DemPath, Direct, Engine, Out, ValidFrom, settings_from
from sarmill.core.errors import InputError

if TYPE_CHECKING:
    from sarmill.config.settings import Settings
    from sarmill.jobs.batch import Executor
    from sarmill.jobs.outcome import Outcome

#: The setting behind each option that only some products take.
KEYS = {
    "cslc-static": {
        "dem": "dem.path",
        "orbit": "orbit.source",
        "burst": "cslc_static.bursts",
        "valid-from": "valid_from",
    },
    "gcov": {"dem": "dem.path"} | {name: f"gcov.{name}" for name in ("orbit", "tec", "epsg", "spacing", "bounds")},
    "xsp": {"swath": "xsp.swaths", "pol": "xsp.pols", "burst-index": "xsp.burst_indices"},
}


def run(
    product: Annotated[str, Argument(help="cslc-static, gcov, xsp, or a plugin's product.")],
    inputs: Annotated[list[Path] | None, Argument(help="SAFE zips or folders, or RSLC files.")] = None,
    dem: DemPath = None,
    orbit: Annotated[
        str | None, Option(metavar="FILE|DIR|annotation", help="The orbit. Default: the best there is.")
    ] = None,
    burst: Annotated[list[str] | None, Option(metavar="ID", help="cslc-static: a burst ID, or a file of them.")] = None,
    valid_from: ValidFrom = None,
    tec: Annotated[Path | None, Option(help="gcov: a TEC file.")] = None,
    epsg: Annotated[int | None, Option(help="gcov: the map projection.")] = None,
    spacing: Annotated[float | None, Option(help="gcov: frequency A's pixel spacing in metres.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None, Option(metavar="W S E N", help="gcov: the grid's edges in metres.")
    ] = None,
    swath: Annotated[list[str] | None, Option(help="xsp: a sub-swath, such as IW1.")] = None,
    pol: Annotated[list[str] | None, Option(help="xsp: a polarisation, such as VV.")] = None,
    burst_index: Annotated[list[int] | None, Option(help="xsp: a burst, counted from 0.")] = None,
    out: Out = None,
    config: Config = None,
    assignments: Assignments = None,
    engine: Engine = None,
    direct: Direct = False,
    as_json: AsJson = False,
) -> None:
    """Make products from inputs. What is made already is not made again."""
    from sarmill.jobs.batch import make
    from sarmill.jobs.planning import Request
    from sarmill.steps.registry import check_steps, find_recipe

    given: dict[str, object] = {
        "dem": dem,
        "orbit": orbit,
        "burst": burst,
        "valid-from": valid_from,
        "tec": tec,
        "epsg": epsg,
    }
    given |= {"spacing": spacing, "bounds": bounds, "swath": swath, "pol": pol, "burst-index": burst_index}
    recipe, keys = find_recipe(product), KEYS.get(product, KEYS["cslc-static"])
    for flag in sorted({flag for flag, value in given.items() if value is not None} - keys.keys()):
        raise InputError(f"--{flag}", f"does not apply to {product}")
    settings = settings_from(
        config, assignments, {key: given[flag] for flag, key in keys.items()} | {"out": out, "engine": engine}
    )
    check_steps(recipe, settings)
    if not inputs:
        inputs = _inputs_of(config, settings)
    request, sources = Request(product, settings), inputs
    name = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    finish(
        launch("run", f"{product} {name}", settings, direct, lambda executor: make(request, sources, executor)), as_json
    )


def _inputs_of(config: Path | None, settings: "Settings") -> list[Path]:
    """Return the inputs that a peer's run configuration names."""
    from sarmill.catalog.database import open_database
    from sarmill.catalog.grids import import_grids
    from sarmill.catalog.imports import read_burst_grids
    from sarmill.readers.runconfig import runconfig_inputs
    from sarmill.readers.settings import read_yaml

    values = read_yaml(config) if config else {}
    inputs, bursts = runconfig_inputs(values) if "runconfig" in values else ([], None)
    if not inputs:
        raise InputError("sarmill run", "needs an input: a SAFE or an RSLC")
    if bursts:
        import_grids(open_database(settings), read_burst_grids(Path(bursts)))
    return [Path(path) for path in inputs]


def launch(
    flow: str, name: str, settings: "Settings", direct: bool, work: Callable[["Executor"], list["Outcome"]]
) -> list["Outcome"]:
    """Do work through Prefect, or directly."""
    with progress_bars():
        if direct:
            from sarmill.jobs.batch import Executor

            return work(Executor())
        from sarmill.flows.launching import through_prefect

        return through_prefect(flow, name, settings, work)


def finish(outcomes: Sequence["Outcome"], as_json: bool) -> None:
    """Print the outcomes and end with their status."""
    from sarmill.jobs.outcome import exit_status

    print_outcomes(outcomes, as_json)
    raise Exit(exit_status(outcomes))

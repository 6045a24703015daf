"""`sarmill run`, whose options are those that the named product declares."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option, Typer

from sarmill.cli.launch import finish, launcher
from sarmill.cli.options import (
    Area,
    AsJson,
    Assignments,
    Config,
    Direct,
    Engine,
    Out,
    Start,
    Stop,
    given_from,
    selection_from,
    settings_from,
)
from sarmill.cli.usage import Command
from sarmill.core.errors import InputError

if TYPE_CHECKING:
    from sarmill.steps.recipe import Flag

#: The options that take no value, so the word after one may be the product.
_SWITCHES = ("--", "--direct", "--json", "--help")
_COMMON = {"area", "start", "stop", "out", "config", "set", "engine", "direct", "json", "help"}
_INPUTS_HELP = (
    "Paths, URLs, or names of granules or bursts in the archive. Without any, the archive is searched for --burst or "
    "--area, from --start to --stop."
)


def run(context: Context) -> None:
    """Make products from inputs. What is made already is not made again."""
    run_command_line(context.args)


def run_command_line(words: Sequence[str]) -> None:
    """Parse what follows `sarmill run`, and do it."""
    from sarmill.steps.registry import find_recipe, flags_of, product_names

    before = ["--", *words]
    free = [word for word, last in zip(words, before, strict=False) if not _takes_a_value(last)]
    product = next((word for word in free if word in product_names()), None)
    flags = flags_of(find_recipe(product)) if product else _all_flags()
    if product:
        _refuse_other_flags(product, words, flags)
    app = Typer(rich_markup_mode=None, pretty_exceptions_enable=False, add_completion=False)
    app.command("run", cls=Command, help=run.__doc__)(_with_flags(flags))
    app(list(words), prog_name="sarmill run")


def _takes_a_value(word: str) -> bool:
    return word.startswith("--") and "=" not in word and word not in _SWITCHES


def _all_flags() -> list["Flag"]:
    """Return every product's flags for the help, each saying which products have it."""
    from sarmill.steps.registry import installed_recipes

    first: dict[str, Flag] = {}
    products: dict[str, list[str]] = {}
    for recipe in installed_recipes():
        for flag in recipe.flags or ():
            if first.setdefault(flag.name, flag).help != flag.help:
                first[flag.name] = replace(flag, help="See the product's own help.", metavar="VALUE")
            products.setdefault(flag.name, []).append(recipe.name)
    return [replace(flag, help=f"{', '.join(products[name])}: {flag.help}") for name, flag in first.items()]


def _refuse_other_flags(product: str, words: Sequence[str], own: Sequence["Flag"]) -> None:
    given = {word[2:].partition("=")[0] for word in words if word.startswith("--")}
    unknown = given - {flag.name for flag in own} - _COMMON
    for flag in _all_flags() if unknown else ():
        if flag.name in unknown:
            raise InputError(f"--{flag.name}", f"does not apply to {product}")


def _with_flags(flags: Sequence["Flag"]) -> Callable[..., None]:
    """Return the command as a function whose signature has these flags, which is how Typer learns of them."""
    named = {f"flag_{number}": flag for number, flag in enumerate(flags)}

    def command(**given: Any) -> None:
        values = {flag.setting: given.pop(name) for name, flag in named.items()}
        _run(**given, flags=values)

    product, inputs, *common, _ = inspect.signature(_run).parameters.values()
    own = [_parameter(name, flag) for name, flag in named.items()]
    names = {flag.name for flag in flags}  # a product's own flag takes the place of a common one
    common = [each for each in common if each.name not in names & {"area", "start", "stop"}]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (product, inputs, *own, *common)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _parameter(name: str, flag: "Flag") -> inspect.Parameter:
    count = len(flag.metavar.split())
    kind: Any = str
    if flag.repeated:
        kind = list[str]
    elif count > 1:
        kind = tuple[(str,) * count]  # type: ignore[misc]
    option = Option(f"--{flag.name}", metavar=flag.metavar, help=flag.help)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _run(
    product: Annotated[
        str, Argument(metavar="PRODUCT", help="Its name. `sarmill run PRODUCT --help` lists its own options.")
    ],
    inputs: Annotated[list[str] | None, Argument(metavar="INPUT", help=_INPUTS_HELP)] = None,
    area: Area = None,
    start: Start = None,
    stop: Stop = None,
    out: Out = None,
    config: Config = None,
    assignments: Assignments = None,
    engine: Engine = None,
    direct: Direct = False,
    as_json: AsJson = False,
    *,
    flags: Mapping[str, object],
) -> None:
    from sarmill.steps.registry import check_steps, find_recipe

    recipe = find_recipe(product)
    settings = settings_from(config, assignments, {**flags, "out": out, "engine": engine}, product)
    check_steps(recipe, settings)
    sources: Sequence[str | Path] | None = inputs or _inputs_of(config) or None
    with launcher(settings, direct) as start_work:  # a server starts while the rest is imported
        from sarmill.jobs.asking import check_searchable, request_for, short_name
        from sarmill.jobs.batch import make

        selection = selection_from(product, None, None, area, start, stop)
        request = request_for(product, settings, selection, given_from(assignments, flags))
        if sources:
            name = short_name(sources[0]) + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
        else:
            check_searchable(request)
            name = "from the archive"
        outcomes = start_work("run", f"{product} {name}", partial(make, request, sources))
    finish(outcomes, as_json)


def _inputs_of(config: Path | None) -> list[Path]:
    """Return the inputs that a peer's run configuration names."""
    from sarmill.readers.runconfig import is_runconfig, runconfig_inputs
    from sarmill.readers.settings import read_yaml

    values = read_yaml(config) if config else {}
    return runconfig_inputs(values) if is_runconfig(values) else []

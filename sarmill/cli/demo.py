"""`sarmill demo`."""

import logging
from typing import TYPE_CHECKING

from sarmill.cli.console import progress_bars
from sarmill.cli.launch import finish, launch
from sarmill.cli.options import AsJson, Direct, Engine, Out, settings_from
from sarmill.core.errors import InputError

if TYPE_CHECKING:
    from sarmill.config.settings import Settings
    from sarmill.jobs.executor import Executor
    from sarmill.jobs.outcome import Outcome

log = logging.getLogger(__name__)


def demo(out: Out = None, direct: Direct = False, as_json: AsJson = False, engine: Engine = None) -> None:
    """Simulate small inputs and make every product from them, offline.

    Of the settings it takes only the home folder. Its products are listed in the SQLite catalog there, and it
    never uses a database server or a bucket.
    With `--engine`, it makes the products that have that engine, from smaller inputs, and names the others.
    """
    from sarmill.config.layers import Layer, build_settings
    from sarmill.jobs.batch import make
    from sarmill.jobs.planning import Request
    from sarmill.simulate.demo import demo_inputs, draw_overview

    home = settings_from(None, None).home
    common = Layer("demo", {"home": home, "out": out or home / "demo" / "products", "services.offline": True})
    folder = home / "demo" / "inputs"
    able = None
    if engine not in (None, "native"):
        common = Layer("demo", {**common.values, "engine": engine})
        able = _products_of_engine(build_settings([common]))
        folder = folder.with_name(f"inputs-{engine}")

    def work(executor: "Executor") -> list["Outcome"]:
        outcomes = []
        for product, (source, options) in inputs.items():
            log.info("Making %s from %s", product, source.name)
            request = Request(product, build_settings([common, Layer("demo", options)]), "demo")
            outcomes += make(request, [source], executor)
        return outcomes

    log.info("Simulating inputs in %s", home / "demo")
    with progress_bars():
        inputs = demo_inputs(folder, small=able is not None)
    if able is not None:
        inputs = {product: given for product, given in inputs.items() if product in able}
    outcomes = launch("demo", "every product", build_settings([common]), direct, work)
    try:
        finish(outcomes, as_json)
    finally:
        pictures = {each.product: each.made.browse for each in outcomes if each.made and each.made.browse}
        if pictures and not as_json:
            print(*(f"picture: {picture}" for picture in pictures.values()), sep="\n")
            print(f"all in one picture: {draw_overview(pictures, home / 'demo' / 'overview.png')}")


def _products_of_engine(settings: "Settings") -> list[str]:
    """Return the products that have the chosen engine, and name the others. Refuse an engine that cannot load."""
    from sarmill.steps.registry import find_recipe, product_names, steps_of

    able = [name for name in product_names() if settings.engine in find_recipe(name).steps]
    if not able:
        raise InputError("--engine", f"no product has an engine {settings.engine!r}")
    for name in able:
        steps_of(find_recipe(name), settings)
    if others := [name for name in product_names() if name not in able]:
        log.warning("These products have no %s engine, and are left out: %s.", settings.engine, ", ".join(others))
    return able

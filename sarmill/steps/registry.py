"""Finds products and steps, built in or not, by their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TypeVar

from sarmill.config.layers import Layer, build, suggestion
from sarmill.config.section import Section
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError
from sarmill.steps.protocol import AnyStep, Recipe, Step

Plugin = TypeVar("Plugin")
Model = TypeVar("Model", bound=Section)

PRODUCTS, STEPS = "sarmill.products", "sarmill.steps"


def product_names() -> list[str]:
    return sorted(_entries(PRODUCTS))


def check_product_name(name: str) -> None:
    _entry(PRODUCTS, name)


def find_recipe(name: str) -> Recipe:
    return _load(PRODUCTS, name, Recipe)


def recipe_of_file(path: Path) -> Recipe:
    """Return the kind of product that a file is."""
    if not path.is_file():
        raise InputError(path, "is a folder, not a product file" if path.is_dir() else "does not exist")
    for name in product_names():
        if (recipe := find_recipe(name)).is_product(path):
            return recipe
    raise InputError(path, f"is damaged, or none of these products: {', '.join(product_names())}")


def steps_of(recipe: Recipe, settings: Settings) -> list[AnyStep]:
    """Return a product's steps for the chosen engine, swapped and added to as the settings say."""
    return [_load(STEPS, name, Step) for name in _step_names(recipe, settings)]


def check_steps(recipe: Recipe, settings: Settings) -> None:
    """Refuse what `steps_of` would. sarmill's native steps are left to load while an input's checksum is taken."""
    for name in _step_names(recipe, settings):
        if name not in recipe.steps.get("native", ()) or not _is_built_in(_entry(STEPS, name)):
            _load(STEPS, name, Step)


def _step_names(recipe: Recipe, settings: Settings) -> list[str]:
    if settings.engine not in recipe.steps:
        raise InputError("engine", f"{recipe.name} has no engine {settings.engine!r}; it has {', '.join(recipe.steps)}")
    changes = settings.steps
    for name in (*changes.replace, *changes.insert_after):
        _entry(STEPS, name)
    names = []
    for name in recipe.steps[settings.engine]:
        names += [changes.replace.get(name, name), *changes.insert_after.get(name, ())]
    return names


def section_of(model: type[Model], settings: Settings) -> Model:
    """Return a step's settings: a built-in group, or a plugin's from `plugins`."""
    if isinstance(built_in := getattr(settings, model.key, None), model):
        return built_in
    return build(model, [Layer(f"plugins.{model.key}", settings.plugins.get(model.key, {}))])


def check_plugin_keys(settings: Settings) -> None:
    """Refuse a group under `plugins` that no installed step reads."""
    if settings.plugins:
        foreign = [name for name, entry in _entries(STEPS).items() if not _is_built_in(entry)]
        known = [model.key for name in foreign for model in _load(STEPS, name, Step).settings]
        for key in settings.plugins.keys() - set(known):
            raise InputError(f"plugins.{key}", f"no installed step has these settings{suggestion(key, known)}")


def _is_built_in(entry: EntryPoint) -> bool:
    return entry.module.startswith("sarmill.")


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    found: dict[str, EntryPoint] = {}
    for entry in entry_points(group=group):
        if found.setdefault(entry.name, entry).value != entry.value:
            raise InputError(entry.name, f"two packages claim this name: {found[entry.name].value} and {entry.value}")
    return found


def _entry(group: str, name: str) -> EntryPoint:
    known = _entries(group)
    if name not in known:
        hint = suggestion(name, list(known)) or f"; there are {', '.join(sorted(known))}"
        raise InputError(name, f"is not one of the installed {group.removeprefix('sarmill.')}{hint}")
    return known[name]


def _load(group: str, name: str, kind: type[Plugin]) -> Plugin:
    entry = _entry(group, name)
    try:
        plugin = entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(name, f"{entry.value} cannot be loaded: {error}") from error
    if not isinstance(plugin, kind) or getattr(plugin, "name", None) != name:
        raise InputError(name, f"{entry.value} is not a {kind.__name__} of that name")
    return plugin

"""What a step and a product are."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, Protocol, TypeVar, get_type_hints

from sarmill.config.section import Section
from sarmill.products.report import Report
from sarmill.steps.records import Order, Refusal

if TYPE_CHECKING:
    from sarmill.catalog.records import FixedGrid
    from sarmill.config.settings import Settings

Arguments = ParamSpec("Arguments")
Record = TypeVar("Record")


@dataclass(frozen=True)
class Step(Generic[Arguments, Record]):
    """A function with a name and a version, which can still be called as that function.

    In a job, each parameter is filled by its annotated type: a settings `Section`, the `Order`, the `Job`, the
    `Recipe`, or the latest record of that type which an earlier step returned (alone or in a tuple). The files in
    a record's `sources` attribute, if it has one, are registered as inputs of the product.
    """

    name: str
    version: str
    function: Callable[Arguments, Record]

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Record:
        return self.function(*args, **kwargs)

    @property
    def needs(self) -> dict[str, type]:
        """The type of each parameter."""
        return {name: kind for name, kind in get_type_hints(self.function).items() if name != "return"}

    @property
    def settings(self) -> list[type[Section]]:
        """The step's settings models."""
        return [kind for kind in self.needs.values() if isinstance(kind, type) and issubclass(kind, Section)]


def step(name: str, version: str) -> Callable[[Callable[Arguments, Record]], Step[Arguments, Record]]:
    """Make a function a step. Raise `version` whenever its numbers change: that makes new product versions."""
    return lambda function: Step(name, version, function)


class Ledger(Protocol):
    """What discovery may ask of the catalog."""

    def find_grid(self, unit: str) -> "FixedGrid | None":
        """Return the burst's or frame's grid; an imported one wins over a derived one."""

    def keep_grid(self, derived: "FixedGrid") -> "FixedGrid":
        """Keep a derived grid unless its burst or frame has one already, and return the one in force."""

    def checksum(self, path: Path) -> str:
        """Return the file's SHA-256, which is remembered while its size and modification time stay."""


@dataclass(frozen=True)
class Recipe:
    """A kind of product: how an input splits into jobs, the steps of a job, and the checks on its file."""

    name: str
    #: Splits one input into jobs. Raises `InputError` if the whole input is bad; yields a `Refusal` for a bad part.
    discover: Callable[[Path, "Settings", Ledger], Iterable[Order | Refusal]]
    #: The step names for each engine. The steps must end with a `Package` among their records.
    steps: Mapping[str, tuple[str, ...]]
    #: Checks a product's file, with the given number of threads.
    validate: Callable[[Path, int], Report]
    #: Says, quickly and without raising, whether a file is a product of this kind.
    is_product: Callable[[Path], bool] = lambda path: False
    #: Says, quickly and without raising, whether a file or folder is an input for this kind.
    is_input: Callable[[Path], bool] = lambda path: False
    #: Spells revision 1, 2, ... as the product's name does.
    version_label: Callable[[int, "Settings"], str] = lambda revision, settings: f"v{revision}"


AnyStep = Step[..., Any]

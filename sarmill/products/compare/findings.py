"""What a comparison finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sarmill.sar.arrays import AnyArray


@dataclass(frozen=True)
class Finding:
    """How one layer compares. It agrees if it has no faults."""

    name: str
    faults: tuple[str, ...] = ()
    tolerance: str = ""
    measures: Mapping[str, float] = field(default_factory=dict)
    #: A small map of the largest difference as a multiple of the limit: infinite where no limit applies, as where
    #: only one product has a value, and NaN where nothing is judged.
    picture: AnyArray | None = None


@dataclass(frozen=True)
class Difference:
    """A metadata item as each product has it, or None where it has not."""

    name: str
    a: str | None
    b: str | None


@dataclass(frozen=True)
class Comparison:
    """Only the layers decide whether the products agree: no two runs have the same metadata."""

    kind: str
    #: The part that both products cover, in words, for each group of layers.
    overlaps: tuple[str, ...]
    layers: tuple[Finding, ...]
    metadata: tuple[Difference, ...]

    @property
    def agrees(self) -> bool:
        return not any(layer.faults for layer in self.layers)


def lone_layer(name: str, in_a: bool) -> Finding:
    """Return the finding on a layer that one product lacks."""
    return Finding(name, (f"only {'A' if in_a else 'B'} has it",))

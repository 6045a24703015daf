"""How far two products may be apart and still agree."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """At most the share `outliers` of the values may differ by more than `limit`: in their unit, or `relative`."""

    limit: float
    relative: bool = False
    outliers: float = 0.0

    def __str__(self) -> str:
        limit = f"{100 * self.limit:g} %" if self.relative else f"{self.limit:g}"
        return f"{100 * (1 - self.outliers):g} % within {limit}"


#: The share of the values that only one of the products may have.
COVERAGE = 0.003
#: The share of a GCOV mask's imaged pixels that may differ.
MASK = 0.01
#: For each class of the static mask: its values, and the largest 1 - intersection over union.
CLASSES = {"layover": ((2, 3), 0.05), "shadow": ((1, 3), 0.15)}
#: Pixels this near the edge of both footprints are not judged, since processors end an image differently.
EDGE = 2

STATIC = {
    "los_east": Tolerance(1e-5, outliers=0.01),
    "los_north": Tolerance(1e-5, outliers=0.01),
    "local_incidence_angle": Tolerance(0.4, outliers=0.01),
}
#: For every other map layer.
IMAGERY = Tolerance(0.01, relative=True, outliers=0.05)

_DEGREES = ("longitude", "latitude")
XSP = {
    **dict.fromkeys(("land_flag", "bt_thresh", "k_gp", "phi_hf"), Tolerance(0.5)),
    **dict.fromkeys(("line", "sample", "corner_line", "corner_sample"), Tolerance(3)),
    **{
        f"{prefix}{name}": Tolerance(1e-3)
        for prefix in ("", "corner_", "burst_corner_", "overlap_corner_")
        for name in _DEGREES
    },
    "incidence": Tolerance(0.03),
    "ground_heading": Tolerance(0.1),
    "sensing_time": Tolerance(0.01),
    "nesz": Tolerance(0.05, relative=True),
    "nesz_filt": Tolerance(0.05, relative=True),
}
#: For every other XSP variable, relative to its largest magnitude in the tile.
WAVES = Tolerance(0.01, relative=True, outliers=0.01)

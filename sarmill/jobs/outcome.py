"""How a job ended."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sarmill.catalog.records import Product
from sarmill.core.errors import NO_ROOM, InputError, NotYetAvailableError, SarmillError, TransientError
from sarmill.products.report import Report

log = logging.getLogger(__name__)

_DISK_FULL = r"No space left|\d+ requested and \d+ written"


@dataclass(frozen=True)
class Outcome:
    """One job's result. A product that is made can still carry an error, if delivering it failed."""

    product: str
    unit: str
    state: Literal["made", "already made", "waiting", "failed"]
    made: Product | None = None
    error: SarmillError | None = None
    report: Report | None = None
    #: Whether the failure is in the catalog as a job, which it is not if it came before the job was claimed.
    recorded: bool = False

    @classmethod
    def of_error(cls, product: str, unit: str, error: Exception) -> "Outcome":
        """Only what may pass leaves a job waiting."""
        explained = explain(error)
        passing = isinstance(explained, TransientError | NotYetAvailableError)
        return cls(product, unit, "waiting" if passing else "failed", error=explained)

    @property
    def path(self) -> Path | None:
        return self.made.path if self.made else None

    def as_json(self) -> dict[str, str | None]:
        made = self.made
        return {
            "product": self.product,
            "unit": self.unit,
            "state": self.state,
            "version": made.version if made else None,
            "path": str(made.path) if made else None,
            "sha256": made.sha256 if made else None,
            "browse": str(made.browse) if made and made.browse else None,
            "error": str(self.error) if self.error else None,
        }


def explain(error: Exception) -> SarmillError:
    """Return any exception as one whose message stands alone. A bug's traceback is logged."""
    if isinstance(error, SarmillError):
        return error
    # NumPy and GDAL give no error number for a full disk.
    is_full = getattr(error, "errno", None) in NO_ROOM or re.search(_DISK_FULL, str(error))
    if is_full:
        return TransientError(f"{getattr(error, 'filename', None) or 'the work folder'}: the disk is full")
    if isinstance(error, OSError) and error.filename:
        return SarmillError(f"{error.filename}: {error.strerror}")
    log.error("An unexpected error, which is a bug in sarmill or in a plugin:", exc_info=error)
    return SarmillError(f"{type(error).__name__}: {error}")


def exit_status(outcomes: Iterable[Outcome]) -> int:
    """Return 0 if nothing went wrong, 2 if only inputs or settings did, and otherwise 1."""
    errors = [outcome.error for outcome in outcomes if outcome.error]
    return 0 if not errors else 2 if all(isinstance(error, InputError) for error in errors) else 1

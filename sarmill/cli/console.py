"""What commands print: results on standard output, and everything else on standard error."""

import json
import logging
import os
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from sarmill.core.parallel import interrupted, progress_listeners

if TYPE_CHECKING:
    from sarmill.jobs.outcome import Outcome


def printable(text: object) -> str:
    """Return text in which nothing from an input file can act on a terminal or start a line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def print_json(value: object) -> None:
    print(
        json.dumps(value, indent=1, default=lambda item: item.isoformat() if isinstance(item, datetime) else str(item))
    )


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is wrapped or cut, so paths can be copied."""
    cells = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else printable(value)


def print_outcomes(outcomes: Sequence["Outcome"], as_json: bool) -> None:
    """Print what each job came to, and each distinct error once."""
    if as_json:
        print_json([outcome.as_json() for outcome in outcomes])
    for outcome in () if as_json else outcomes:
        if outcome.made:
            superseded = " (superseded; `sarmill reprocess` makes it current again)" * bool(outcome.made.superseded_by)
            print(printable(f"{outcome.state}: {outcome.path}{superseded}"))
        elif len(outcomes) > 1:
            print(printable(f"{outcome.state}: {outcome.unit}"))
    for message in dict.fromkeys(str(outcome.error) for outcome in outcomes if outcome.error):
        complain(message)


class _Notices(logging.Handler):
    """Prints each distinct message once: every job of an input would else repeat its warnings."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG if os.environ.get("SARMILL_DEBUG") else logging.INFO)
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = f"{'warning: ' * (record.levelno == logging.WARNING)}{printable(record.getMessage())}"
        if record.exc_info:
            message += "\n" + logging.Formatter().formatException(record.exc_info)
        if message not in self.said or record.levelno == logging.DEBUG:
            self.said.add(message)
            print(message, file=sys.stderr, flush=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show sarmill's log on standard error."""
    logger, handler = logging.getLogger("sarmill"), _Notices()
    logger.addHandler(handler)
    logger.setLevel(handler.level)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = True


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show a bar for each long computation, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TaskID

    bars: dict[str, TaskID] = {}
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:

        def advance(label: str, done: int, total: int) -> None:
            if label not in bars:
                bars[label] = progress.add_task(escape(label))
            progress.update(bars[label], completed=done, total=total, visible=done < total)

        progress_listeners.append(advance)
        try:
            yield
        finally:
            progress_listeners.remove(advance)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Make Ctrl-C and a polite kill stop every thread's work, and let jobs clear up."""

    def stop(number: int, frame: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    yield
    if interrupted.is_set():
        print("Stopped. What is not made yet is made by the next run.", file=sys.stderr)

"""The inside of a worker process: it calls the functions that it is sent, one at a time, and reports as they run.

It is forked, or started as `python -m sarmill.jobs.worker_process CONNECTION LIFELINE`.
"""

import fcntl
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, NoReturn

from sarmill.core.parallel import interrupted, progress_listeners
from sarmill.core.process import release_memory, tune

if TYPE_CHECKING:
    from sarmill.core.errors import SarmillError

PROGRESS_PAUSE = 0.1  # seconds; each report wakes the parent, which takes a core from the job
IDLE = 1.0  # seconds without work, after which a worker gives back the memory that it has freed
RELEASE_PAUSE = 10.0  # seconds; a busy worker does that between two jobs, this often

_report: Callable[[object], None] | None = None


@dataclass(frozen=True)
class Returned:
    """The last message of a call: its value, or else its error."""

    value: Any = None
    error: "SarmillError | KeyboardInterrupt | None" = None


def report(message: object) -> None:
    """Send a message to the process that gave this worker its work."""
    if _report:
        _report(message)


def serve(descriptor: int, lifeline: int) -> NoReturn:
    """Work until the connection closes. The process ends at once if the other end of the pipe `lifeline` does."""
    global _report
    try:
        _die_with_parent(lifeline)
        for inherited in (descriptor, lifeline):
            os.set_inheritable(inherited, False)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, _interrupt)
        connection = Connection(descriptor)
        sending = threading.Lock()

        def send(message: object) -> None:
            with sending:
                connection.send(message)

        _report = send
        sys.path[:], level = connection.recv()
        _forward_logs(level)
        next_release = time.monotonic() + RELEASE_PAUSE
        while not interrupted.is_set():
            if time.monotonic() > next_release or not connection.poll(IDLE):
                release_memory()
                next_release = time.monotonic() + RELEASE_PAUSE
            function, arguments = connection.recv()
            send(_called(function, arguments))
    except (EOFError, ConnectionError, KeyboardInterrupt):
        pass
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


def _called(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Returned:
    from sarmill.jobs.outcome import explain
    from sarmill.services.cache import using_cache

    try:
        with using_cache():
            return Returned(function(*arguments))
    except KeyboardInterrupt:
        return Returned(error=KeyboardInterrupt())
    except Exception as error:
        return Returned(error=explain(error))
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()


def _interrupt(number: int, frame: object) -> None:
    """Ctrl-C comes from the terminal and from the parent too, and the second must not cut the clearing up short."""
    if not interrupted.is_set():
        interrupted.set()
        raise KeyboardInterrupt


def _die_with_parent(lifeline: int) -> None:
    """Linux ends the process by SIGIO when the pipe closes, even if a kernel holds Python's lock."""

    def wait() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)
    threading.Thread(target=wait, daemon=True, name="sarmill-lifeline").start()


def _forward_logs(level: int) -> None:
    from sarmill.jobs.events import Logged, Progressed

    class Forwarding(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            trace = logging.Formatter().formatException(record.exc_info) if record.exc_info else None
            report(Logged(record.name, record.levelno, record.getMessage(), trace))

    next_report = 0.0

    def report_progress(label: str, done: int, total: int) -> None:
        nonlocal next_report
        if done in (1, total) or time.monotonic() > next_report:
            next_report = time.monotonic() + PROGRESS_PAUSE
            report(Progressed(label, done, total))

    logger = logging.getLogger("sarmill")
    logger.handlers = [Forwarding()]
    logger.propagate = False
    logger.setLevel(level)
    progress_listeners[:] = [report_progress]


if __name__ == "__main__":
    # Under its own name, so that the functions it is sent find `report` in the same module.
    from sarmill.jobs import worker_process

    tune()
    worker_process.serve(int(sys.argv[1]), int(sys.argv[2]))

"""Takes a draft's checksum while the later steps run, since no second thread can share that work afterwards."""

import os
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from sarmill.catalog.checksums import stamp_of
from sarmill.core.files import sha256

LONGEST_TICK = 0.02  # seconds; on a file system with a coarser clock, a checksum is not taken early


class EarlyChecksums:
    """The checksums of one job's files. An early one counts only if no later step has touched the file."""

    def __init__(self) -> None:
        self._threads: list[threading.Thread] = []
        self._taken: dict[tuple[Path, str], str] = {}

    def start(self, path: Path) -> None:
        """Begin on a file in the job's folder. Whatever goes wrong is left for `of` to meet again."""

        def take() -> None:
            with suppress(OSError, KeyboardInterrupt):
                self._taken[path, stamp] = sha256(path)

        with suppress(OSError):
            stamp = stamp_of(path)
            if _clock_has_passed(path):
                self._threads.append(threading.Thread(target=take, daemon=True, name="sarmill-checksum"))
                self._threads[-1].start()

    def of(self, path: Path) -> str:
        """Return the SHA-256 of a file as it is now."""
        for thread in self._threads:
            thread.join()
        return self._taken.get((path, stamp_of(path))) or sha256(path)


def _clock_has_passed(path: Path) -> bool:
    """Wait until a write would give the file another stamp, and say whether that came in time."""
    changed = path.stat().st_ctime_ns
    give_up = time.monotonic() + LONGEST_TICK
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        while os.fstat(probe.fileno()).st_ctime_ns <= changed:
            if time.monotonic() > give_up:
                return False
            time.sleep(0.001)
            os.utime(probe.fileno())
    return True

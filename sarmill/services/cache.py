"""Fetched files, kept with their checksums and shared between processes."""

import fcntl
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sarmill.core.errors import TransientError
from sarmill.core.files import flush_to_disk, sha256, written_whole
from sarmill.core.parallel import interrupted

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cached:
    """A whole file in the cache, and its SHA-256."""

    path: Path
    sha256: str


@dataclass(frozen=True)
class Expected:
    """What a catalogue says of a file: its bytes, and a checksum spelled `algorithm:hex` with hashlib's names."""

    size: int | None = None
    checksum: str | None = None

    def fault(self, path: Path) -> str | None:
        """Return how a file differs, or None if it does not."""
        if self.size is not None and (size := path.stat().st_size) != self.size:
            return f"has {size} bytes instead of {self.size}"
        if self.checksum:
            algorithm, _, wanted = self.checksum.lower().partition(":")
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
            if digest.hexdigest() != wanted:
                return f"fails its {algorithm} checksum"
        return None


def look_up(path: Path) -> Cached | None:
    """Return a cached file if it is there and still has the checksum that it came with."""
    try:
        recorded, actual = beside(path, "sha256").read_bytes().strip(), sha256(path)
    except FileNotFoundError:
        return None
    if recorded != actual.encode():
        log.warning("%s: this cached file is damaged and will not be used", path)
        return None
    return Cached(path, actual)


def keep(path: Path, fetch: Callable[[Path], None], replace: bool = False) -> Cached:
    """Have `fetch` complete a hidden file, which may hold an earlier attempt's bytes, and rename that to `path`.

    One process fetches at a time, and those that waited for it take its file unless `replace` is set.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(beside(path, "lock")):
        if not replace and (cached := look_up(path)):
            return cached
        partial = beside(path, "part")
        fetch(partial)
        flush_to_disk(partial)
        checksum = sha256(partial)
        with written_whole(beside(path, "sha256")) as record:
            record.write_text(checksum + "\n")
        partial.replace(path)
    return Cached(path, checksum)


def check_download(partial: Path, expected: Expected, name: str) -> None:
    """Remove a download that is not the expected file, and raise."""
    if fault := expected.fault(partial):
        partial.unlink()
        raise TransientError(f"{name}: the download {fault}")


def beside(path: Path, suffix: str) -> Path:
    """Return the name of a hidden file that belongs to `path`."""
    return path.with_name(f".{path.name.lstrip('.')}.{suffix}")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system releases the lock when its holder dies, so none is ever stale."""
    with path.open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if interrupted.wait(0.05):
                    raise KeyboardInterrupt from None
        yield

"""Calls ISCE3 in a process of its own.

ISCE3 holds Python's lock for minutes on end, prints to standard output, and sizes its thread pool as it loads. Here
none of that can hold up a job's lease or Ctrl-C, or spoil `--json`.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVarTuple

from sarmill.core.errors import SarmillError
from sarmill.core.parallel import interrupted
from sarmill.steps.records import Job

Arguments = TypeVarTuple("Arguments")

log = logging.getLogger(__name__)


def call(job: Job, function: Callable[[*Arguments], None], *arguments: *Arguments) -> None:
    """Run a module's function, which leaves its results in files, on the job's threads."""
    request, transcript = job.folder / "isce3.pickle", job.folder / "isce3.log"
    request.write_bytes(pickle.dumps((function, arguments)))
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"OMP_NUM_THREADS": str(job.threads)}
    with request.open("rb") as given, transcript.open("wb") as said:
        status = _wait(subprocess.Popen(command, stdin=given, stdout=said, stderr=said, env=environment))
    lines = transcript.read_text(errors="replace").strip().splitlines()
    log.debug("ISCE3 ended with: %s", " | ".join(lines[-20:]))
    if status < 0:
        raise SarmillError(f"ISCE3 was ended by signal {-status}; signal 9 usually means that memory ran out")
    if status:
        raise SarmillError(f"ISCE3 failed: {' '.join(lines[-1:])[:500]}")


def _wait(process: "subprocess.Popen[bytes]") -> int:
    try:
        while process.poll() is None and not interrupted.is_set():
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        if interrupted.is_set():
            raise KeyboardInterrupt
        return process.wait()
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    wanted, given_arguments = pickle.load(sys.stdin.buffer)
    wanted(*given_arguments)

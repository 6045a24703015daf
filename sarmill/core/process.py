"""Tunes a process that is sarmill's own. The library leaves its host's alone."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_MAX = -1, -2, -4  # glibc's names for mallopt's options


_is_tuned = False


def is_own_process() -> bool:
    """Say whether this process is the `sarmill` command or a worker, and not a program that imports sarmill."""
    return _is_tuned


def tune() -> None:
    """Set BLAS threads, the garbage collector and the allocator for work on tiles. Call it before NumPy loads."""
    global _is_tuned
    _is_tuned = True
    # sarmill has its own thread pool; idle BLAS threads would only spin against it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make some 300 000 objects that all stay, so the first collection is put off until they are over.
    gc.set_threshold(400_000, 20, 100)
    gc.callbacks.append(_collect_more_often)
    # A thread that only hashes or reads would else wait 5 ms for the GIL after each block, while another imports.
    sys.setswitchinterval(0.001)
    if mallopt := _glibc("mallopt"):
        # Else the memory of every tile goes back to the system, and the next one faults it in again.
        mallopt(_TOP_PAD, 64 << 20)  # the size of a thread's heap, which is then kept when it is empty
        mallopt(_MMAP_MAX, 0)
        mallopt(_TRIM_THRESHOLD, 512 << 20)


def release_memory() -> None:
    """Give the system back the freed memory that `tune` has this process keep."""
    if trim := _glibc("malloc_trim"):
        trim(0)


def _glibc(name: str) -> Callable[..., int] | None:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def _collect_more_often(phase: str, details: object) -> None:
    gc.set_threshold(100_000, 20, 100)

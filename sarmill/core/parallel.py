"""The thread pool that every long computation runs in, with its progress and its stop."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Each is called with (label, items done, items in all) as labelled work advances.
progress_listeners: list[Callable[[str, int, int], None]] = []

#: Set on Ctrl-C, which only the main thread sees, so that work in other threads stops too.
interrupted = threading.Event()


def available_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int, label: str = ""
) -> Iterator[Result]:
    """Yield `function(item)` in the items' order, holding at most two results per thread and four more.

    One thread is the caller's own, so that a job with one core does not use the results on a second.
    """
    pending: deque[Future[Result]] = deque()
    ahead = 2 * threads + 4  # with fewer, a thread runs out of work while one slow item holds up the queue
    pool = ThreadPoolExecutor(threads, thread_name_prefix="sarmill")
    try:
        for done in range(len(items)):
            if interrupted.is_set():
                raise KeyboardInterrupt
            if threads == 1:
                yield function(items[done])
            else:
                pending.extend(pool.submit(function, item) for item in items[done + len(pending) : done + ahead])
                yield pending.popleft().result()
            for listener in progress_listeners if label else ():
                listener(label, done + 1, len(items))
    finally:
        pool.shutdown(cancel_futures=True)

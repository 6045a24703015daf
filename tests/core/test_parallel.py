import threading

import pytest

from sarmill.core.parallel import threaded_map


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_come_in_order_from_no_more_threads_than_allowed(threads):
    results = list(threaded_map(lambda item: (item, threading.get_ident()), range(50), threads))
    assert [item for item, _ in results] == list(range(50))
    used = {thread for _, thread in results}
    assert len(used) <= threads
    assert (threading.get_ident() in used) == (threads == 1)


def test_work_goes_on_behind_a_slow_item_but_not_without_bound():
    started, reached = [], threading.Event()

    def work(item):
        started.append(item)
        if item == 7:
            reached.set()
        return item > 0 or reached.wait(30)

    results = threaded_map(work, range(50), 2)
    assert next(results)
    results.close()
    assert sorted(started) == list(range(8))

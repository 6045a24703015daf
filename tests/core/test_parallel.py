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

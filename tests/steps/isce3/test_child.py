import os
import signal
import threading
import time

import pytest

from sarmill.core.errors import SarmillError
from sarmill.steps.isce3 import child
from sarmill.steps.records import Job


def test_the_child_has_the_job_s_threads_and_prints_only_to_its_log(tmp_path, capfd):
    child.call(Job(tmp_path, threads=3), os.system, "echo $OMP_NUM_THREADS")
    assert (tmp_path / "isce3.log").read_text() == "3\n"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("function", "argument", "cause"),
    [(int, "x", "ISCE3 failed: ValueError: invalid literal"), (signal.raise_signal, 9, "ended by signal 9")],
)
def test_a_failure_is_reported_with_its_cause(tmp_path, function, argument, cause):
    with pytest.raises(SarmillError, match=cause):
        child.call(Job(tmp_path), function, argument)


def test_an_interruption_does_not_wait_for_the_child(tmp_path, monkeypatch):
    monkeypatch.setattr(child, "interrupted", stop := threading.Event())
    stop.set()
    with pytest.raises(KeyboardInterrupt):
        child.call(Job(tmp_path), time.sleep, 3600)

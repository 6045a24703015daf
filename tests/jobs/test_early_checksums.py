import hashlib
import os

import pytest

from sarmill.core.files import sha256
from sarmill.jobs import early_checksums
from sarmill.jobs.early_checksums import EarlyChecksums


@pytest.fixture
def reads(monkeypatch):
    paths = []
    monkeypatch.setattr(early_checksums, "sha256", lambda path: paths.append(path) or sha256(path))
    monkeypatch.setattr(early_checksums, "LONGEST_TICK", 5)
    return paths


def test_a_file_that_stays_as_it_is_is_read_once(tmp_path, reads):
    path, checksums = tmp_path / "draft", EarlyChecksums()
    path.write_bytes(b"first")
    checksums.start(path)
    assert checksums.of(path) == hashlib.sha256(b"first").hexdigest()
    assert reads == [path] == list(tmp_path.iterdir())


def test_a_write_at_once_is_noticed_even_if_size_and_date_are_kept(tmp_path, reads):
    path = tmp_path / "draft"
    for _ in range(30):
        path.write_bytes(b"first")
        before, checksums = path.stat(), EarlyChecksums()
        checksums.start(path)
        checksums.of(path)
        path.write_bytes(b"later")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert checksums.of(path) == hashlib.sha256(b"later").hexdigest()


def test_nothing_is_taken_early_where_the_clock_is_coarse(tmp_path, reads, monkeypatch):
    path, checksums = tmp_path / "draft", EarlyChecksums()
    path.write_bytes(b"first")
    with monkeypatch.context() as coarse:
        coarse.setattr(early_checksums, "LONGEST_TICK", 0.01)
        coarse.setattr(os, "fstat", lambda descriptor: path.stat())
        checksums.start(path)
    assert reads == []
    assert checksums.of(path) == hashlib.sha256(b"first").hexdigest()


def test_a_draft_that_is_not_there_is_left_for_the_publishing_to_report(tmp_path):
    checksums = EarlyChecksums()
    checksums.start(tmp_path / "draft")
    with pytest.raises(FileNotFoundError):
        checksums.of(tmp_path / "draft")

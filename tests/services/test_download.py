import hashlib
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from pydantic import ValidationError

from sarmill.config.services import ServiceSettings
from sarmill.core.errors import InputError, TransientError
from sarmill.services import http
from sarmill.services.access import AbsentError, RefusedError, public_url
from sarmill.services.cache import Expected
from sarmill.services.download import download
from tests.loopback.server import Server, cut, file_reply, garble, redirect, stall, status, web_page

DATA = bytes(range(251)) * 400
EXPECTED = Expected(len(DATA), f"md5:{hashlib.md5(DATA).hexdigest()}")


@pytest.fixture
def server():
    with Server({"/file": DATA}) as server:
        yield server


@pytest.fixture
def get(server, tmp_path):
    def call(expected=EXPECTED, path="/file", **settings):
        with http.Session(server.settings(**settings)) as session:
            return download(session, server.url + path, tmp_path / "file", expected)

    return call


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(http, "_pause", (pauses := []).append)
    return pauses


@pytest.mark.parametrize("fault", [*map(status, (408, 429, 500, 502, 503, 504)), cut(0), cut(999), garble])
def test_a_passing_fault_is_survived(server, get, fault):
    server.fail(fault, fault)
    cached = get()
    assert cached.path.read_bytes() == DATA
    assert cached.sha256 == hashlib.sha256(DATA).hexdigest()
    assert len(server.requests) == 3


@pytest.mark.parametrize(("fault", "cause"), [(status(503), "503"), (garble, "md5 checksum"), (stall, "timed out")])
def test_a_lasting_fault_leaves_no_file_and_the_next_run_succeeds(server, get, tmp_path, fault, cause):
    server.fail(fault, fault)
    with pytest.raises(TransientError, match=cause):
        get(attempts=2, timeout=0.3 if fault is stall else 60)
    assert not (tmp_path / "file").exists()
    assert get().path.read_bytes() == DATA


@pytest.mark.parametrize(
    ("fault", "error"),
    [(status(404), AbsentError), (status(403), RefusedError), (status(400), RefusedError), (web_page, RefusedError)],
)
def test_a_refusal_is_not_retried(server, get, fault, error):
    server.fail(fault)
    with pytest.raises(error):
        get()
    assert len(server.requests) == 1


def test_pauses_double_and_honour_retry_after(server, get, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    server.fail(status(500), status(500), status(429, Retry_After="77"), status(503, Retry_After=date))
    get(attempts=5, backoff=1, longest_wait=4000)
    assert 1 <= pauses[0] <= 1.25
    assert 2 <= pauses[1] <= 2.5
    assert pauses[2] == 77
    assert 3000 < pauses[3] <= 3600


def test_a_server_that_asks_for_a_long_pause_is_left_alone(server, get, pauses):
    server.fail(status(429, Retry_After="9000"))
    with pytest.raises(TransientError, match="9000 s"):
        get()
    assert (pauses, len(server.requests)) == ([], 1)


def test_a_download_that_advances_resumes_without_using_up_attempts(server, get):
    server.fail(*[cut(20_000)] * 4)
    assert get(None, attempts=1).path.read_bytes() == DATA
    assert [request.headers["Range"] for request in server.requests[1:]] == [f"bytes={n}0000-" for n in (2, 4, 6, 8)]


@pytest.mark.parametrize("is_changed", [False, True])
def test_a_later_run_resumes_only_the_same_file(server, get, is_changed):
    server.fail(cut(5000), status(503))
    with pytest.raises(TransientError):
        get(None, attempts=1)
    server.files["/file"] = DATA[::-1] if is_changed else DATA
    assert get(None).path.read_bytes() == server.files["/file"]
    assert server.requests[-1].headers["Range"] == "bytes=5000-"


def test_a_server_without_ranges_starts_again(server, get):
    server.fail(cut(5000), lambda reply: replace(reply, status=200, body=DATA, headers={}))
    assert get().path.read_bytes() == DATA


def test_a_download_killed_just_before_its_rename_is_finished(server, get, tmp_path):
    (tmp_path / ".file.part").write_bytes(DATA)
    assert get(attempts=1).path.read_bytes() == DATA


def test_the_catalogues_size_is_checked_unless_a_checksum_settles_it(get):
    with pytest.raises(TransientError, match="instead of 200000"):
        get(Expected(200_000))
    assert get(replace(EXPECTED, size=200_000)).path.read_bytes() == DATA


def test_an_s3_etag_serves_as_checksum(server, get):
    server.answer = lambda request: file_reply(request, DATA, Server="AmazonS3")
    server.fail(garble)
    assert get(None).path.read_bytes() == DATA


@pytest.mark.parametrize("damaged", ["file", ".file.sha256"])
def test_the_cache_answers_until_it_is_damaged(server, get, tmp_path, damaged):
    assert get() == get()
    assert len(server.requests) == 1
    with (tmp_path / damaged).open("r+b") as file:
        file.write(b"\xff\xff")
    assert get().path.read_bytes() == DATA
    assert len(server.requests) == 2


def test_processes_share_one_download(server, tmp_path):
    script = """
import sys, pathlib
from sarmill.config.services import ServiceSettings
from sarmill.services.download import Session, download
with Session(ServiceSettings.model_validate_json(sys.argv[1])) as session:
    print(download(session, sys.argv[2], pathlib.Path(sys.argv[3])).sha256)
"""
    server.fail(status(503, Retry_After="1"))
    command = [sys.executable, "-c", script, server.settings().model_dump_json(), f"{server.url}/file", tmp_path / "f"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert {process.communicate()[0].strip() for process in processes} == {hashlib.sha256(DATA).hexdigest()}
    assert len(server.requests) == 2


def test_endless_redirects_end(server, get):
    server.answer = lambda request: redirect("/file")
    with pytest.raises(RefusedError, match="redirects without end"):
        get()


def test_offline_asks_nothing(server, get):
    with pytest.raises(InputError, match=r"services\.offline"):
        get(offline=True)
    assert not server.requests


def test_urls_are_shown_and_set_without_credentials():
    assert public_url("https://me:s3cret@host.test:8/a/b?signature=s3cret#c") == "https://host.test:8/a/b"
    with pytest.raises(ValidationError, match="netrc") as caught:
        ServiceSettings(orbit_url="https://me:s3cret@host.test")
    assert "s3cret" not in str(caught.value)

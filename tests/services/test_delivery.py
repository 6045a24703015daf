import hashlib
import json
import uuid
from pathlib import Path

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from sarmill.core.errors import InputError, TransientError
from sarmill.services import cnm, publish
from tests.loopback.server import Reply, Server, status


@pytest.fixture
def files(tmp_path):
    (tmp_path / "a.h5").write_bytes(b"product")
    (tmp_path / "a.png").write_bytes(b"picture")
    return {"t1/a.h5": tmp_path / "a.h5", "t1/a.png": tmp_path / "a.png"}


@pytest.fixture(params=["folder", "bucket"])
def destination(request, tmp_path):
    return str(tmp_path / "livraison été") if request.param == "folder" else f"memory://{uuid.uuid4().hex}"


def contents(url):
    system, root = fsspec.core.url_to_fs(url)
    return {path[len(root) + 1 :]: system.cat_file(path) for path in system.find(root)}


def break_copies(monkeypatch):
    def cut_file(source, target):
        Path(target).write_bytes(b"pro")
        raise OSError(28, "No space left on device")

    def cut_object(system, source, target):
        system.pipe_file(target, b"pro")
        raise ConnectionResetError

    monkeypatch.setattr(publish.shutil, "copyfile", cut_file)
    monkeypatch.setattr(MemoryFileSystem, "put_file", cut_object)


def test_publishing_twice_copies_once(files, destination, monkeypatch):
    urls = publish.upload(files, destination + "/")
    assert urls == {name: f"{destination}/{name}" for name in files}
    break_copies(monkeypatch)
    assert publish.upload(files, destination) == urls
    assert contents(destination) == {"t1/a.h5": b"product", "t1/a.png": b"picture"}


def test_other_bytes_of_the_same_size_are_replaced(files, destination):
    publish.upload({"t1/a.h5": files["t1/a.png"]}, destination)
    publish.upload(files, destination)
    assert contents(destination)["t1/a.h5"] == b"product"


def test_a_cut_upload_leaves_nothing(files, destination, monkeypatch):
    break_copies(monkeypatch)
    with pytest.raises(TransientError, match=r"a\.h5"):
        publish.upload(files, destination)
    assert contents(destination) == {}


@pytest.mark.parametrize("name", ["../a.h5", "/a.h5", ""])
def test_names_stay_below_the_destination(files, destination, name):
    with pytest.raises(InputError, match="below the destination"):
        publish.upload({name: files["t1/a.h5"]}, destination)


def test_a_missing_s3fs_is_named(files, monkeypatch):
    def missing(url):
        raise ImportError("Install s3fs to access S3")

    monkeypatch.setattr(fsspec.core, "url_to_fs", missing)
    with pytest.raises(InputError, match=r"pip install 'sarmill\[s3\]'"):
        publish.upload(files, "s3://bucket/products")


def notify(hook, files, **settings):
    published = {f"s3://bucket/{name}": path for name, path in files.items()}
    services = hook.settings(**settings)
    return cnm.notify(
        f"{hook.url}/hook?key=s3cret", services, identifier="a", collection="C", version="1", files=published
    )


def test_a_notification_carries_checksums_and_is_retried(files, monkeypatch):
    monkeypatch.setenv("CNM_TOKEN", "t0ken")
    with Server() as hook:
        hook.answer = lambda request: Reply(202)
        hook.fail(status(503))
        message = notify(hook, files)
    assert [json.loads(request.body) for request in hook.requests] == [message, message]
    assert hook.requests[1].headers["Authorization"] == "Bearer t0ken"
    assert (message["identifier"], message["collection"], message["product"]["dataVersion"]) == ("a", "C", "1")
    data, browse = message["product"]["files"]
    checksum = {"checksumType": "SHA256", "checksum": hashlib.sha256(b"product").hexdigest()}
    assert data == {"type": "data", "name": "a.h5", "uri": "s3://bucket/t1/a.h5", "size": 7} | checksum
    assert browse["type"] == "browse"


@pytest.mark.parametrize(("fault", "cause"), [(status(403), "CNM_TOKEN"), (status(302, Location="/"), "redirects")])
def test_a_notification_that_did_not_arrive_is_an_error(files, fault, cause):
    with Server({"/": b"a home page"}) as hook:
        hook.fail(fault)
        with pytest.raises(InputError, match=cause) as caught:
            notify(hook, files)
    assert "s3cret" not in str(caught.value)

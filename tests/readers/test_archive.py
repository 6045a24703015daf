import io
import random
import struct
import zipfile

import pytest

from sarmill.core.errors import InputError
from sarmill.readers.archive import list_zip, open_member

METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]
CONTENT = random.Random(0).randbytes(2_500_000) + bytes(6_000_000) + b"end"


def zipped(folder, method, content=CONTENT, name="a.bin"):
    with zipfile.ZipFile(folder / "a.zip", "w", method, compresslevel=1) as archive:
        archive.writestr(name, content)
    return folder / "a.zip"


def member(path):
    return open_member(path, list_zip(path)["a.bin"], "a.zip/a.bin")


@pytest.mark.parametrize("method", METHODS)
def test_members_seek_like_files(tmp_path, method):
    with member(zipped(tmp_path, method)) as file:
        for start, count in [(8_000_000, 600_000), (5, 10), (2_400_000, 5_000_000), (0, 9_000_000), (10**7, 1)]:
            file.seek(start)
            assert file.read(count) == CONTENT[start : start + count]
        assert file.seek(-3, io.SEEK_END) == len(CONTENT) - 3
        assert file.read() == b"end"


@pytest.mark.parametrize("method", METHODS)
def test_a_changed_byte_is_noticed(tmp_path, method):
    path = zipped(tmp_path, method, CONTENT[:50_000])
    data = bytearray(path.read_bytes())
    data[20_000] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"a\.zip/a\.bin: is damaged"), member(path) as file:
        file.read()


def test_a_member_cannot_expand_beyond_what_it_declares(tmp_path):
    path = zipped(tmp_path, zipfile.ZIP_DEFLATED, bytes(1_000_000))
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 100)
    path.write_bytes(data)
    with pytest.raises(InputError, match="checksum"), member(path) as file:
        file.read()


@pytest.mark.parametrize("name", ["../a.bin", "x/../../a.bin", "x\\..\\..\\a.bin"])
def test_paths_that_lead_outside_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="leads outside"):
        list_zip(zipped(tmp_path, zipfile.ZIP_STORED, b"x", name))


def test_other_compressions_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"bzip2.*unzip it first"):
        member(zipped(tmp_path, zipfile.ZIP_BZIP2, b"x"))

import pytest

from sarmill.core.errors import InputError
from sarmill.readers.text import read_json, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    path = tmp_path / "area.json"
    path.write_bytes(f'{{"name":{end}"Orléans"}}{end}'.encode(encoding))
    assert read_text(path, 1000) == '{"name":\n"Orléans"}\n'
    assert read_json(path, 1000) == {"name": "Orléans"}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('[\n"é"]'.encode("cp1252"), "line 2 is not UTF-8 .*legacy code page"),
        ("[1]".encode("utf-16")[:-1], "not UTF-16 .*cut off"),
        (b"GIF89a\0\0", "binary"),
        (b"[1,\n2,]", "not JSON: .* line 2"),
        (b"[" * 90_000, "nested too deeply"),
        (b"9" * 5000, "too many digits"),
        (b" " * 100_001, "larger than the 100000 bytes"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, data, cause):
    (tmp_path / "a.json").write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.json: .*{cause}"):
        read_json(tmp_path / "a.json", 100_000)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)

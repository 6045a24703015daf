from datetime import datetime

import pytest

from sarmill.core.errors import InputError
from sarmill.readers import xml
from sarmill.readers.xml import parse_xml


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        *[(name, name) for name in ["utf-8", "utf-16", "utf-32", "utf-16-be", "utf-32-le", "iso-8859-1", "cp1252"]],
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-16", "utf-8"),
    ],
)
def test_any_marked_or_declared_encoding(declared, encoding):
    data = f'<?xml version="1.0" encoding="{declared}"?>\r\n<a><b> Orléans </b></a>'.encode(encoding)
    assert parse_xml(data, "f.xml").text("b") == "Orléans"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"<a><b></a>", "not well-formed"),
        (b"<a>&secret;</a>", "not well-formed"),
        ("<a>é</a>".encode("cp1252"), "encoding utf-8"),
        (b'<?xml version="1.0" encoding="klingon"?><a/>', "unknown encoding klingon"),
        (b'<?xml version="1.0" encoding="zlib"?><a/>', "unknown encoding zlib"),
        (b"<a>" * 101 + b"</a>" * 101, "deeper than the 100 levels"),
        (b"<a>" * 5000 + b"</a>" * 5000, "deeper than the 100 levels"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file_and_the_cause(data, cause):
    with pytest.raises(InputError, match=rf"^f\.xml: .*{cause}"):
        parse_xml(data, "f.xml")


def test_the_deepest_nesting_allowed():
    data = b"<a>" * (xml.MAX_DEPTH - 1) + b"<b>7</b>" + b"</a>" * (xml.MAX_DEPTH - 1)
    assert parse_xml(data, "f.xml").integer(".//b") == 7


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32-be"])
def test_entities_are_never_expanded(tmp_path, encoding):
    (tmp_path / "outside.txt").write_text("outside")
    text = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "outside.txt").as_uri()}">]><a>&e;</a>'
    with pytest.raises(InputError, match="DOCTYPE"):
        parse_xml(text.encode(encoding), "f.xml")


def test_fields():
    root = parse_xml(b"<a><n>1<!-- c -->2</n><v>1 2.5\n-3e2</v><t>UTC=2021-04-01T07:00:00.25+02:00</t></a>", "f.xml")
    assert root.integer("n") == 12
    assert root.numbers("v").tolist() == [1, 2.5, -300]
    assert root.time("t") == datetime(2021, 4, 1, 5, 0, 0, 250000)
    assert root.optional_text("absent") is None


@pytest.mark.parametrize(
    ("content", "read", "cause"),
    [
        ("", "text", "is empty"),
        ("1,5", "number", "'1,5', not a finite number"),
        ("nan", "number", "not a finite number"),
        ("1.5", "integer", "not a whole number"),
        ("1 inf", "numbers", "not finite"),
        ("1 2.5", "integers", "whole numbers"),
        ("01/02/2024", "time", "not an ISO 8601 time"),
        ("9999-12-31T23:59:59", "time", "year 9999"),
    ],
)
def test_a_bad_field_is_named(content, read, cause):
    root = parse_xml(f"<a><b>{content}</b></a>".encode(), "f.xml")
    with pytest.raises(InputError, match=rf"^f\.xml: <a/b> .*{cause}"):
        getattr(root, read)("b")
    with pytest.raises(InputError, match=r"<a/c> .*is missing"):
        getattr(root, read)("c")

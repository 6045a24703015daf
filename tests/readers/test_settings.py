from datetime import datetime
from pathlib import Path

import pytest

from sarmill.config.documented import as_markdown
from sarmill.core.errors import InputError
from sarmill.readers.settings import read_settings
from sarmill.readers.units import read_burst_ids
from tests.fuzzing import BYTE_MUTATORS, ODD_VALUES, mutants, survives

ROOT = Path(__file__).parents[2]
TEXT = "producer:\n  institution: Université\n  centre: no\ndem: {fill: sea, path: heights.tif}\nxsp.pols: [vv]\n"


def test_each_source_overrides_the_one_before(home, tmp_path, monkeypatch):
    (home / "settings.yaml").write_text("threads: 1\nproducer: {institution: a, contact: a, centre: a}\nengine: a")
    (tmp_path / "b.yaml").write_text("producer: {institution: b, contact: b, centre: b}\nengine: b")
    monkeypatch.setenv("SARMILL_PRODUCER__CONTACT", "c")
    monkeypatch.setenv("SARMILL_PRODUCER__CENTRE", "c")
    settings = read_settings(tmp_path / "b.yaml", ["producer.centre=d", "engine=d"], {"engine": "e"})
    assert [settings.threads, *dict(settings.producer).values(), settings.engine] == [1, "b", "c", "d", "e"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_marked_encoding_reads_the_same(tmp_path, encoding, line_end):
    (tmp_path / "s.yaml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    settings = read_settings(tmp_path / "s.yaml")
    assert (settings.producer.institution, settings.producer.centre) == ("Université", "no")
    assert (settings.dem.fill, settings.dem.path) == ("sea", tmp_path / "heights.tif")


BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"dem: {fil: sea}", "dem.fil is not a setting; did you mean dem.fill?"),
        (b"fill: sea", "did you mean dem.fill?"),
        (b"dem: {fill: lava}", "dem.fill: Input should be"),
        (b"threads: 1\nthreads: 2", "line 2 has a key that is repeated"),
        (b"dem: [", "is not YAML"),
        (b"- a", "must hold keys"),
        (b"valid_from: 01/02/2024", "ambiguous"),
        (b"publish: {url: 'sftp://me:hush@host/x'}", "must not hold credentials"),
        (TEXT.encode("cp1252"), "line 2 is not UTF-8"),
        (BOMB.encode(), "values allowed"),
        (b"a: &a [*a]", "levels"),
        (b"[" * 100_000, "levels"),
        (b"#" * 2**21, "larger than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_message(sarmill, tmp_path, data, cause):
    (tmp_path / "s.yaml").write_bytes(data)
    outcome = sarmill("config", "--config", tmp_path / "s.yaml")
    (message,) = outcome.err.splitlines()
    assert outcome.status == 2
    assert "s.yaml" in message
    assert cause in message
    assert "hush" not in message


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-31",
        "20240331",
        "2024/3/31",
        "31.03.2024",
        "3/31/2024",
        "31 Mar 2024",
        "March 31, 2024",
        "2024-03-31T02:00+02:00",
        "20240331T000000Z",
    ],
)
def test_dates_in_the_usual_spellings(text):
    assert read_settings(assignments=[f"valid_from={text}"]).valid_from == datetime(2024, 3, 31)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_burst_list_from_a_spreadsheet(tmp_path, encoding):
    rows = 'Bursts;\r\n\r\n"T168-359502-IW2";Alps\r\nt087_185683_iw2; # t001_000001_iw1\r\n'
    (tmp_path / "list.csv").write_text(rows, encoding)
    assert read_burst_ids([str(tmp_path / "list.csv"), "t168-359502-iw2"]) == ["t168_359502_iw2", "t087_185683_iw2"]
    (tmp_path / "list.csv").write_text(rows + "t168_3595x2_iw2", encoding)
    with pytest.raises(InputError, match=r"list\.csv"):
        read_burst_ids([str(tmp_path / "list.csv")])


def test_what_config_prints_reads_back_without_its_secrets(sarmill, tmp_path):
    given = [
        "dem.fill=sea",
        "gcov.bounds=1,2,3,4",
        "steps.insert_after.cslc-static.metadata=qa",
        "orbit.source=annotation",
    ]
    printed = sarmill("config", *(f"--set={text}" for text in [*given, "flows.auth=me:hush"])).out
    (tmp_path / "s.yaml").write_text(printed)
    assert "hush" not in printed
    assert read_settings(tmp_path / "s.yaml") == read_settings(assignments=given)


def test_the_examples_and_the_manual_match_the_models():
    assert [bool(read_settings(path).production.products) for path in ROOT.glob("config/*.yaml")] == [True, True]
    assert (ROOT / "docs/settings.md").read_text() == as_markdown(), "run `make docs`"


def test_mutated_settings_give_a_result_or_an_input_error(sarmill, tmp_path):
    def odd_line(data, chance):
        lines = data.decode().splitlines()
        key = lines[index := chance.randrange(len(lines))].partition(":")[0]
        lines[index] = (
            f"{key}: {chance.choice([*ODD_VALUES, '[]', '{}', '[[1]]', '{a: b}', '~nobody/x', '*a', '!!python/none'])}"
        )
        return "\n".join(lines).encode()

    bare = "\n".join(line for line in sarmill("config").out.splitlines() if line and "#" not in line)
    results = []
    for mutant in mutants(bare.encode(), (*BYTE_MUTATORS, *[odd_line] * 8), 150):
        (tmp_path / "s.yaml").write_bytes(mutant)
        results.append(survives(read_settings, tmp_path / "s.yaml") is None)
    assert set(results) == {True, False}

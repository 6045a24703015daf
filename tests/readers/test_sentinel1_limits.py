"""Inputs past the limits are refused by a process that has little memory and CPU time to spend."""

import json
import subprocess
import sys
import zipfile

import pytest

from sarmill.simulate.safe import write_safe

CAPPED = """
import json, resource, sys, psutil
from sarmill.core.errors import InputError
from sarmill.readers.eof import read_eof
from sarmill.readers.safe.bursts import list_bursts
from sarmill.readers.safe.product import open_safe

memory = psutil.Process().memory_info().vms + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
causes = []
for path in sys.argv[1:]:
    try:
        read_eof(path) if ".EOF" in path else list_bursts(open_safe(path))
        causes.append("accepted")
    except InputError as error:
        causes.append(error.cause)
print(json.dumps(causes))
"""


def many_members(path, count, name_length):
    with zipfile.ZipFile(path, "w") as archive:
        for index in range(count):
            archive.writestr(f"{index:0{name_length}d}", b"")
    return path


def bomb(path, member):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(member, b" " * (65 * 2**20))
    return path


def edited(folder, *replacements):
    safe = write_safe(folder, lines=10, samples=30).path
    annotation = next(safe.glob("annotation/*.xml"))
    text = annotation.read_text()
    for old, new in replacements:
        text = text.replace(old, new)
    annotation.write_text(text)
    return safe


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_inputs_past_the_limits(tmp_path):
    with (tmp_path / "sparse.EOF").open("wb") as file:
        file.truncate(8 * 2**30)
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    (tmp_path / "entities.EOF").write_text(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e10;</a>')
    (tmp_path / "wide.EOF").write_text("<a>" + "<b/>" * 8_000_000 + "</a>")
    (tmp_path / "deep.EOF").write_text("<a>" * 1_000_000)
    lines, samples = "<linesPerBurst>10", "<samplesPerBurst>30"
    expected = {
        tmp_path / "sparse.EOF": "larger than",
        tmp_path / "entities.EOF": "DOCTYPE",
        tmp_path / "wide.EOF": "tags and attributes allowed",
        tmp_path / "deep.EOF": "nests deeper",
        bomb(tmp_path / "bomb.EOF.zip", "a.EOF"): "expands beyond the 64 MiB",
        bomb(tmp_path / "bomb.zip", "a.SAFE/manifest.safe"): "larger than the 64 MiB",
        many_members(tmp_path / "many.zip", 10_001, 5): "10000 members allowed",
        many_members(tmp_path / "long.zip", 100, 50_000): "directory beyond",
        edited(tmp_path / "a", (lines, lines + "00000000")): "outside 1 to 10000",
        edited(tmp_path / "b", (lines, lines + "000"), (samples, samples + "000")): "pixels allowed",
        edited(tmp_path / "c", ("<burst>", "<burst/>" * 1000 + "<burst>")): "1001 bursts",
    }
    run = subprocess.run([sys.executable, "-c", CAPPED, *expected], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    for cause, words in zip(json.loads(run.stdout), expected.values(), strict=True):
        assert words in cause

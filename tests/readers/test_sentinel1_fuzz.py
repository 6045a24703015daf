"""A mutated SAFE or orbit file gives a sound result or an InputError."""

import itertools
import os
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from sarmill.readers.eof import choose_orbit
from sarmill.readers.safe.bursts import list_bursts
from sarmill.readers.safe.manifest import PRODUCT_NAME
from sarmill.readers.safe.product import looks_like_safe, open_safe
from sarmill.sar.burst_id import BurstId
from sarmill.simulate.orbit import write_eof
from sarmill.simulate.safe import write_safe
from tests.fuzzing import BYTE_MUTATORS, XML_MUTATORS, mutants, survives

SMALL = {"bursts": 2, "lines": 40, "samples": 60}
NOON = datetime(2024, 5, 1, 12)
_ticks = itertools.count(1)


def rewrite(path, data):
    """Each version gets its own time stamp, however coarse the file system's clock."""
    path.write_bytes(data)
    os.utime(path, (0, next(_ticks)))


def sound_bursts(path):
    safe = open_safe(path)
    assert PRODUCT_NAME.fullmatch(safe.name)
    bursts = list_bursts(safe)
    for burst in bursts:
        assert BurstId.parse(str(burst.id)) == burst.id
        assert (np.abs(burst.boundary) <= [180, 90]).all()
    return bursts


@pytest.mark.parametrize("pattern", ["manifest.safe", "annotation/s1*.xml"])
def test_mutated_xml_of_a_safe(tmp_path, pattern):
    safe = write_safe(tmp_path, **SMALL).path
    member, outcomes = next(safe.glob(pattern)), set()
    for data in mutants(member.read_bytes(), XML_MUTATORS):
        rewrite(member, data)
        outcomes.add(survives(sound_bursts, safe) is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_mutated_zip_gives_the_same_bursts_or_is_refused(tmp_path, method):
    folder, path = write_safe(tmp_path, **SMALL).path, tmp_path / "scene.zip"
    with zipfile.ZipFile(path, "w", method) as archive:
        for file in sorted(folder.rglob("*.*")):
            archive.writestr(zipfile.ZipInfo(str(file.relative_to(tmp_path))), file.read_bytes(), method)
    expected = [(burst.id, burst.boundary) for burst in sound_bursts(folder)]
    for data in mutants(path.read_bytes(), BYTE_MUTATORS):
        rewrite(path, data)
        bursts = survives(sound_bursts, path)
        if bursts is not None:
            assert looks_like_safe(path)
            assert [(burst.id, burst.boundary) for burst in bursts] == expected
        else:
            assert looks_like_safe(path) in (True, False)


@pytest.mark.parametrize(("zipped", "mutators"), [(False, XML_MUTATORS), (True, BYTE_MUTATORS)])
def test_mutated_orbit_file(tmp_path, zipped, mutators):
    path = write_eof(tmp_path, "S1A", NOON - timedelta(seconds=100), NOON + timedelta(seconds=100), zipped=zipped)
    expected = choose_orbit([path], "S1A", NOON, NOON).orbit
    for data in mutants(path.read_bytes(), mutators):
        rewrite(path, data)
        if chosen := survives(choose_orbit, [path], "S1A", NOON, NOON):
            error = chosen.orbit.state(chosen.orbit.seconds(NOON))[0] - expected.state(expected.seconds(NOON))[0]
            assert np.linalg.norm(error) <= (0 if zipped else 100e3)  # a shift of every vector cannot be told

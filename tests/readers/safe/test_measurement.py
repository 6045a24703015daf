import shutil
import warnings
import zipfile

import numpy as np
import pytest
import rasterio

from sarmill.core.errors import InputError
from sarmill.readers.safe.measurement import Measurement
from sarmill.readers.safe.product import open_safe
from sarmill.simulate.safe import write_safe
from tests.fuzzing import mutants, survives

LINES, SAMPLES = 70, 90
PIXELS = np.random.default_rng(0).integers(-32768, 32767, (3 * LINES, SAMPLES, 2)).astype(np.int16)


@pytest.fixture
def folder(tmp_path):
    return write_safe(tmp_path, lambda *_: np.ones((LINES, SAMPLES)), bursts=3, lines=LINES, samples=SAMPLES).path


def tiff(folder):
    return next(folder.glob("measurement/*"))


def rewrite(folder, height=3 * LINES, dtype="complex_int16", **options):
    path = tiff(folder)
    path.unlink()
    values = (PIXELS @ [1, 1j])[: LINES if options.get("sparse_ok") else height]
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", "GTiff", SAMPLES, height, 1, dtype=dtype, **options) as image,
    ):
        image.write(values.astype(np.complex64), 1, window=((0, len(values)), (0, SAMPLES)))
    return path


def read_all(path):
    safe = open_safe(path)
    with Measurement(safe, safe.channels[0].measurement, safe.annotation(safe.channels[0])) as image:
        bursts = np.concatenate([image.burst(index) for index in range(3)])
        image.verify()
    return bursts


@pytest.mark.parametrize(
    "options",
    [
        {"blockysize": 1},
        {"blockysize": 16},
        {"blockysize": 3 * LINES},
        {"bigtiff": "yes"},
        {"endianness": "big"},
        {"endianness": "big", "bigtiff": "yes"},
        {"compress": "zstd"},
        {"compress": "deflate", "tiled": True, "blockxsize": 32, "blockysize": 32},
    ],
    ids=str,
)
def test_every_layout_in_a_folder_and_in_a_zip(folder, options):
    rewrite(folder, **options)
    assert np.array_equal(read_all(folder), PIXELS)
    assert np.array_equal(read_all(shutil.make_archive(folder.parent / "a", "zip", folder.parent, folder.name)), PIXELS)


def test_strips_left_out_of_a_sparse_file_are_zero(folder):
    rewrite(folder, sparse_ok=True, blockysize=1)
    assert np.array_equal(read_all(folder), PIXELS * (np.arange(3 * LINES) < LINES)[:, None, None])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: tiff(folder).write_bytes(b""), "is empty"),
        (lambda folder: tiff(folder).write_text("<html>Not found</html>"), "is not a TIFF"),
        (lambda folder: tiff(folder).write_bytes(tiff(folder).read_bytes()[:5000]), "is cut off"),
        (lambda folder: rewrite(folder).write_bytes(tiff(folder).read_bytes()[:-1]), "is cut off"),
        (lambda folder: rewrite(folder, height=LINES), "has 70 lines of 90 samples, but its annotation says 210 of 90"),
        (lambda folder: rewrite(folder, dtype="complex64"), "does not hold one band of complex 16-bit"),
    ],
)
def test_bad_files_are_named(folder, spoil, cause):
    spoil(folder)
    with pytest.raises(InputError, match=f"{tiff(folder).name}: {cause}"):
        read_all(folder)


def test_a_changed_pixel_in_a_zip_is_found(folder):
    rewrite(folder)
    path = folder.parent / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for member in folder.rglob("*.*"):
            archive.write(member, member.relative_to(folder.parent))
    path.write_bytes(path.read_bytes().replace(PIXELS[100].tobytes(), PIXELS[101].tobytes()))
    with pytest.raises(InputError, match="CRC-32"):
        read_all(path)


@pytest.mark.parametrize("options", [{"blockysize": 1}, {"compress": "deflate", "bigtiff": "yes"}], ids=str)
def test_fuzz(folder, options):
    path = rewrite(folder, **options)
    for data in mutants(path.read_bytes()):
        path.write_bytes(data)
        pixels = survives(read_all, folder)
        assert pixels is None or pixels.shape == PIXELS.shape

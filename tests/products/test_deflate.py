import zlib

import h5py
import numpy as np
import pytest

from sarmill.products.deflate import deflate, noisy_bytes
from sarmill.products.tiled import create_layer, write_array
from sarmill.sar.shuffle import shuffle

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("stored", [0, 1, 65_535, 65_536, 131_070, 199_999, 200_000])
def test_any_zlib_reads_a_stream_however_much_of_it_is_stored(stored):
    chunks = np.stack([RANDOM.integers(0, 7, 200_000), np.zeros(200_000), np.full(200_000, 255)]).astype(np.uint8)
    assert list(map(zlib.decompress, deflate(chunks, [2, 0], stored))) == [chunks[2].tobytes(), chunks[0].tobytes()]


@pytest.mark.parametrize("planes", range(5))
def test_only_the_random_low_bytes_count_as_noise(planes):
    values = RANDOM.integers(0, 256**planes, (128, 128), np.uint32)
    assert noisy_bytes(shuffle(values), 4) == planes * values.size


def test_a_ramp_that_uses_every_byte_value_is_no_noise():
    assert noisy_bytes(shuffle(np.arange(128 * 128, dtype=np.uint32)), 4) == 0


def test_hdf5_reads_a_noisy_layer_whose_empty_part_stays_small(tmp_path):
    values = RANDOM.normal(40, 5, (256, 1000)).astype("f4")
    values[:, 260:] = np.nan
    with h5py.File(tmp_path / "layer.h5", "w") as file:
        write_array(create_layer(file, "layer", values.shape, "f4", np.nan, 128), values, 1)
    with h5py.File(tmp_path / "layer.h5") as file:
        np.testing.assert_array_equal(file["layer"][()], values)
        assert file["layer"].id.get_storage_size() < 0.85 * 4 * 256 * 260

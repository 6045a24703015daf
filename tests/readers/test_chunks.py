import zlib

import h5py
import numpy as np
import pytest

from sarmill.core.errors import InputError
from sarmill.readers.chunks import ChunkReader

HALF_PAIRS = np.dtype([("r", "f2"), ("i", "f2")])


@pytest.mark.parametrize("dtype", ["u1", "i2", ">f4", "f4", "f8", "c8", "c16", HALF_PAIRS], ids=str)
@pytest.mark.parametrize(("shuffle", "compression"), [(True, "gzip"), (True, None), (False, "gzip"), (False, None)])
def test_any_window_is_what_hdf5_stored(tmp_path, dtype, shuffle, compression):
    random, shape = np.random.default_rng(1), (41, 67)
    values = np.frombuffer(random.bytes(41 * 67 * np.dtype(dtype).itemsize), dtype).reshape(shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=values, chunks=(7, 13), shuffle=shuffle, compression=compression)
    with h5py.File(tmp_path / "a.h5") as file, ChunkReader(file["a"]) as reader:
        for _ in range(30):
            window = tuple(slice(*sorted(random.choice(size + 1, 2, replace=False).tolist())) for size in shape)
            assert reader.read(*window).tobytes() == values[window].tobytes()


def test_chunks_may_be_absent_out_of_order_or_spared_a_filter(tmp_path):
    random = np.random.default_rng(2)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        layer = file.create_dataset("a", (40, 60), "f4", chunks=(10, 10), shuffle=True, compression=1, fillvalue=7)
        for index in random.permutation(24)[:19]:
            skipped, values = int(random.integers(4)), random.normal(size=100).astype("f4")
            data = values.tobytes() if skipped & 1 else values.view("u1").reshape(-1, 4).T.tobytes()
            corner = index // 6 * 10, index % 6 * 10
            layer.id.write_direct_chunk(corner, data if skipped & 2 else zlib.compress(data), skipped)
    with h5py.File(tmp_path / "a.h5") as file, ChunkReader(file["a"]) as reader:
        np.testing.assert_array_equal(reader.read(slice(3, 38), slice(12, 60)), file["a"][3:38, 12:])


@pytest.mark.parametrize("fault", ["short", "long", "cut", "checksum"])
def test_a_damaged_chunk_is_refused_even_beside_one_that_makes_up_for_it(tmp_path, fault):
    whole = zlib.compress(bytes(400))
    chunks = {
        "short": (zlib.compress(bytes(399)), zlib.compress(bytes(401))),
        "long": (whole, zlib.compress(bytes(4000))),
        "cut": (whole[:-2], whole),
        "checksum": (whole, whole[:-1] + b"?"),
    }
    with h5py.File(tmp_path / "a.h5", "w") as file:
        layer = file.create_dataset("a", (10, 20), "f4", chunks=(10, 10), compression=1)
        for left, data in zip((0, 10), chunks[fault], strict=True):
            layer.id.write_direct_chunk((0, left), data)
    with (
        h5py.File(tmp_path / "a.h5") as file,
        ChunkReader(file["a"]) as reader,
        pytest.raises(InputError, match="/a is damaged"),
    ):
        reader.read(slice(0, 10), slice(0, 20))

import h5py
import numpy as np
import pytest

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

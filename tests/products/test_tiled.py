import h5py
import numpy as np
import pytest

from sarmill.products.tiled import create_layer, write_array, write_tiles
from sarmill.readers.chunks import ChunkReader
from sarmill.sar.grid import MapGrid

GRID = MapGrid(32632, 0, 0, 1, 1, 70, 101)


@pytest.mark.parametrize("dtype", ["f4", "c8", "u1"])
def test_hdf5_and_our_reader_both_return_what_was_written(tmp_path, dtype):
    random, fill = np.random.default_rng(0), 255 if dtype == "u1" else np.nan
    values = (random.uniform(0, 9, GRID.shape) * (1 + 2j if dtype == "c8" else 1)).astype(dtype)
    values[:40, :50] = fill
    with h5py.File(tmp_path / "a.h5", "w") as file:
        layers = {"a": create_layer(file, "a", GRID.shape, dtype, values[0, 0], 16)}
        summary = write_tiles(layers, lambda tile: {"a": values[tile]}, GRID.tiles(32, 48), 3)["a"]
    with h5py.File(tmp_path / "a.h5") as file, ChunkReader(file["a"]) as reader:
        np.testing.assert_array_equal(file["a"], values)
        np.testing.assert_array_equal(reader.read(slice(5, 70), slice(17, 99)), values[5:, 17:99])
        assert reader.is_blank(slice(0, 32), slice(0, 48))
    if dtype == "u1":
        assert summary.counts == dict(zip(*np.unique(values, return_counts=True), strict=True))
    else:
        known, found = values.real[~np.isnan(values)].astype(float), summary.real
        expected = [known.min(), known.max(), known.mean(), known.std(ddof=1)]
        assert [found.minimum, found.maximum, found.mean, found.deviation] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8", "c16"])
def test_a_chunk_whose_corners_are_blank_keeps_what_lies_between(tmp_path, dtype):
    values = np.full(GRID.shape, 9, dtype)
    values[20, 20] = values[69, 100] = 3
    with h5py.File(tmp_path / "a.h5", "w") as file:
        layer = create_layer(file, "a", GRID.shape, dtype, values[0, 0], 16)
        write_array(layer, values, 1)
        assert layer.id.get_num_chunks() == 2
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(file["a"], values)

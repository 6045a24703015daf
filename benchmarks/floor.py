"""The CPU time that no processor can go below: that of only moving a job's bytes."""

import tempfile
import time

import h5py
import numpy as np
import rasterio
from isal import isal_zlib

from sarmill.products.deflate import deflate, noisy_bytes
from sarmill.sar.shuffle import shuffle

BLOCK = 512  # pixels along the side of a GeoTIFF's blocks


def floor(inputs, products):
    """Return the seconds to read the inputs from the page cache, and to compress and write the products' chunks."""
    began = time.process_time()
    for path in inputs:
        with path.open("rb", buffering=0) as file:
            while file.read(1 << 22):
                pass
    seconds = time.process_time() - began
    with tempfile.TemporaryFile() as sink:
        for product in products:
            for data, itemsize in _blocks(product) if product.suffix == ".tif" else _chunks(product):
                noise = noisy_bytes(data, itemsize)
                began = time.process_time()
                sink.writelines(deflate(data[None], [0], noise))
                seconds += time.process_time() - began
    return seconds


def _chunks(path):
    datasets = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: datasets.append(item) if getattr(item, "compression", None) else None)
        for dataset in datasets:
            chunks = []
            dataset.id.chunk_iter(chunks.append)
            for chunk in chunks:
                data = isal_zlib.decompress(dataset.id.read_direct_chunk(chunk.chunk_offset)[1])
                yield np.frombuffer(bytearray(data), "u1"), dataset.dtype.itemsize


def _blocks(path):
    with rasterio.open(path) as file:
        layer = file.read(1)
    for top in range(0, layer.shape[0], BLOCK):
        for left in range(0, layer.shape[1], BLOCK):
            yield shuffle(layer[top : top + BLOCK, left : left + BLOCK]), layer.itemsize

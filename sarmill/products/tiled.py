"""Writes map layers tile by tile. Worker threads compress the chunks, and HDF5 only stores them."""

from collections.abc import Callable, Mapping, Sequence

import h5py
import numpy as np

from sarmill.core.parallel import threaded_map
from sarmill.products.deflate import LEVEL, deflate, noisy_bytes
from sarmill.products.statistics import Summary
from sarmill.sar.arrays import AnyArray
from sarmill.sar.grid import Tile
from sarmill.sar.shuffle import shuffle_chunks

_WORTH_THREADS = 1 << 19  # values; with fewer, threads mostly wait for each other

#: Returns each layer's values on a tile, or None if the tile is empty. It is called from many threads.
TileSource = Callable[[Tile], Mapping[str, AnyArray] | None]


def create_layer(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: object, fill: object, chunk: int
) -> h5py.Dataset:
    """Create a shuffled, gzipped dataset in square chunks. Chunks never written read as `fill`."""
    chunks = (*[1] * (len(shape) - 2), min(chunk, shape[-2]), min(chunk, shape[-1]))
    return group.create_dataset(
        name, shape, dtype, chunks=chunks, shuffle=True, compression="gzip", compression_opts=LEVEL, fillvalue=fill
    )


def write_tiles(
    layers: Mapping[str, h5py.Dataset],
    source: TileSource,
    tiles: Sequence[Tile],
    threads: int,
    label: str = "",
    mantissa_bits: int | Mapping[str, int] = 23,
    summarise: bool = True,
) -> dict[str, Summary]:
    """Fill 2-D layers made by `create_layer`, from tiles that start on chunk corners.

    Floats keep `mantissa_bits` bits, which may be given for each layer. They are cut towards zero after their
    statistics are taken. Summaries leave out empty tiles, and do not depend on the number of threads.
    Without `summarise` they are empty.
    """
    forms = {name: (layer.chunks, np.full(1, layer.fillvalue, layer.dtype)) for name, layer in layers.items()}
    bits = dict.fromkeys(layers, mantissa_bits) if isinstance(mantissa_bits, int) else mantissa_bits

    def prepare(tile: Tile) -> dict[str, tuple[Summary, list[tuple[tuple[int, int], bytes]]]]:
        prepared = {}
        for name, given in (source(tile) or {}).items():
            values = given.astype(forms[name][1].dtype, copy=False)
            summary = Summary.of(values) if summarise else Summary()
            prepared[name] = summary, _compress(truncate_mantissa(values, bits[name]), tile, *forms[name])
        return prepared

    summaries = {name: Summary() for name in layers}
    for prepared in threaded_map(prepare, tiles, threads, label):
        for name, (summary, chunks) in prepared.items():
            summaries[name] += summary
            for corner, data in chunks:
                layers[name].id.write_direct_chunk(corner, data)
    return summaries


def write_array(layer: h5py.Dataset, values: AnyArray, threads: int) -> None:
    """Fill a 2-D or 3-D dataset made by `create_layer` from an array of its shape."""
    shape = layer.chunks[-2:]
    fill = np.full(1, layer.fillvalue, layer.dtype)
    whole = slice(0, values.shape[-2]), slice(0, values.shape[-1])
    planes = list(np.ndindex(values.shape[:-2]))
    threads = threads if values.size > _WORTH_THREADS else 1
    compressed = threaded_map(lambda at: _compress(values[at].astype(fill.dtype), whole, shape, fill), planes, threads)
    for plane, chunks in zip(planes, compressed, strict=True):
        for corner, data in chunks:
            layer.id.write_direct_chunk((*plane, *corner), data)


def truncate_mantissa(values: AnyArray, bits: int) -> AnyArray:
    """Return float32 or complex64 values cut towards zero to so many of their 23 mantissa bits."""
    if bits >= 23 or values.dtype.kind not in "fc":
        return values
    kept = np.uint32(0xFFFFFFFF << (23 - max(bits, 1)) & 0xFFFFFFFF)  # NaN lives in the first bit
    return (np.ascontiguousarray(values).view(np.uint32) & kept).view(values.dtype)


def _compress(
    values: AnyArray, tile: Tile, shape: tuple[int, int], fill: AnyArray
) -> list[tuple[tuple[int, int], bytes]]:
    """Return the corner and the bytes of each chunk of a tile that holds more than `fill`."""
    if values.shape[0] % shape[0] or values.shape[1] % shape[1]:
        padded = np.full([size + -size % side for size, side in zip(values.shape, shape, strict=True)], fill[0])
        padded[: values.shape[0], : values.shape[1]] = values
        values = padded
    across = values.shape[1] // shape[1]
    planes = shuffle_chunks(values, shape).reshape(-1, values.itemsize, shape[0] * shape[1])
    chunks = planes.reshape(len(planes), -1)
    blank = fill.view(np.uint8)[:, None]
    blank_corners = (planes[..., [0, shape[1] - 1, -shape[1], -1]] == blank).all(axis=1).sum(axis=1).tolist()
    empty = blank.repeat(planes.shape[2]).tobytes() if 4 in blank_corners else b""
    inner = [index for index, count in enumerate(blank_corners) if not count]
    at_edge = [k for k, count in enumerate(blank_corners) if count and (count < 4 or chunks[k].tobytes() != empty)]
    noise = noisy_bytes(chunks[inner[0]], values.itemsize) if inner else 0  # one chunk stands for the tile
    streams = zip(inner + at_edge, deflate(chunks, inner, noise) + deflate(chunks, at_edge), strict=True)
    top, left = tile[0].start, tile[1].start
    return [((top + k // across * shape[0], left + k % across * shape[1]), data) for k, data in sorted(streams)]

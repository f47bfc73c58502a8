"""Arrays too large for memory, on their way into an NWB file."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from h5py._objects import phil
from hdmf.backends.hdf5 import H5DataIO
from hdmf.data_utils import GenericDataChunkIterator
from isal import isal_zlib

from ndx_sync.store.writing.writer import Draft
from ndx_sync.support.arrays import Array
from ndx_sync.support.large_arrays import let_go
from ndx_sync.support.parallel import default_jobs, thread_map
from ndx_sync.support.progress import progress

_CHUNK_BYTES = 1 << 20
_STORED_BYTES = 0xFFFF
_NOISE_BITS = 7.8


@dataclass(frozen=True)
class Stream:
    """``read(first, stop, columns)`` gives those rows; ``columns`` is a slice of the second axis, if there is one."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[int, int, slice], Array]
    columns_in_a_chunk: int = 4

    @classmethod
    def of(cls, name: str, values: Array) -> "Stream":
        """In chunks of whole rows."""

        def read(first: int, stop: int, _: slice) -> Array:
            let_go()
            return values[first:stop]

        return cls(name, values.shape, values.dtype, read, (*values.shape, 1)[1])

    def empty(self) -> Any:
        """For pynwb to write, and then to ``fill``."""
        return H5DataIO(shape=self.shape, dtype=self.dtype, chunks=self.chunks, compression="gzip", shuffle=True)

    def fill(self, dataset: Any, draft: Draft, jobs: int) -> None:
        """With chunks deflated by ISA-L: plain gzip, several times faster."""
        corners = self.corners()
        packed = progress(thread_map(partial(_pack, self), corners, jobs), f"Writing {self.name}", len(corners))
        for corner, chunk in zip(corners, packed, strict=True):
            with phil:  # which h5py takes here only from 3.16
                dataset.id.write_direct_chunk((*corner, *[0] * len(self.shape))[: len(self.shape)], chunk)
            draft.stop_if_failed()

    @property
    def chunks(self) -> tuple[int, ...]:
        across = (min(self.shape[1], self.columns_in_a_chunk), *self.shape[2:]) if len(self.shape) > 1 else ()
        return (min(self.shape[0], max(1, _CHUNK_BYTES // (int(np.prod(across)) * self.dtype.itemsize))), *across)

    def corners(self) -> list[tuple[int, int]]:
        width = self.chunks[1] if len(self.shape) > 1 else 1
        lefts = range(0, self.shape[1] if len(self.shape) > 1 else 1, width)
        return [(first, left) for left in lefts for first in range(0, self.shape[0], self.chunks[0])]

    def block(self, corner: tuple[int, int]) -> Array:
        first, left = corner
        columns = slice(left, left + self.chunks[1]) if len(self.shape) > 1 else slice(None)
        return self.read(first, min(first + self.chunks[0], self.shape[0]), columns)


class _Iterator(GenericDataChunkIterator):
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        super().__init__(chunk_shape=stream.chunks, buffer_shape=stream.chunks)

    def _get_data(self, selection: tuple[slice, ...]) -> Array:
        block = self._stream.read(selection[0].start, selection[0].stop, (*selection, slice(None))[1])
        return block[(slice(None), slice(None), *selection[2:])[: block.ndim]]

    def _get_maxshape(self) -> tuple[int, ...]:
        return self._stream.shape

    def _get_dtype(self) -> np.dtype[Any]:
        return self._stream.dtype


class Streams:
    """Hands streams to whichever writer there is, as hdmf iterators."""

    def dataset(self, stream: Stream) -> Any:
        return _Iterator(stream)


class DirectStreams(Streams):
    """Leaves the datasets empty, and fills them afterwards."""

    def __init__(self) -> None:
        self.pending: list[tuple[Any, Stream]] = []

    def dataset(self, stream: Stream) -> Any:
        empty = stream.empty()
        self.pending.append((empty, stream))
        return empty

    def fill(self, draft: Draft) -> None:
        """Call while the file is open, after pynwb has written it."""
        for empty, stream in self.pending:
            stream.fill(empty.dataset, draft, default_jobs())


def _pack(stream: Stream, corner: tuple[int, int]) -> bytes:
    """As HDF5's shuffle and gzip would. One block for each byte plane lets each have its own Huffman code."""
    block = stream.block(corner)
    if block.shape != stream.chunks:
        block = np.pad(block, [(0, whole - part) for whole, part in zip(stream.chunks, block.shape, strict=True)])
    words = np.ascontiguousarray(block, dtype=stream.dtype).view(f"<u{stream.dtype.itemsize}").ravel()
    parts, checksum = [b"\x78\x01"], 1
    for shift in range(0, 8 * words.itemsize, 8):
        plane = (words >> words.dtype.type(shift) if shift else words).astype(np.uint8)
        checksum = isal_zlib.adler32(plane.data, checksum)
        if _is_noise(plane):
            parts += [_stored(plane[at : at + _STORED_BYTES].tobytes()) for at in range(0, len(plane), _STORED_BYTES)]
        else:
            deflater = isal_zlib.compressobj(1, wbits=-15)
            parts += [deflater.compress(plane.data), deflater.flush(isal_zlib.Z_SYNC_FLUSH)]
    return b"".join([*parts, _stored(b"", is_last=True), checksum.to_bytes(4, "big")])


def _is_noise(plane: Array) -> bool:
    """The low bytes of a signal would shrink by a hundredth, and take longest to pack and to read."""
    sample = plane[len(plane) // 2 :][: 1 << 14]
    shares = np.bincount(plane[::31], minlength=256) / len(plane[::31])
    entropy = -(shares[shares > 0] * np.log2(shares[shares > 0])).sum()
    return bool(entropy > _NOISE_BITS and len(isal_zlib.compress(sample.data, 1)) > _NOISE_BITS / 8 * len(sample))


def _stored(data: bytes, *, is_last: bool = False) -> bytes:
    return struct.pack("<BHH", is_last, len(data), len(data) ^ 0xFFFF) + data

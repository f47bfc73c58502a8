"""The one kind of damage that must be found beforehand: HDF5 never returns from a heap of texts with a hole in it."""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

_SIGNATURE = re.compile(b"GCOL\x01\0\0\0")
_HEADER = 16
_BLOCK = 1 << 24
_LARGE_DATASET = 1 << 20


def find_endless_heap(file: Any, path: Path) -> int | None:
    """Its place in bytes, if there is one."""
    with path.open("rb") as stream:
        for first, stop in _beside_the_samples(file, path.stat().st_size):
            for start in range(first, stop, _BLOCK):
                stream.seek(start)
                for found in _SIGNATURE.finditer(stream.read(min(_BLOCK + _HEADER, stop - start))):
                    stream.seek(start + found.end())
                    size = min(int.from_bytes(stream.read(8), "little"), _BLOCK)
                    if _is_endless(stream.read(max(size - _HEADER, 0))):
                        return start + found.start()
    return None


def _is_endless(entries: bytes) -> bool:
    """Each entry states its length; that of the free space, number 0, includes its header and so cannot be 0."""
    at = 0
    while at + _HEADER <= len(entries):
        number, length = struct.unpack_from("<H6xQ", entries, at)
        if not number and not length:
            return True
        at += _HEADER + -(-length // 8) * 8 if number else length
    return False


def _beside_the_samples(file: Any, size: int) -> list[tuple[int, int]]:
    """The stretches of the file that hold no large dataset, so that a large file is not read whole."""
    taken = [(size, 0)]

    def note(_: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and (stored := item.id.get_storage_size()) > _LARGE_DATASET:
            if item.chunks:
                item.id.chunk_iter(lambda chunk: taken.append((chunk.byte_offset, chunk.size)))
            elif offset := item.id.get_offset():
                taken.append((offset, stored))

    if size > 4 * _BLOCK:
        with suppress(OSError, RuntimeError, KeyError, ValueError):  # other damage is named when it is read
            file.visititems(note)
    taken.sort()
    ends = [0, *(offset + length for offset, length in taken)]
    return [(end, offset) for end, (offset, _) in zip(ends, taken, strict=False) if offset > end]


def begins_endless_heap(data: bytes, read_on: Callable[[int], bytes]) -> bool:
    """For a file that cannot be searched beforehand. ``read_on`` gives as many bytes from the same place."""
    if len(data) < _HEADER or not _SIGNATURE.match(data):
        return False
    return _is_endless(read_on(min(int.from_bytes(data[8:_HEADER], "little"), _BLOCK))[_HEADER:])

"""Arrays too large to hold. They lie in temporary files, and are worked through a few rows at a time."""

import math
import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array

LARGE_BYTES = 16 << 20
_MAPS: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()
_LOCK = threading.Lock()


def new_array(shape: Sequence[int], dtype: DTypeLike, fill: float = 0) -> Array:
    """As ``numpy.full``, but on disk if it is large."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= LARGE_BYTES or np.dtype(dtype).hasobject:
        return np.full(shape, fill, dtype)
    block = np.full(1 << 18, fill, dtype).tobytes()
    try:
        with tempfile.TemporaryFile() as file:
            # Written out now, as a full disk would later end the process without a word.
            for first in range(0, size, len(block)):
                file.write(block[: size - first])
            file.flush()
            mapped = mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise InputError(
            f"a column of {size / 1e9:,.2f} GB does not fit in the temporary folder ({error.strerror})",
            file=tempfile.gettempdir(),
            remedy="Free some space there, or set the variable TMPDIR to a folder on a larger disk.",
        ) from None
    with _LOCK:
        _MAPS.add(mapped)
    return np.frombuffer(mapped, dtype).reshape(shape)


def let_go() -> None:
    """Give back the memory of what was last used; the values stay. Windows does so by itself when it needs room."""
    if hasattr(mmap, "MADV_DONTNEED"):
        with _LOCK:
            for mapped in _MAPS:
                mapped.madvise(mmap.MADV_DONTNEED)


def row_parts(array: Any) -> Iterator[slice]:
    """One slice for a small array or dataset."""
    step = max(LARGE_BYTES // max(math.prod(array.shape[1:]) * array.dtype.itemsize, 1), 1)
    for first in range(0, max(len(array), 1), step):
        yield slice(first, first + step)
        let_go()


def by_rows(function: Callable[..., Any], *arrays: Any) -> Array:
    """``function(*arrays)``, where each row of the outcome follows from the same row of each array."""
    whole = None
    for part in row_parts(max(arrays, key=lambda array: array.nbytes)):
        found = np.asarray(function(*(array[part] for array in arrays)))
        if len(found) == len(arrays[0]):
            return found
        if whole is None:
            whole = new_array((len(arrays[0]), *found.shape[1:]), found.dtype)
        whole[part] = found
    assert whole is not None
    return whole

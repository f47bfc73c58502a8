"""Arrays that wait on disk once many are held, so that memory does not grow with a session's spikes."""

import tempfile
import weakref
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from ndx_sync.store.reading.tiles import TileCache
from ndx_sync.support.arrays import Array

_MOST_HELD_BYTES = 160 << 20
_SMALL_BYTES = 1 << 16
_RECENT = TileCache(64 << 20)
_NUMBERS = count()
Class = TypeVar("Class", bound=type)


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ndx-sync-", ignore_cleanup_errors=True)


class _Kept:
    held: ClassVar["weakref.WeakSet[_Kept]"] = weakref.WeakSet()

    def __init__(self, array: Array) -> None:
        self._array: Array | None = array
        self.size = array.nbytes
        if self.size + sum(other.size for other in self.held) <= _MOST_HELD_BYTES:
            self.held.add(self)
        else:
            self._array, self._path = None, Path(_folder().name, f"{next(_NUMBERS)}.npy")
            weakref.finalize(self, self._path.unlink, missing_ok=True)
            np.save(self._path, array)

    def get(self) -> Array:
        return _RECENT.get(self._path, lambda: np.load(self._path)) if self._array is None else self._array


def spilling(*names: str) -> Callable[[Class], Class]:
    """For a frozen dataclass, whose arrays of these names are never changed in place."""

    def field(name: str) -> property:
        def get(instance: object) -> Any:
            value = vars(instance)[name]
            return value.get() if isinstance(value, _Kept) else value

        def keep(instance: object, value: Any) -> None:
            is_large = isinstance(value, np.ndarray) and value.nbytes > _SMALL_BYTES
            vars(instance)[name] = _Kept(value) if is_large else value

        return property(get, keep)

    def decorate(kind: Class) -> Class:
        for name in names:
            setattr(kind, name, field(name))
        return kind

    return decorate

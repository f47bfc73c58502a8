"""Finding damage, by reading all of a file."""

import json
import math
import os
from typing import Any

import h5py

from ndx_sync.errors import InputError

_BLOCK_VALUES = 1 << 22
_FAILURES = (OSError, RuntimeError, KeyError, ValueError, TypeError)


def find_damage(path: str | os.PathLike[str]) -> dict[str, str]:
    """Why each object that cannot be read cannot, by its place. Only compressed values have a checksum."""
    damage: dict[str, str] = {}
    with h5py.File(path, "r") as file:
        waiting, seen = ["/"], set()
        while waiting:
            place = waiting.pop()
            try:
                item = file[place]
                if item.id not in seen:
                    seen.add(item.id)
                    waiting += [f"{place.rstrip('/')}/{name}" for name in _read(item)]
            except _FAILURES as error:
                damage[place] = str(error)
    return damage


def require_whole(path: str | os.PathLike[str]) -> None:
    for place in find_damage(path):
        raise damaged(path, place)


def _read(item: Any) -> list[str]:
    """Returns the names of a group's own members."""
    dict(item.attrs)
    if isinstance(item, h5py.Group):
        return [name for name in item if isinstance(item.get(name, getlink=True), h5py.HardLink)]
    if not isinstance(item, h5py.Dataset) or not item.size or not _can_decode(item):
        return []
    if item.chunks:
        for chunk in item.iter_chunks():
            item[chunk]
    elif item.ndim:
        step = max(_BLOCK_VALUES // math.prod(item.shape[1:]), 1)
        for first in range(0, len(item), step):
            item[first : first + step]
    elif item.name.startswith("/specifications/"):
        json.loads(item[()])
    else:
        item[()]
    return []


def _can_decode(dataset: Any) -> bool:
    """A codec that is not installed is no damage."""
    settings = dataset.id.get_create_plist()
    return all(h5py.h5z.filter_avail(settings.get_filter(at)[0]) for at in range(settings.get_nfilters()))


def damaged(path: str | os.PathLike[str], place: str) -> InputError:
    remedy = "Copy it again, restore it, or convert the session again."
    return InputError("the file is damaged, or was only partly copied", file=path, place=place, remedy=remedy)

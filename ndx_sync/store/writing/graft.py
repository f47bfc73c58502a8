"""Copying objects that pynwb wrote elsewhere into a file, which so keeps its own NWB version and all else."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ndx_sync.store.writing.specifications import version_key


def graft(scratch: Any, file: Any, place: str, stand_ins: Mapping[str, str], to: str | None = None) -> None:
    """References go to the same places in ``file``, or to those that ``stand_ins`` stand for."""
    to = to or place
    parent, _, name = to.rpartition("/")
    scratch.copy(place, file.require_group(parent or "/"), name)
    inner = [""]
    if isinstance(scratch[place], h5py.Group):
        scratch[place].visit(lambda part: inner.append(f"/{part}"))
    for part in inner:
        for key, value in scratch[place + part].attrs.items():
            if isinstance(value, h5py.Reference):
                target = scratch[value].name.removeprefix("/")
                file[to + part].attrs[key] = file[stand_ins.get(target, target)].ref
        fit_early_schemas(file, file[to + part])


def fit_early_schemas(file: Any, item: Any) -> None:
    """What NWB asked of every object before 2.1, and of tables before 2.3."""
    version = version_key(str(file.attrs["nwb_version"]))[0][:2]
    if version < [2, 1] and "neurodata_type" in item.attrs:
        item.attrs["help"] = "Written by ndx-sync"
    if version < [2, 3] and "colnames" in item.attrs and all(map(str.isascii, column_names(item))):
        item.attrs["colnames"] = np.array(column_names(item), dtype=bytes)


def column_names(table: Any) -> list[str]:
    return [name.decode() if isinstance(name, bytes) else name for name in np.atleast_1d(table.attrs["colnames"])]


def set_column_names(table: Any, names: list[str]) -> None:
    """In the encoding that they had, which early schemas prescribe."""
    text = h5py.check_string_dtype(table.attrs.get_id("colnames").dtype)
    is_ascii = text is not None and text.encoding == "ascii" and all(name.isascii() for name in names)
    dtype = bytes if is_ascii and text.length else h5py.string_dtype("ascii" if is_ascii else "utf-8")
    table.attrs["colnames"] = np.array(names, dtype=dtype)

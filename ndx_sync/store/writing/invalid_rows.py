"""Exchanging the rows of ``invalid_times`` that results marked. Other rows keep their values, ids and order."""

from collections.abc import Collection, Mapping
from typing import Any

import h5py
import numpy as np
from hdmf.common import VectorData, VectorIndex
from pynwb.epoch import TimeIntervals

from ndx_sync.errors import InputError
from ndx_sync.store.columns import column_values
from ndx_sync.store.reading.intervals import MARK_PREFIX, marked_by
from ndx_sync.store.writing.graft import column_names, graft, set_column_names
from ndx_sync.support.arrays import Array, Floats

PLACE = "intervals/invalid_times"


def require_fillable(table: Any) -> None:
    for name in table.colnames if table is not None and len(table) else ():
        if not isinstance(table[name], VectorIndex):
            values = column_values(table, name)
            if values is None or values.ndim > 1 or not (values.dtype.kind == "f" or isinstance(values[0], str)):
                raise InputError(
                    f"new rows cannot be added, as there is no value to give them in the column '{name}'",
                    place=f"/{PLACE}",
                    remedy="Use --results-only, or leave artefact marking out of the recipe for this file.",
                )


class InvalidRows:
    """Planned on pynwb's table, and carried out with h5py."""

    def __init__(self, old: Any, marks: Mapping[str, Floats | None]) -> None:
        self._count = 0 if old is None else len(old)
        self._kept = [row for row in range(self._count) if marked_by(old, row) not in marks]
        self._added = sorted(
            (float(start), float(stop), f"{MARK_PREFIX}{name}")
            for name, times in marks.items()
            for start, stop in (() if times is None else times)
        )
        if self._added:
            require_fillable(old)

    def new_table(self) -> Any:
        """Of the added rows alone; None if there are none."""
        if not self._added:
            return None
        starts, stops, makers = map(list, zip(*self._added, strict=True))
        tags = VectorData(name="tags", description="Who marked it.", data=makers)
        columns = [
            VectorData(name="start_time", description="Start, in seconds.", data=starts),
            VectorData(name="stop_time", description="Stop, in seconds.", data=stops),
            tags,
            VectorIndex(name="tags_index", data=list(range(1, len(makers) + 1)), target=tags),
        ]
        return TimeIntervals(name="invalid_times", description="Times that no analysis should use.", columns=columns)

    def apply(self, scratch: Any, file: Any) -> None:
        if len(self._kept) == self._count and not self._added:
            return
        if not self._kept:
            file.pop(PLACE, None)
            if self._added:
                graft(scratch, file, PLACE, {})
            return
        table, names = file[PLACE], column_names(file[PLACE])
        rows = {name: self._old_rows(table, name) for name in ("id", *names)}
        if "tags" not in names:
            for name in ("tags", "tags_index"):
                graft(scratch, file, f"{PLACE}/{name}", {})
            set_column_names(table, [*names, "tags"])
            rows["tags"] = [table["tags"][:0]] * len(self._kept)
        for number, (start, stop, tag) in enumerate(self._added, start=int(table["id"][:].max()) + 1):
            given = {"id": number, "start_time": start, "stop_time": stop, "tags": tag}
            for name, own in rows.items():
                own.append(_new_row(table, name, given))
        starts = np.concatenate(rows["start_time"])
        was_sorted = np.all(np.diff(starts[: len(self._kept)]) >= 0)
        order = np.argsort(starts, kind="stable") if was_sorted else range(len(starts))
        for name, own in rows.items():
            _rewrite(table, name, [own[row] for row in order])

    def _old_rows(self, table: Any, name: str) -> list[Array]:
        ends = table[f"{name}_index"][:] if f"{name}_index" in table else np.arange(1, self._count + 1)
        rows = np.split(table[name][:], ends.astype(int))
        return [rows[row] for row in self._kept]


def _new_row(table: Any, name: str, given: Mapping[str, Any]) -> Array:
    is_text = h5py.check_string_dtype(table[name].dtype) is not None
    if name not in given and f"{name}_index" in table:
        return np.asarray(table[name][:0])
    return np.array([given.get(name, given["tags"] if is_text else np.nan)], dtype=object if is_text else None)


def _rewrite(table: Any, name: str, rows: list[Array]) -> None:
    """A stored column cannot grow. Times are widened, or single precision would move ours."""
    dtype = table[name].dtype
    if (text := h5py.check_string_dtype(dtype)) is not None:
        dtype = h5py.string_dtype() if text.length or text.encoding == "ascii" else dtype
    _replace(table, name, np.concatenate(rows), np.float64 if name in ("start_time", "stop_time") else dtype)
    if (index := f"{name}_index") in table:
        ends = np.cumsum([len(row) for row in rows])
        _replace(table, index, ends, np.promote_types(table[index].dtype, np.min_scalar_type(ends[-1])))
        table[index].attrs["target"] = table[name].ref


def _replace(table: Any, name: str, values: Array, dtype: Any) -> None:
    old = table[name]
    attributes: Collection[Any] = [(key, old.attrs[key], old.attrs.get_id(key).dtype) for key in old.attrs]
    del table[name]
    new = table.create_dataset(name, data=values, dtype=dtype)
    for key, value, kind in attributes:
        new.attrs.create(key, value, dtype=kind)

"""Columns of any DynamicTable as plain arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from hdmf.common import DynamicTableRegion, EnumData, VectorIndex
from hdmf.utils import get_data_shape
from pynwb.misc import Units

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array

# In a file of results alone, the units are a plain table with this column: DANDI refuses Units without spikes.
SOURCE_SPIKES = "n_spikes_in_source"


def plain_array(data: Any) -> Array:
    """Stored values in memory; text as Python strings, however it was stored."""
    values = np.asarray(data[:])
    if values.dtype.kind in "OSU":
        decoded = [item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in values.flat]
        texts = np.empty(len(decoded), dtype=object)
        texts[:] = [str(item) if isinstance(item, str) else item for item in decoded]
        return texts.reshape(values.shape)
    return values


def column_values(table: Any, name: str) -> Array | None:
    """A column with one entry for each row; None if it is absent or ragged. A region gives its row numbers."""
    if table is None or name not in table.colnames or isinstance(table[name], VectorIndex):
        return None
    return plain_array(table[name] if isinstance(table[name], EnumData) else table[name].data)


def ragged_values(table: Any, name: str) -> list[Array] | None:
    """An array for each row, whether the column is ragged or not; None if it is absent."""
    if table is None or name not in table.colnames:
        return None
    column = table[name]
    if not isinstance(column, VectorIndex):
        return [np.atleast_1d(value) for value in plain_array(column.data)]
    ends, values = np.asarray(column.data[:], dtype=np.int64), plain_array(column.target.data)
    if np.any(np.diff(ends, prepend=0) < 0) or (len(ends) and ends[-1] != len(values)):
        raise InputError(
            f"this index does not divide the {len(values):,} values among the rows",
            place=f"{table.name}/{column.name}",
            remedy="Have the file written again.",
        )
    return np.split(values, ends)[:-1]


def columns_named(table: Any, names: Iterable[str]) -> list[str]:
    """Those that the table has, in any letter case, in the order of ``names``."""
    present = {name.casefold(): name for name in table.colnames}
    return [present[name] for name in names if name in present]


def scalar_columns(table: Any) -> dict[str, Array]:
    """Those with one number or text in each row."""
    found = {}
    for name in () if table is None else table.colnames:
        column = table[name]
        if isinstance(column, VectorIndex | DynamicTableRegion) or np.prod(get_data_shape(column.data)[1:]) != 1:
            continue
        values = np.ravel(plain_array(column if isinstance(column, EnumData) else column.data))
        if values.dtype.kind in "biuf" or all(isinstance(value, str) for value in values):
            found[name] = values
    return found


def is_of_units(table: Any) -> bool:
    return isinstance(table, Units) or SOURCE_SPIKES in table.colnames

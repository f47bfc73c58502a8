"""Columns of any DynamicTable as plain arrays."""

from typing import Any

import numpy as np
from hdmf.common import EnumData, VectorIndex

from ndx_sync.support.arrays import Array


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
    ends = np.asarray(column.data[:], dtype=np.int64)
    return np.split(plain_array(column.target.data), ends)[:-1]

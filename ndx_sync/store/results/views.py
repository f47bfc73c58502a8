"""Results as pandas and xarray objects."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ndx_sync.errors import InputError, warn
from ndx_sync.schema.analysis_table import AXIS_DATASETS
from ndx_sync.store.results.column import Column
from ndx_sync.support.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

_AXIS_UNITS = {"frequency": "Hz", "time": "s"}


class Columns(Protocol):
    """What a view needs of a result."""

    columns: list[Column]

    def __len__(self) -> int: ...

    def column(self, name: str) -> Column: ...

    def coordinates(self, axis: str) -> Array: ...


def tidy_frame(result: Columns, names: Sequence[str] | None) -> pd.DataFrame:
    scalars = [column for column in result.columns if not column.axes]
    arrays = _main_arrays(result) if names is None else [result.column(name) for name in names]
    arrays = [column for column in arrays if column.axes]
    axes = max((column.axes for column in arrays), key=len, default=())
    if misfits := [column.name for column in arrays if not set(column.axes) <= set(axes)]:
        raise InputError(
            f"{', '.join(misfits)} and the other columns lie along different axes", remedy="Ask for them separately."
        )
    shape = (len(result), *(len(result.coordinates(axis)) for axis in axes))

    def spread(values: Array, own_axes: Sequence[str]) -> Array:
        everything = ["row", *axes]
        ordered = values.transpose(np.argsort([everything.index(axis) for axis in own_axes]))
        expanded = ordered[tuple(slice(None) if axis in own_axes else np.newaxis for axis in everything)]
        return np.broadcast_to(expanded, shape).ravel()

    return pd.DataFrame(
        {
            **{column.name: spread(_flat(column), ["row"]) for column in scalars},
            **{axis: spread(result.coordinates(axis), [axis]) for axis in axes},
            **{column.name: spread(column.data, ["row", *column.axes]) for column in arrays},
        }
    )


def _main_arrays(result: Columns) -> list[Column]:
    """The columns on the axes that most of them share; a tidy table has room for no others."""
    arrays = [column for column in result.columns if column.axes]
    counts = Counter(column.axes for column in arrays)
    main = max(counts, key=lambda axes: (set(axes) <= set(AXIS_DATASETS), counts[axes], len(axes)), default=())
    wider = [axes for axes in counts if set(main) <= set(axes) <= set(AXIS_DATASETS) - {"bin"}]
    main = max(wider, key=len, default=main)
    if others := [column.name for column in arrays if not set(column.axes) <= set(main)]:
        warn(f"Not in this table, as they lie along other axes: {', '.join(others)}. Ask for them by name.")
    return [column for column in arrays if column.name not in others]


def _flat(column: Column) -> Array:
    if column.is_ragged:
        return np.array([" ".join(map(str, rows)) for rows in column.data], dtype=object)
    values: Array = column.data
    return values


def labelled_dataset(result: Columns, about: dict[str, Any]) -> xr.Dataset:
    import xarray as xr

    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for column in result.columns:
        attributes = {"description": column.description} | ({"units": column.unit} if column.unit else {})
        names_a_row = not column.axes and (column.refers_to or column.data.dtype == object)
        (coordinates if names_a_row else variables)[column.name] = (("row", *column.axes), _flat(column), attributes)
        for axis in column.axes:
            coordinates[axis] = (axis, result.coordinates(axis), {"units": _AXIS_UNITS.get(axis, "")})
    return xr.Dataset(variables, coordinates, about)

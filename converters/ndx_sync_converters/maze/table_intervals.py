"""Intervals from a user's table."""

import numpy as np

from ndx_sync.support.arrays import Array, Floats
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.tables.table import TableOptions, read_table

_BORDERS = ("start_time", "stop_time")


def read_intervals(options: TableOptions, context: Context) -> tuple[Floats, dict[str, Array]]:
    """The spans sorted by start, and the other columns as they stand (a `reaction_time` is not a clock time)."""
    table = read_table(options, context, _BORDERS)
    columns = {
        name: table.times(name, context.origin) if name in _BORDERS else table.values(name) for name in table.columns
    }
    starts, stops = (columns.pop(name) for name in _BORDERS)
    for row in np.flatnonzero(~(stops > starts)).tolist():
        raise table.error(row, "the interval does not stop after it starts", "Correct the times, or remove the line.")
    if outside := np.count_nonzero((starts > context.end) | (stops < 0)):
        context.account.warn(
            table.path.name,
            f"{outside} of its {len(starts)} intervals lie outside the recording, which lasts from 0 to "
            f"{context.end:,.1f} s. Check `time_unit` and `clock`.",
        )
    order = np.argsort(starts, kind="stable")
    return np.column_stack([starts, stops])[order], {name: values[order] for name, values in columns.items()}

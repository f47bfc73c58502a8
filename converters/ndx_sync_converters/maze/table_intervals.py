"""Intervals and events from a user's table."""

import numpy as np

from ndx_sync.store.task.trials import Event
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.tables.table import TableOptions, read_table

_BORDERS = ("start_time", "stop_time")


def read_intervals(options: TableOptions, context: Context) -> tuple[Floats, dict[str, Array]]:
    """The spans sorted by start, and the other columns as they stand (a `reaction_time` is not a clock time)."""
    table = read_table(options, context, _BORDERS)
    table.require_alike_units(_BORDERS)
    columns = {name: table.times(name, context) if name in _BORDERS else table.values(name) for name in table.columns}
    starts, stops = (columns.pop(name) for name in _BORDERS)
    for row in np.flatnonzero(~(stops > starts)).tolist():
        raise table.error(row, "the interval does not stop after it starts", "Correct the times, or remove the line.")

    columns = table.with_clock_times(columns, np.column_stack([starts, stops]), context)
    order = np.argsort(starts, kind="stable")
    return np.column_stack([starts, stops])[order], {name: values[order] for name, values in columns.items()}


def check_of(options: TableOptions) -> str:
    """What to look at if intervals lie outside the recording."""
    return "Check `time_unit` and `clock`." if options.file else "A `window` is in seconds."


def read_table_event(name: str, options: TableOptions, context: Context) -> Event:
    """From a column `time` and, if there are any, `duration` and `label`."""
    table = read_table(options, context, ("time",))
    times = table.times("time", context)
    if missing := int(np.isnan(times).sum()):
        context.account.left_out(table.path.name, f"{counted(missing, 'line')} without a time")
    durations = table.lengths("duration") if "duration" in table.columns else np.full(len(times), np.nan)
    labels = [label or name for label in table.texts("label")] if "label" in table.columns else [name] * len(times)
    return Event(times, durations, np.array(labels, dtype=object))[
        np.argsort(times, kind="stable")[: len(times) - missing]
    ]

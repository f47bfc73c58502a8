"""Trials from a sequence of events or from a table. A fault in one trial spoils that trial alone."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from hdmf.common import VectorData
from pynwb.epoch import TimeIntervals

from ndx_sync.errors import InputError
from ndx_sync.store.task.rules import describe_rule
from ndx_sync.store.task.trials import Event, Trials, event_named, last_scope_end
from ndx_sync.support.arrays import Array, Bools, Floats
from ndx_sync.support.truths import flag_of
from ndx_sync_converters.base.alignment import Alignment
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.rules import Condition, TrialsRule
from ndx_sync_converters.maze.table_intervals import read_intervals
from ndx_sync_converters.tables.table import read_table

# Two starts closer than this share of the shortest whole trial cannot be two trials.
_ROOM_FOR_A_TRIAL = 0.8


def build_trials(rule: TrialsRule, events: Mapping[str, Event], context: Context) -> Trials:
    if rule.start is None:
        intervals, columns = read_intervals(rule, context)
        starts = intervals[:, 0]
        scope = np.column_stack([starts, np.r_[starts[1:], last_scope_end(starts, intervals[-1, 1])]])
        trials = Trials(intervals, scope, [[] for _ in starts], columns=columns)
    else:
        trials = _from_events(rule, rule.start, events)
        if rule.file:
            _join_table(trials, rule, context)
    for name in [name for name in trials.columns if _is_nwb_word(name) and f"trial_{name}" not in trials.columns]:
        trials.columns[f"trial_{name}"] = trials.columns.pop(name)
        context.account.corrected("trials", f"the column '{name}' is stored as 'trial_{name}', as NWB uses its name")
    for name, column in rule.columns.items():
        trials.columns[name] = _column(trials, column, events)
    given = {name: trials.columns.pop(name, np.zeros(len(trials))) for name in ("is_excluded", "exclusion_reason")}
    for row in np.flatnonzero([flag_of(str(flag)) is True for flag in given["is_excluded"]]):
        trials.reasons[row].append(str(given["exclusion_reason"][row] or "excluded in the table"))
    for reason, condition in rule.exclude.items():
        for row in np.flatnonzero(_holds(trials, condition, events)):
            trials.reasons[row].append(reason)
    for name in trials.columns:
        if name in ("start_time", "stop_time") or _is_nwb_word(name):
            raise InputError(f"a trial column cannot be called '{name}'", remedy="Rename it.")
    return trials


def _is_nwb_word(name: str) -> bool:
    return name in ("id", "tags", "timeseries") or hasattr(TimeIntervals, name)


def _from_events(rule: TrialsRule, start: str, events: Mapping[str, Event]) -> Trials:
    steps = [*rule.sequence, *([rule.stop] if rule.stop else [])]
    starts = event_named(events, start).times
    if not len(starts):
        raise InputError(f"the event '{start}' never occurs", remedy="Start the trials with another.")
    rows: list[tuple[float, list[str]]] = [(time, []) for time in starts]
    if rule.stop and rule.stop != start:
        rows = _mend_starts(rule, starts, event_named(events, rule.stop).times)
    opens = np.array([time for time, _ in rows])
    reasons = [why for _, why in rows]
    nexts = np.r_[opens[1:], np.inf]
    marks = {start: np.where(np.isin(opens, starts), opens, np.nan)}
    reached, stops = opens, opens
    for name in steps:
        times = np.r_[event_named(events, name).times, np.nan]
        found = times[np.searchsorted(times[:-1], reached, side="right")]
        stops = np.where(found <= nexts, found, np.nan)
        for row in np.flatnonzero(np.isnan(stops)):
            reasons[row].append(f"no {name}")
        marks.setdefault(name, stops)
        reached = np.where(np.isnan(stops), reached, stops)
    lengths = (stops - opens)[np.isfinite(stops)]
    if rule.stop and not len(lengths):
        raise InputError(f"'{rule.stop}' never follows '{start}'", remedy="Check the two events.")
    ends = np.where(np.isnan(stops), np.minimum(nexts, opens + np.median(lengths)), stops) if rule.stop else opens
    intervals = np.column_stack([opens, ends]) + np.array(rule.window or (0, 0))
    if np.any(intervals[:, 1] <= intervals[:, 0]):
        raise InputError("the window leaves a trial with no length", remedy="Widen `window`.")
    scope = np.column_stack([opens, np.r_[opens[1:], last_scope_end(opens, max(ends[-1], intervals[-1, 1]))]])
    return Trials(intervals, scope, reasons, marks)


def _mend_starts(rule: TrialsRule, starts: Floats, stops: Floats) -> list[tuple[float, list[str]]]:
    """One start for each trial, although beams break twice or not at all."""
    next_stop = np.searchsorted(stops, starts, side="right")
    closes = np.r_[np.diff(next_stop) > 0, next_stop[-1] < len(stops)]
    if not closes.any():
        return [(time, []) for time in starts]
    closing = stops[next_stop[closes]]
    shortest = _ROOM_FOR_A_TRIAL * (np.diff(closing).min() if len(closing) > 1 else (closing - starts[closes]).min())
    rows: list[tuple[float, list[str]]] = []
    for index, time in enumerate(starts):
        repeats = index and not closes[index - 1]
        if repeats and rule.repeated_start == "last":
            rows[-1] = (time, [])
        elif repeats and rule.repeated_start == "flag" and time - starts[index - 1] < shortest:
            rows[-1] = (rows[-1][0], [f"{rule.start} occurs more than once"])
        elif not repeats or rule.repeated_start == "flag":
            rows.append((time, []))
    if rule.repeated_start != "flag":
        rows = [row for row in rows if row[0] < stops[-1]]
    # A stop with room for a whole trial on either side of it ended a trial whose start was missed.
    for before, after in pairwise([*closing, np.inf] if len(closing) > 2 else []):
        last = before
        for earlier, stop in pairwise(stops[(stops >= before) & (stops < after)]):
            unopened = not np.any((starts > before) & (starts < stop))
            if unopened and stop - earlier >= shortest and after - stop >= shortest:
                rows.append((max(stop - np.median(closing - starts[closes]), (last + stop) / 2), [f"no {rule.start}"]))
            last = stop
    return sorted(rows)


def _join_table(trials: Trials, rule: TrialsRule, context: Context) -> None:
    table = read_table(rule, context)
    if len(table) != len(trials):
        faults = [f"trial {row + 1}: {', '.join(why)}" for row, why in enumerate(trials.reasons) if why]
        raise InputError(
            f"the table has {len(table)} rows, and the events make {len(trials)} trials",
            file=table.path,
            remedy="Give one row for each trial, spoiled ones too. " + "; ".join(faults[:10]),
        )
    trials.columns |= table.with_clock_times({n: table.values(n) for n in table.columns}, trials.spans, context)


def _column(trials: Trials, column: str | Mapping[str, Condition], events: Mapping[str, Event]) -> Array:
    values = np.full(len(trials), "none", dtype=object)
    if isinstance(column, str):
        times, event = trials.time_of(column, events), event_named(events, column)
        values[np.isfinite(times)] = event.labels[np.searchsorted(event.times, times[np.isfinite(times)])]
        return values
    for value, condition in reversed(list(column.items())):
        values[_holds(trials, condition, events)] = value
    return values


def _holds(trials: Trials, condition: Condition, events: Mapping[str, Event]) -> Bools:
    holds = trials.matching(condition.where)
    for name in condition.has:
        holds &= np.isfinite(trials.time_of(name, events))
    for name in condition.lacks:
        holds &= np.isnan(trials.time_of(name, events))
    if condition.longer_than is not None or condition.shorter_than is not None:
        begin = trials.time_of(condition.from_, events) if condition.from_ else trials.scope[:, 0]
        end = trials.time_of(condition.to, events, after=begin) if condition.to else trials.spans[:, 1]
        delay = np.round(end - begin, 7)
        holds &= (delay > (-1 if condition.longer_than is None else condition.longer_than)) & (
            delay < (condition.shorter_than or np.inf)
        )
    if condition.numbers is not None:
        if strays := [number for number in condition.numbers if not 1 <= number <= len(trials)]:
            raise InputError(f"there is no trial {strays[0]}", remedy=f"Number the trials from 1 to {len(trials)}.")
        holds &= np.isin(np.arange(1, len(trials) + 1), condition.numbers)
    return holds


def trials_table(trials: Trials, rule: TrialsRule, aligned: Alignment) -> Any:
    columns: dict[str, tuple[str, Any]] = {
        "start_time": ("In seconds.", aligned(trials.spans[:, 0])),
        "stop_time": ("In seconds. An estimate where the closing event is missing.", aligned(trials.spans[:, 1])),
        **{name: (f"The trial's {name}.", values) for name, values in trials.columns.items()},
        "is_excluded": ("Whether analyses leave the trial out.", ~trials.kept),
        "exclusion_reason": ("Why; empty for a kept trial.", ["; ".join(why) for why in trials.reasons]),
    }
    vectors = [
        VectorData(name=name, description=text, data=np.asarray(data).tolist())
        for name, (text, data) in columns.items()
    ]
    return TimeIntervals(
        name="trials", description=f"Trials: {describe_rule(rule) or 'from a table'}.", columns=vectors
    )

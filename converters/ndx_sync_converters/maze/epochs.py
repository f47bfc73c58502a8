"""Epochs: windows around events, spans between events, tables, and states of a channel."""

from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.schema import BehavioralEpoch
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.names import counted, did_you_mean
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.events import Event, describe_rule
from ndx_sync_converters.maze.rules import EpochRule
from ndx_sync_converters.maze.table_intervals import check_of, read_intervals
from ndx_sync_converters.maze.trials import Trials, event_named

_RESERVED = ("trials", "epochs", "invalid_times", "whole_recording")


class EpochBuilder:
    """``channel_states`` gives the spans in which a rule's channel meets its threshold."""

    def __init__(
        self,
        events: Mapping[str, Event],
        trials: Trials | None,
        channel_states: Callable[[EpochRule], Floats],
        context: Context,
    ) -> None:
        self._events, self._trials, self._channel_states, self._context = events, trials, channel_states, context
        self._built: dict[str, Floats] = {}

    def build(self, name: str, rule: EpochRule) -> Any:
        """The BehavioralEpoch; None, with a warning, if no interval is left."""
        if name in _RESERVED:
            raise InputError("NWB or ndx-sync uses this name", remedy="Choose another.")
        if self._trials is None and (rule.trial == "previous" or rule.where or rule.occurrence in ("first", "last")):
            raise InputError("this rule needs trials", remedy="Add `trials` to the session file.")
        labels = None
        if rule.event or rule.from_:
            intervals, trial = self._from_events(rule)
        else:
            intervals, columns = read_intervals(rule, self._context) if rule.file else (self._channel_states(rule), {})
            labels = columns.get("label")
            if np.any(columns.get("is_excluded", False)):
                self._context.account.warn(f"epoch {name}", "`is_excluded` counts only for trials. Remove those lines.")
            # A state is not part of a trial's design, so it takes the trial that it starts in only on request.
            trial = self._trial_at(intervals[:, 0]) if rule.where else np.full(len(intervals), -1)
        intervals = intervals + np.array(rule.window or (0, 0))
        rows = self._usable_rows(name, rule, intervals, trial)
        pieces, rows = self._tidy(name, rule, intervals[rows], rows)
        self._built[name] = pieces
        if not len(pieces):
            self._context.account.warn(name, "this epoch has no interval, and is left out.")
            return None
        self._context.account.included(
            f"epoch {name}", f"{counted(len(pieces), 'interval')}, {spans.duration(pieces):,.1f} s"
        )
        self._context.warn_if_beyond(f"epoch {name}", "interval", pieces[:, 0], pieces[:, 1], check_of(rule))
        origin = [f"from the table {PureWindowsPath(rule.file).name}"] if rule.file else []
        text = ", ".join(filter(None, [*origin, describe_rule(rule)]))
        return BehavioralEpoch.from_arrays(
            name=name,
            description=f"The epoch '{name}': {text}.",
            rule=text,
            start_time=pieces[:, 0],
            stop_time=pieces[:, 1],
            label=None if labels is None else [str(label) or name for label in labels[rows]],
            trial=trial[rows],
            anchor_event=rule.event or rule.from_,
        )

    def _trial_at(self, times: Floats) -> Ints:
        return np.full(len(times), -1) if self._trials is None else spans.span_of(self._trials.scope, times)

    def _from_events(self, rule: EpochRule) -> tuple[Floats, Ints]:
        anchor = rule.event or rule.from_ or ""
        event, trials = event_named(self._events, anchor), None if rule.trial == "none" else self._trials
        starts = event.times
        trial = np.full(len(starts), -1) if trials is None else self._trial_at(starts)
        limits = np.r_[starts[1:], np.inf]
        default = "first" if trials and (anchor in trials.marks or rule.trial == "previous") else "every"
        if trials and (rule.occurrence or default) != "every":
            starts = trials.time_of(anchor, self._events, last=rule.occurrence == "last")
            trial, limits = np.arange(len(trials)), np.r_[trials.scope[1:, 0], np.inf]
        if trials and rule.trial == "previous":
            followed = (trial >= 0) & (trial + 1 < len(trials))
            starts, limits, trial = starts[followed], limits[followed], trial[followed] + 1
        if rule.to:
            closing = event_named(self._events, rule.to).times
            stops = np.r_[closing, np.nan][np.searchsorted(closing, starts, side="right")]
            stops = np.where(stops <= limits, stops, np.nan)
        elif rule.window:
            stops = starts
        elif np.isfinite(event.durations).any():
            stops = starts + np.r_[event.durations, np.nan][np.searchsorted(event.times, starts)]
        else:
            raise InputError(f"'{anchor}' has no duration", remedy="Add a `window`, such as [0, 2].")
        return np.column_stack([starts, stops]), trial

    def _usable_rows(self, name: str, rule: EpochRule, intervals: Floats, trial: Ints) -> Ints:
        wanted = np.ones(len(intervals), bool)
        if self._trials is not None:
            wanted = np.r_[self._trials.kept & self._trials.matching(rule.where), not rule.where][trial]
        whole = intervals[:, 1] > intervals[:, 0]
        if broken := np.count_nonzero(wanted & ~whole):
            self._context.account.left_out(f"epoch {name}", f"{broken} intervals that lack their start or their end")
        return np.flatnonzero(wanted & whole)

    def _tidy(self, name: str, rule: EpochRule, intervals: Floats, rows: Ints) -> tuple[Floats, Ints]:
        """Other tools merge overlapping intervals and lose their labels, so the earlier one keeps shared time."""
        reach = np.maximum.accumulate(intervals[:-1, 1])
        if overlapping := np.count_nonzero(intervals[1:, 0] < reach - 1e-9):
            self._context.account.warn(f"epoch {name}", f"{overlapping} intervals are trimmed where they overlap.")
        intervals[1:, 0] = np.maximum(intervals[1:, 0], reach)
        left = intervals[:, 1] > intervals[:, 0]
        for other in rule.without:
            if other not in self._built:
                remedy = "Define it above this one. " + did_you_mean(other, self._built)
                raise InputError(f"there is no earlier epoch '{other}'", remedy=remedy)
        allowed = spans.subtract([-np.inf, np.inf], spans.union(*(self._built[other] for other in rule.without)))
        pieces, origins, _ = spans.overlaps(intervals[left], allowed)
        long_enough = pieces[:, 1] - pieces[:, 0] >= (rule.min_duration or 0) - 1e-9
        if not long_enough.all():
            why = f"{np.count_nonzero(~long_enough)} intervals shorter than {rule.min_duration:g} s"
            self._context.account.left_out(f"epoch {name}", why)
        return pieces[long_enough], rows[left][origins][long_enough]

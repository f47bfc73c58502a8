"""From a rule to an epoch's intervals: windows around events, spans between events, or given ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.store.task.rules import Rule
from ndx_sync.store.task.trials import Event, Trials, event_named
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pieces:
    """``origin`` is the interval that each comes from, before any was left out or cut."""

    spans: Floats
    trial: Ints
    origin: Ints
    left_out: list[str]
    warnings: list[str]


def needs_trials(rule: Rule) -> bool:
    return rule.trial == "previous" or bool(rule.where) or rule.occurrence in ("first", "last")


def apply_rule(
    rule: Rule, events: Mapping[str, Event], trials: Trials | None, given: Floats | None, without: Floats
) -> Pieces:
    """``given`` are the sorted intervals of a rule that names no event."""
    if given is None:
        intervals, trial = _from_events(rule, events, trials)
    else:
        # A state is not part of a trial's design, so it takes the trial that it starts in only on request.
        intervals, trial = given, _trial_at(trials if rule.where else None, given[:, 0])
    intervals = intervals + np.array(rule.window or (0, 0))
    wanted = np.ones(len(intervals), bool)
    if trials is not None:
        wanted = np.r_[trials.kept & trials.matching(rule.where), not rule.where][trial]
    whole, left_out, warnings = intervals[:, 1] > intervals[:, 0], [], []
    if broken := np.count_nonzero(wanted & ~whole):
        left_out.append(f"{broken} intervals that lack their start or their end")
    rows = np.flatnonzero(wanted & whole)
    rows = rows[np.argsort(intervals[rows, 0], kind="stable")]
    intervals = intervals[rows]
    # Other tools merge overlapping intervals and lose their labels, so the earlier one keeps shared time.
    reach = np.maximum.accumulate(intervals[:-1, 1])
    if overlapping := np.count_nonzero(intervals[1:, 0] < reach - 1e-9):
        warnings.append(f"{overlapping} intervals are trimmed where they overlap.")
    intervals[1:, 0] = np.maximum(intervals[1:, 0], reach)
    left = intervals[:, 1] > intervals[:, 0]
    pieces, origins, _ = spans.overlaps(intervals[left], spans.subtract([-np.inf, np.inf], without))
    long_enough = pieces[:, 1] - pieces[:, 0] >= (rule.min_duration or 0) - 1e-9
    if not long_enough.all():
        left_out.append(f"{np.count_nonzero(~long_enough)} intervals shorter than {rule.min_duration:g} s")
    rows = rows[left][origins][long_enough]
    return Pieces(pieces[long_enough], trial[rows], rows, left_out, warnings)


def _trial_at(trials: Trials | None, times: Floats) -> Ints:
    return np.full(len(times), -1) if trials is None else spans.span_of(trials.scope, times)


def _from_events(rule: Rule, events: Mapping[str, Event], trials: Trials | None) -> tuple[Floats, Ints]:
    anchor = rule.event or rule.from_ or ""
    event, trials = event_named(events, anchor), None if rule.trial == "none" else trials
    starts = event.times
    trial, limits = _trial_at(trials, starts), np.r_[starts[1:], np.inf]
    default = "first" if trials and (anchor in trials.marks or rule.trial == "previous") else "every"
    if trials and (rule.occurrence or default) != "every":
        starts = trials.time_of(anchor, events, last=rule.occurrence == "last")
        trial, limits = np.arange(len(trials)), np.r_[trials.scope[1:, 0], np.inf]
    if trials and rule.trial == "previous":
        followed = (trial >= 0) & (trial + 1 < len(trials))
        starts, limits, trial = starts[followed], limits[followed], trial[followed] + 1
    if rule.to:
        closing = event_named(events, rule.to).times
        stops = np.r_[closing, np.nan][np.searchsorted(closing, starts, side="right")]
        stops = np.where(stops <= limits, stops, np.nan)
    elif rule.window:
        stops = starts
    elif np.isfinite(event.durations).any():
        stops = starts + np.r_[event.durations, np.nan][np.searchsorted(event.times, starts)]
    else:
        raise InputError(f"'{anchor}' has no duration", remedy="Add a `window`, such as [0, 2].")
    return np.column_stack([starts, stops]), trial

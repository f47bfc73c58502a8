"""Events and conditions by trial, for the methods that align to an event or split by a trial column."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import model_validator

from ndx_sync.errors import InputError
from ndx_sync.methods.base.parameters import EpochParameters, EventName, Seconds, Window, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Bools, Floats, Ints
from ndx_sync.support.names import did_you_mean

MAX_TIMES = 20_000


class AlignedParameters(EpochParameters):
    """With ``epochs``, only the events inside them count."""

    event: EventName = key(
        "The event that times count from. Those of excluded trials, or outside `epochs`, are left out."
    )
    occurrence: Literal["first", "every"] = key(
        "Every time that the event occurs, or its first in each trial.", "every"
    )
    window: Window = key("First and last time from the event.", (-0.5, 1.5), unit="s")
    step: Seconds = key("Values stand at the centres of the steps that fill the window.", 0.01, unit="s")

    @model_validator(mode="after")
    def _bounded(self) -> "AlignedParameters":
        if not 1 <= (self.window[1] - self.window[0]) / self.step + 1e-9 <= MAX_TIMES:
            raise InputError(f"the window must hold 1 to {MAX_TIMES:,} steps", remedy="Change `window` or `step`.")
        return self

    @property
    def times(self) -> Floats:
        """The centres of the steps that fill the window."""
        count = int((self.window[1] - self.window[0]) / self.step + 1e-9)
        return np.round(self.window[0] + (np.arange(count) + 0.5) * self.step, 9)


def kept_trials(source: Source) -> Bools:
    trials = source.trials
    return ~trials["is_excluded"].to_numpy(bool) if "is_excluded" in trials else np.ones(len(trials), bool)


def trial_of(source: Source, times: Floats) -> Ints:
    """The trial that started last before each time, or -1. Long after the last trial, it is -1 too."""
    if source.trials.empty:
        return np.full(len(times), -1)
    starts, stops = source.trials["start_time"].to_numpy(), source.trials["stop_time"].to_numpy()
    order = np.argsort(starts, kind="stable")
    end = max(stops.max() + 1e-6, starts.max() + np.diff(starts[order]).max(initial=0))
    return np.where(times < end, np.r_[order, -1][np.searchsorted(starts[order], times + 1e-9, "right") - 1], -1)


def interval_trials(source: Source, epoch: Epoch) -> Ints:
    """The trial of each interval of an epoch: as its table says, or else the one that it lies in. -1 is none."""
    return epoch.trial if np.any(epoch.trial >= 0) else trial_of(source, epoch.spans.mean(axis=1))


def trial_events(source: Source, name: str) -> tuple[Floats, Ints]:
    """The event's times with their trials, without those of excluded trials."""
    times = source.event(name)
    trials = trial_of(source, times)
    kept = np.r_[kept_trials(source), True][trials]
    return times[kept], trials[kept]


def aligned_events(source: Source, parameters: AlignedParameters) -> tuple[Floats, Ints]:
    times, trials = trial_events(source, parameters.event)
    if parameters.occurrence == "first":
        if source.trials.empty:
            raise InputError(
                "`occurrence: first` needs trials", remedy="Add `trials` to the session file, or use `every`."
            )
        first = (trials >= 0) & (np.diff(trials, prepend=-1) != 0)
        times, trials = times[first], trials[first]
    if parameters.epochs:
        inside = spans.contains(spans.union(*(epoch.spans for epoch in select_epochs(source, parameters))), times)
        times, trials = times[inside], trials[inside]
    if not len(times):
        raise InputError(
            f"'{parameters.event}' occurs in no kept trial or chosen epoch", remedy="Choose another event or epoch."
        )
    return times, trials


def aligned_epoch_name(parameters: EpochParameters) -> str:
    return "+".join(parameters.epochs) if isinstance(parameters.epochs, list) else "whole_recording"


def condition_of(source: Source, column: str, trials: Ints) -> Array:
    """The column's value for each trial, as text; empty for no trial or no value."""
    values = source.trials[column]
    texts = ["" if missing else _as_text(value) for value, missing in zip(values, values.isna(), strict=True)]
    return np.array([*texts, ""], dtype=object)[trials]


def _as_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def conditions_in(source: Source, column: str, asked: Sequence[str] | None = None) -> list[str]:
    present = sorted(set(condition_of(source, column, np.flatnonzero(kept_trials(source)))) - {""})
    for name in asked or ():
        if name not in present:
            raise InputError(f"no kept trial has {column} '{name}'", remedy=did_you_mean(name, present))
    if not 1 <= len(asked or present) <= 50:
        raise InputError(f"'{column}' has {len(present)} values", remedy="Split by a column with a few values.")
    return list(asked or present)

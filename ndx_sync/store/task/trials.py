"""Events, and the trials that they fall in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Bools, Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.truths import truth_of


@dataclass(frozen=True, eq=False)
class Event:
    """Sorted times; how long each lasted (NaN if unknown); and, in a union, which part it came from."""

    times: Floats
    durations: Floats
    labels: Array

    def __getitem__(self, rows: Any) -> "Event":
        return Event(self.times[rows], self.durations[rows], self.labels[rows])


def event_named(events: Mapping[str, Event], name: str) -> Event:
    if name not in events:
        raise InputError(
            f"there is no event '{name}'", remedy="Define it under `events`. " + did_you_mean(name, events)
        )
    return events[name]


@dataclass
class Trials:
    """An event belongs to the trial whose ``scope`` holds it: from its start to that of the next."""

    spans: Floats
    scope: Floats
    reasons: list[list[str]]
    marks: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def kept(self) -> Bools:
        return np.array([not reasons for reasons in self.reasons])

    def time_of(
        self, name: str, events: Mapping[str, Event], *, last: bool = False, after: Floats | None = None
    ) -> Floats:
        """The event's time in each trial, or NaN: the one that made the trial, or else its first."""
        if name in self.marks and not last and (after is None or not np.any(self.marks[name] < after)):
            return self.marks[name]
        times = event_named(events, name).times
        low = self.scope[:, 0] if after is None else after
        row = np.searchsorted(times, self.scope[:, 1]) - 1 if last else np.searchsorted(times, low)
        found = np.r_[times, np.nan][row]
        return np.where((found >= low) & (found < self.scope[:, 1]), found, np.nan)

    def matching(self, where: Mapping[str, list[Any]]) -> Bools:
        holds = np.ones(len(self), bool)
        for column, wanted in where.items():
            if column not in self.columns:
                raise InputError(f"the trials have no column '{column}'", remedy=did_you_mean(column, self.columns))
            meant = [*wanted, *(truth for w in wanted if (truth := truth_of(str(w))) is not None)]
            holds &= [any(value == w or str(value) == str(w) for w in meant) for value in self.columns[column]]
        return holds


def last_scope_end(starts: Floats, stop: float) -> float:
    """What happens long after the last trial, in a rest period say, is not part of it."""
    return float(max(stop + 1e-6, starts[-1] + np.diff(starts).max()) if len(starts) > 1 else np.inf)

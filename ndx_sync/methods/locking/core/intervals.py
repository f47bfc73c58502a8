"""The stretches of time from which spikes are taken, and the spikes in them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ndx_sync.methods.base.spike_counts import index_ranges, numbered, rounded
from ndx_sync.methods.controls.parts import SHORTEST_PART, free_parts
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.progress import progress

_AT_ONCE, _SAMPLED = 1 << 19, 64


@dataclass(frozen=True)
class Intervals:
    """Intervals in *sets*, each of which (an epoch, or a condition in one) gets its own rows. They may overlap."""

    spans: Floats  # (interval, 2): where spikes are taken
    limits: Floats  # (interval, 2): what a spike's window must stay within
    origins: Floats  # from which latencies count
    sets: Ints
    trials: Ints  # numbered from 0 through all sets
    epoch_names: tuple[str, ...]  # of each set

    @classmethod
    def of_epoch(cls, epoch: Epoch) -> Intervals:
        return cls(epoch.spans, epoch.spans, epoch.spans[:, 0], np.zeros(len(epoch), int), epoch.group, (epoch.name,))

    @classmethod
    def joined(cls, parts: Sequence[Intervals]) -> Intervals:
        """Parts of one set each, as the sets of one whole."""
        sets = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        trials = np.column_stack([sets, np.concatenate([part.trials for part in parts])])
        return cls(
            np.concatenate([part.spans for part in parts]),
            np.concatenate([part.limits for part in parts]),
            np.concatenate([part.origins for part in parts]),
            sets,
            np.unique(trials, axis=0, return_inverse=True)[1].ravel(),
            tuple(name for part in parts for name in part.epoch_names),
        )

    @classmethod
    def of_epochs(cls, epochs: Sequence[Epoch]) -> Intervals:
        return cls.joined([cls.of_epoch(epoch) for epoch in epochs])

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def n_sets(self) -> int:
        return len(self.epoch_names)

    @property
    def durations(self) -> Floats:
        return self.spans[:, 1] - self.spans[:, 0]

    def take(self, rows: Array) -> Intervals:
        taken = (values[rows] for values in (self.spans, self.limits, self.origins, self.sets, self.trials))
        return Intervals(*taken, self.epoch_names)  # type: ignore[call-arg, arg-type]

    def cut(self, counts: Ints, length: float) -> Intervals:
        """So many back-to-back parts of each interval, each a trial that is timed from its own start."""
        parents, steps = numbered(counts)
        parts = self.spans[parents, :1] + length * (steps[:, None] + np.arange(2))
        return replace(self.in_parts(parts, parents), origins=parts[:, 0])

    def with_single_trials_cut(self) -> Intervals:
        """Where a set has only one trial, its intervals are cut into parts that are trials. The limits stay."""
        sets = []
        for index, name in enumerate(self.epoch_names):
            whole = replace(self.take(self.sets == index), epoch_names=(name,))
            if len(np.unique(whole.trials)) == 1:
                parts = free_parts(whole.spans, np.zeros(len(whole), int), SHORTEST_PART, 0)
                whole = whole.in_parts(parts.spans, parts.intervals)
            sets.append(whole)
        return Intervals.joined(sets)

    def in_parts(self, spans: Floats, parents: Ints) -> Intervals:
        """Some ``spans`` that lie in the intervals ``parents``, each as a trial of its own."""
        return replace(self.take(parents), spans=spans, trials=np.arange(len(spans)))


@dataclass(frozen=True)
class Spikes:
    """Sorted by time. A spike in two intervals appears twice. ``units`` are positions among the selected units."""

    times: Floats
    units: Ints
    intervals: Ints

    @classmethod
    def within(cls, intervals: Intervals, units: Sequence[Unit], positions: Sequence[int] | None = None) -> Spikes:
        parts = []
        for position in range(len(units)) if positions is None else positions:
            first, stop = index_ranges(units[position].times, intervals.spans).T
            rows, steps = numbered(stop - first)
            parts.append(
                (
                    units[position].times[first[rows] + steps],
                    np.full(len(rows), position, np.int32),
                    rows.astype(np.int32),
                )
            )
        times, owners, rows = map(np.concatenate, zip(*parts, strict=True))
        parts.clear()
        order = np.argsort(times, kind="stable")
        for column in (times, owners, rows):
            column[:] = column[order]
        return cls(times, owners, rows)

    def __len__(self) -> int:
        return len(self.times)

    def take(self, rows: Array | slice) -> Spikes:
        return Spikes(self.times[rows], self.units[rows], self.intervals[rows])

    def latencies(self, intervals: Intervals) -> Floats:
        return rounded(self.times - intervals.origins[self.intervals])

    @classmethod
    def in_turn(cls, intervals: Intervals, units: Sequence[Unit], description: str) -> Iterator[Spikes]:
        """All the spikes, in stretches of time that hold about half a million each."""
        sample = np.sort(np.concatenate([unit.times[_SAMPLED // 2 :: _SAMPLED] for unit in units]))
        edges = np.r_[-np.inf, np.unique(sample[:: _AT_ONCE // _SAMPLED][1:]), np.inf]
        for stretch in progress(pairwise(edges), description, len(edges) - 1):
            parts = [replace(unit, times=unit.times[slice(*np.searchsorted(unit.times, stretch))]) for unit in units]
            if spikes := cls.within(intervals, parts):
                yield spikes


def count_spikes(intervals: Intervals, units: Sequence[Unit]) -> tuple[Ints, Ints]:
    """By (set, unit): the spikes, and the trials that have one."""
    n_spikes, n_trials = np.zeros((2, intervals.n_sets, len(units)), np.int64)
    for position, unit in enumerate(units):
        counts = np.diff(index_ranges(unit.times, intervals.spans))[:, 0]
        np.add.at(n_spikes[:, position], intervals.sets, counts)
        firing = np.flatnonzero(counts)
        one_of_each = firing[np.unique(intervals.trials[firing], return_index=True)[1]]
        np.add.at(n_trials[:, position], intervals.sets[one_of_each], 1)
    return n_spikes, n_trials

"""Locking over whole epochs from running sums, in memory that does not grow with the recording."""

import numpy as np

from ndx_sync.measures.locking import Locking, LockingSums
from ndx_sync.methods.base.method import by_column
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.support.arrays import Complexes, Ints


def locking_by_set(reader: PhaseReader, intervals: Intervals, jobs: int) -> Locking:
    """The statistics by (set, unit, slot, frequency), for the slots of every reference."""
    pool_of, n_units = reader.pairing.all_pool_of, len(reader.pairing.units)
    shape = (*pool_of.shape, len(reader.frequencies))
    totals = [LockingSums(shape) for _ in range(intervals.n_sets)]
    set_of, end_of = np.zeros(len(intervals), np.int64), np.full(len(intervals), -np.inf)
    set_of[intervals.trials] = intervals.sets
    np.maximum.at(end_of, intervals.trials, intervals.spans[:, 1])
    unfinished: dict[int, tuple[Complexes, Ints]] = {}

    def finish(trial: int) -> None:
        sums, counts = unfinished.pop(trial)
        totals[set_of[trial]].add(sums[None], counts[None])

    for now, keys, sums, counts in reader.sums(intervals, jobs):
        trials, units = np.divmod(keys, n_units)
        for trial in np.unique(trials).tolist():
            if trial not in unfinished:
                unfinished[trial] = np.zeros(shape, np.complex128), np.zeros(shape, np.int64)
            rows = slice(*np.searchsorted(trials, [trial, trial + 1]))
            unfinished[trial][0][units[rows]] += sums[rows]
            unfinished[trial][1][units[rows]] += counts[rows]
            if end_of[trial] <= now:
                finish(trial)
        for trial in [trial for trial in unfinished if end_of[trial] <= now]:
            finish(trial)
    for trial in list(unfinished):
        finish(trial)
    by_set = by_column([totals.pop(0).locking().as_dict() for _ in range(intervals.n_sets)])
    return Locking(**{name: np.stack(by_set.pop(name)) for name in list(by_set)})

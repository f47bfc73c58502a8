"""Locking over whole epochs from running sums, in memory that does not grow with the recording."""

import numpy as np

from ndx_sync.measures.locking import Locking, LockingSums, sums_by_key
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases
from ndx_sync.support.arrays import Complexes, Ints
from ndx_sync.support.progress import progress


def locking_by_set(reader: PhaseReader, intervals: Intervals, jobs: int) -> Locking:
    """The statistics by (set, unit, slot, frequency), for the slots of every reference."""
    pool_of, n_units = reader.pairing.all_pool_of, len(reader.pairing.units)
    shape = (*pool_of.shape, len(reader.frequencies))
    totals = LockingSums((intervals.n_sets, *shape))
    set_of, end_of = np.zeros(len(intervals), np.int64), np.full(len(intervals), -np.inf)
    set_of[intervals.trials] = intervals.sets
    np.maximum.at(end_of, intervals.trials, intervals.spans[:, 1])
    unfinished: dict[int, tuple[Complexes, Ints]] = {}

    def sum_block(phases: Phases) -> tuple[float, Ints, Complexes, Ints]:
        spikes = phases.spikes
        keys, numbers = np.unique(intervals.trials[spikes.intervals] * n_units + spikes.units, return_inverse=True)
        return float(spikes.times[-1]), keys, *sums_by_key(phases.vectors, numbers, len(keys))

    def finish(trial: int) -> None:
        sums, counts = unfinished.pop(trial)
        totals.add(sums[None], counts[None], at=set_of[trial])

    spikes = Spikes.within(intervals, reader.pairing.units)
    for now, keys, sums, counts in progress(reader.blocks(spikes, intervals, pool_of, sum_block, jobs), "Spike phases"):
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
    return totals.locking()

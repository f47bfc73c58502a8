"""Locking over whole epochs from running sums, in memory that does not grow with the recording."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ndx_sync.measures.locking import Locking, LockingSums
from ndx_sync.measures.padding import aligned_zeros, padded
from ndx_sync.methods.base.method import by_column
from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.reader import Outputs, PhaseReader
from ndx_sync.support.arrays import Bools, Complexes, Ints
from ndx_sync.support.parallel import thread_map

_BLOCK_SUMS = 1 << 22
_MOST_SPIKES = 1 << 15
_IN_SINGLE_PRECISION = 128  # spikes in one sum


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

    work = partial(_sum_block, reader, intervals, reader.channels_of(pool_of))
    for now, keys, sums, counts in thread_map(work, _blocks(reader, intervals), jobs):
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


def _keys(reader: PhaseReader, intervals: Intervals, spikes: Spikes) -> Ints:
    return np.asarray(intervals.trials[spikes.intervals] * len(reader.pairing.units) + spikes.units)


def _blocks(reader: PhaseReader, intervals: Intervals) -> Iterator[Spikes]:
    """Cut so that a block's sums, one for each trial and unit in it, are of a bounded size."""
    width = padded(len(reader.frequencies))
    most = int(np.clip(_BLOCK_SUMS // 2 // width, 16, _MOST_SPIKES))
    most_keys = max(_BLOCK_SUMS // (width * reader.pairing.all_pool_of.shape[1]), 16)
    for spikes in Spikes.in_turn(intervals, reader.pairing.units, "Spike phases"):
        for block in map(spikes.take, reader.finder.blocks(spikes.times, most)):
            parts = 1 + len(np.unique(_keys(reader, intervals, block))) // most_keys
            step = len(block) if parts == 1 else max(len(block) // (2 * parts), most_keys)
            yield from (block.take(slice(first, first + step)) for first in range(0, len(block), step))


def _sum_block(
    reader: PhaseReader, intervals: Intervals, channels: Bools, spikes: Spikes
) -> tuple[float, Ints, Complexes, Ints]:
    """The last time, the keys, and their sums and counts as (key, slot, frequency). No spike's phases are ever held."""
    pool_of, count, named = reader.pairing.all_pool_of, len(reader.frequencies), _keys(reader, intervals, spikes)
    keys, sizes = np.unique(named, return_counts=True)
    (owners, ranks), lengths = numbered(sizes), -(-sizes // _IN_SINGLE_PRECISION)
    starts, rows = np.cumsum(lengths) - lengths, np.empty(len(spikes), np.int64)
    rows[np.argsort(named, kind="stable")] = starts[owners] + ranks // _IN_SINGLE_PRECISION
    sums = aligned_zeros(lengths.sum(), pool_of.shape[1], 2, padded(count))
    missing = aligned_zeros(lengths.sum(), pool_of.shape[1], padded(count))
    reader.read(spikes, intervals, pool_of, channels, Outputs(rows, sums.ravel(), missing.ravel()))
    totals, missed = np.empty((len(keys), pool_of.shape[1], count), np.complex128), missing[starts, :, :count]
    totals.real, totals.imag = sums[starts, :, 0, :count], sums[starts, :, 1, :count]
    for key in np.flatnonzero(lengths > 1):
        further = slice(starts[key] + 1, starts[key] + lengths[key])
        real, imaginary = np.moveaxis(sums[further, :, :, :count].sum(axis=0, dtype=np.float64), 1, 0)
        totals[key] += real + 1j * imaginary
        missed[key] += missing[further, :, :count].sum(axis=0)
    offered = sizes[:, None] * (pool_of[keys % len(pool_of)] >= 0)
    return float(spikes.times[-1]), keys, totals, offered.astype(np.int32)[..., None] - missed.astype(np.int32)

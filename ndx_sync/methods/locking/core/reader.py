"""The spike-phase core: pooled unit phase vectors at any times, read block by block. A vector of 0 is no phase."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ndx_sync.errors import InputError, raise_all
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.locking.core.estimators import Estimator, choose_estimator
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import HilbertPhase, PhaseParameters
from ndx_sync.methods.locking.core.pieces import PieceFinder
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Complexes, Floats, Ints
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

Value = TypeVar("Value")

_MOST_SPIKES = 8192
_BLOCK_VECTORS = 1 << 21
_SPECTRA_AT_ONCE = 1 << 19
_BATCH_VECTORS = 1 << 24


@dataclass(frozen=True)
class Phases:
    spikes: Spikes
    vectors: Complexes  # (spike, slot, frequency)
    amplitudes: Floats  # the same axes; volts, the mean over a field's channels

    def take(self, rows: Ints) -> "Phases":
        return Phases(self.spikes.take(rows), self.vectors[rows], self.amplitudes[rows])


def plan_phases(pairing: Pairing, parameters: PhaseParameters, intervals: Intervals) -> Estimator:
    """Check, without reading a sample, that the phases asked for can be had."""
    phase, fields = parameters.phase, pairing.fields
    if isinstance(phase, HilbertPhase):
        errors = above_nyquist(fields, phase.band, "phase.band")
    else:
        errors = above_nyquist(fields, parameters.frequencies, "frequencies") if parameters.frequencies else []
    raise_all(errors + pairing.check())
    recorded = spans.union(*(series.signal.recorded for series in fields.series))
    if not len(spans.intersect(recorded, spans.union(intervals.spans))):
        raise InputError(
            "no field was recorded during these epochs", remedy="Check that epochs and LFP are on the same clock."
        )
    extends = isinstance(phase, HilbertPhase) or phase.border == "extend"
    longest = float(min(np.diff(recorded if extends else intervals.limits).max(), np.ptp(recorded)))
    return choose_estimator(parameters, [series.rate for series in fields.series], longest)


class PhaseReader:
    def __init__(self, pairing: Pairing, estimator: Estimator) -> None:
        self.pairing, self.estimator = pairing, estimator
        self.frequencies = estimator.frequencies
        self._finder = PieceFinder(pairing.fields, estimator.reach)

    def blocks(
        self, spikes: Spikes, intervals: Intervals, pool_of: Ints, reduce: Callable[[Phases], Value], jobs: int
    ) -> Iterator[Value]:
        """``reduce`` of each block of spikes, in order of time. ``pool_of`` is (unit, slot)."""
        most = int(np.clip(_BLOCK_VECTORS // (pool_of.shape[1] * len(self.frequencies)), 16, _MOST_SPIKES))
        blocks = self._finder.blocks(spikes.times, most)
        used = (self.pairing.members | self.pairing.references)[pool_of] & (pool_of >= 0)[:, :, None]
        wanted = np.asarray(used.any(axis=1))

        def work(block: slice) -> Value:
            some = spikes.take(block)
            return reduce(self._read(some, intervals.limits[some.intervals], pool_of[some.units], wanted[some.units]))

        return thread_map(work, blocks, jobs)

    def collect(self, spikes: Spikes, intervals: Intervals, pool_of: Ints, jobs: int) -> Phases:
        shape = (len(spikes), pool_of.shape[1], len(self.frequencies))
        whole, first = Phases(spikes, np.empty(shape, np.complex64), np.empty(shape, np.float32)), 0
        for part in self.blocks(spikes, intervals, pool_of, lambda phases: phases, jobs):
            rows = slice(first, first + len(part.spikes))
            whole.vectors[rows], whole.amplitudes[rows], first = part.vectors, part.amplitudes, rows.stop
        return whole

    def by_unit(self, intervals: Intervals, jobs: int) -> Iterator[tuple[int, Phases]]:
        """Each unit's position and all its phases. As many units are read together as memory allows."""
        units, pool_of = self.pairing.units, self.pairing.all_pool_of
        counts = [np.diff(index_ranges(unit.times, intervals.spans)).sum() for unit in units]
        batches = np.cumsum(counts) * pool_of.shape[1] * len(self.frequencies) // _BATCH_VECTORS
        for batch in progress(np.unique(batches), "Spike phases"):
            positions = np.flatnonzero(batches == batch).tolist()
            phases = self.collect(Spikes.within(intervals, units, positions), intervals, pool_of, jobs)
            for position in positions:
                yield position, phases.take(np.flatnonzero(phases.spikes.units == position))

    def field_at(self, times: Floats, rows: Ints, intervals: Intervals, jobs: int) -> Complexes:
        """Every pool's vectors (time, pool, frequency) at any times, each within the limits of its interval."""
        order = np.argsort(times, kind="stable")
        probes = Spikes(times[order], np.zeros(len(times), np.int32), rows[order])
        every_pool = np.arange(self.pairing.pool_of.max() + 1)[None]
        vectors, first = np.empty((len(times), every_pool.size, len(self.frequencies)), np.complex64), 0
        for part in self.blocks(probes, intervals, every_pool, lambda phases: phases.vectors, jobs):
            vectors[order[first : first + len(part)]] = part
            first += len(part)
        return vectors

    def in_bands(self, most_frequencies: float) -> Iterator[tuple[Ints, "PhaseReader"]]:
        """Readers for a few frequencies at a time, whose windows are alike in length."""
        seconds = self.estimator.coherent_seconds
        kinds = np.floor(np.log(seconds / seconds.min()) / np.log(4))
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            for band in np.array_split(alike, -(-len(alike) // max(1, int(most_frequencies)))):
                yield band, PhaseReader(self.pairing, self.estimator.part(band))

    def _read(self, spikes: Spikes, limits: Floats, pools: Ints, wanted: Bools) -> Phases:
        from ndx_sync.measures.phase_loops import pool_channels

        members, references = self.pairing.members, self.pairing.references
        n_channels, n_frequencies = members.shape[1], len(self.frequencies)
        pieces = self._finder.around(spikes.times, np.asarray(wanted.any(axis=0)))
        fills = [(piece.spikes, self.estimator.load(piece, spikes.times, limits)) for piece in pieces]
        vectors = np.zeros((*pools.shape, n_frequencies), np.complex64)
        amplitudes = np.zeros(vectors.shape, np.float32)
        parts = vectors.view(np.float32).reshape(*vectors.shape, 2)
        work = np.empty((7, n_frequencies), np.float32)
        step = max(16, _SPECTRA_AT_ONCE // (n_channels * n_frequencies))
        for first in range(0, len(spikes), step):
            rows = slice(first, min(first + step, len(spikes)))
            spectra = np.zeros((rows.stop - first, n_channels, 2, n_frequencies), np.float32)
            for held, fill in fills:
                low, high = max(first, held.start), min(rows.stop, held.stop)
                if high > low:
                    in_piece = slice(low - held.start, high - held.start)
                    fill(in_piece, wanted[low:high], spectra[low - first : high - first])
            pool_channels(
                spectra,
                pools[rows],
                members,
                references,
                self.pairing.reference_of,
                work,
                parts[rows],
                amplitudes[rows],
            )
        return Phases(spikes, vectors, amplitudes)

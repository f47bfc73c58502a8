"""The spike-phase core: pooled unit phase vectors at any times, read block by block. A vector of 0 is no phase."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ndx_sync.errors import InputError, raise_all
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.locking.core.estimators import Estimator, choose_estimator
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes, numbered
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import HilbertPhase, PhaseParameters
from ndx_sync.methods.locking.core.pieces import PieceFinder
from ndx_sync.methods.locking.core.places import places_of
from ndx_sync.methods.locking.core.pool_tables import PoolTables
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Bools, Complexes, Floats, Ints
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

Value = TypeVar("Value")

_BLOCK_VECTORS = 1 << 21
_SPECTRA_AT_ONCE = 1 << 19
_BATCH_VECTORS = 1 << 24
_MOST_SPIKES, _MOST_SUMMED = 8192, 1 << 15
_IN_SINGLE_PRECISION = 128  # spikes in one sum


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
        self._finder, self._pools = PieceFinder(pairing.fields, estimator.reach), PoolTables(pairing)
        self._width = padded(len(self.frequencies))

    def blocks(
        self, parts: Iterable[Spikes], intervals: Intervals, pool_of: Ints, reduce: Callable[[Phases], Value], jobs: int
    ) -> Iterator[Value]:
        """``reduce`` of each block of the spikes, in order of time. ``pool_of`` is (unit, slot)."""
        most = int(np.clip(_BLOCK_VECTORS // (pool_of.shape[1] * len(self.frequencies)), 16, _MOST_SPIKES))
        wanted = self._channels_of(pool_of)

        def work(some: Spikes) -> Value:
            vectors = np.zeros((len(some), pool_of.shape[1], len(self.frequencies)), np.complex64)
            amplitudes, no_sums = np.zeros(vectors.shape, np.float32), np.zeros(0, np.float32)
            parts = vectors.view(np.float32).reshape(*vectors.shape, 2)
            self._read(some, intervals, pool_of, wanted, (np.zeros(0, np.int64), no_sums, no_sums, parts, amplitudes))
            return reduce(Phases(some, vectors, amplitudes))

        return thread_map(work, (own.take(at) for own in parts for at in self._finder.blocks(own.times, most)), jobs)

    def collect(self, spikes: Spikes, intervals: Intervals, pool_of: Ints, jobs: int) -> Phases:
        shape = (len(spikes), pool_of.shape[1], len(self.frequencies))
        whole, first = Phases(spikes, np.empty(shape, np.complex64), np.empty(shape, np.float32)), 0
        for part in self.blocks([spikes], intervals, pool_of, lambda phases: phases, jobs):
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

    def field_at(self, times: Floats, rows: Ints, intervals: Intervals, jobs: int) -> Array:
        """Every pool's vectors at any times, each within the limits of its interval, as (time, pool, part, frequency).

        The parts are real, imaginary and 1 if there is a phase. The array has the room of ``sum_borrowed_phases``.
        """
        order = np.argsort(times, kind="stable")
        probes = Spikes(times[order], np.zeros(len(times), np.int32), rows[order])
        every_pool = np.arange(self.pairing.pool_of.max() + 1)[None]
        shape, first = (len(times), every_pool.size, 3, len(self.frequencies)), 0
        field = aligned_zeros(math.prod(shape) + ROW)[:-ROW].reshape(shape)

        def parts(phases: Phases) -> Array:
            return np.stack([phases.vectors.real, phases.vectors.imag, phases.amplitudes > 0], axis=2, dtype=np.float32)

        for part in self.blocks([probes], intervals, every_pool, parts, jobs):
            field[order[first : first + len(part)]] = part
            first += len(part)
        return field

    def in_bands(self, most_frequencies: float) -> Iterator[tuple[Ints, "PhaseReader"]]:
        """Readers for a few frequencies at a time, whose windows are alike in length."""
        seconds = self.estimator.coherent_seconds
        kinds = np.floor(np.log(seconds / seconds.min()) / np.log(4))
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            for band in np.array_split(alike, -(-len(alike) // max(1, int(most_frequencies)))):
                yield band, self if len(band) == len(seconds) else PhaseReader(self.pairing, self.estimator.part(band))

    def _read(
        self, spikes: Spikes, intervals: Intervals, pool_of: Ints, channels: Bools, outputs: tuple[Array, ...]
    ) -> None:
        """``outputs`` are those of ``pool_places``."""
        from ndx_sync.measures.pool_loops import pool_places

        limits, wanted = intervals.limits[spikes.intervals], channels[spikes.units]
        pieces = list(self._finder.around(spikes.times, np.asarray(wanted.any(axis=0))))
        places = places_of(spikes.times, limits, pieces, self.estimator)
        firsts = places.firsts[:-1]
        fills = [(own.spikes, self.estimator.load(own, spikes.times[firsts], limits[firsts])) for own in places.pieces]
        is_shared = len(firsts) < len(spikes) and not channels.all()
        wanted = np.logical_or.reduceat(wanted, firsts) if is_shared else wanted[firsts]
        tables = self._pools.arguments(pool_of, self._width)
        step = min(max(16, _SPECTRA_AT_ONCE // (channels.shape[1] * self._width)), len(firsts))
        room = aligned_zeros(step, channels.shape[1], 2, self._width)
        is_covered = len({(held.start, held.stop) for held, _ in fills}) == 1 and fills[0][0] == slice(0, len(firsts))
        is_covered = is_covered and sum(len(own.columns) for own in pieces) == channels.shape[1]
        for first in range(0, len(firsts), step):
            spectra = room[: len(firsts) - first]
            if not is_covered:
                spectra.fill(0)
            for held, fill in fills:
                low, high = max(first, held.start), min(first + len(spectra), held.stop)
                if high > low:
                    in_piece = slice(low - held.start, high - held.start)
                    fill(in_piece, wanted[low:high], spectra[low - first : high - first])
            own = places.firsts[first : first + len(spectra) + 1]
            pool_places(spectra, own, spikes.units, places.turns, *tables, *outputs)

    def sums(self, intervals: Intervals, jobs: int) -> Iterator[tuple[float, Ints, Complexes, Ints]]:
        """Block by block, with no spike's phases ever held: the last time, the keys (trial times units plus unit), and
        their sums and counts of phases as (key, slot, frequency)."""
        pool_of, units, count = self.pairing.all_pool_of, self.pairing.units, len(self.frequencies)
        wanted, no_vectors = self._channels_of(pool_of), np.zeros((0, 0, 0, 2), np.float32)
        most = int(np.clip(_BLOCK_VECTORS // self._width, 16, _MOST_SUMMED))

        def work(spikes: Spikes) -> tuple[float, Ints, Complexes, Ints]:
            named = intervals.trials[spikes.intervals] * len(units) + spikes.units
            order = np.argsort(named, kind="stable")
            keys, sizes = np.unique(named, return_counts=True)
            owners, ranks = numbered(sizes)
            lengths = -(-sizes // _IN_SINGLE_PRECISION)
            starts, rows = np.cumsum(lengths) - lengths, np.empty(len(spikes), np.int64)
            rows[order] = starts[owners] + ranks // _IN_SINGLE_PRECISION
            sums = aligned_zeros(lengths.sum(), pool_of.shape[1], 2, self._width)
            missing = aligned_zeros(lengths.sum(), pool_of.shape[1], self._width)
            outputs = (rows, sums.ravel(), missing.ravel(), no_vectors, np.zeros((0, 0, 0), np.float32))
            self._read(spikes, intervals, pool_of, wanted, outputs)
            totals = np.empty((len(keys), pool_of.shape[1], count), np.complex128)
            totals.real, totals.imag = sums[starts, :, 0, :count], sums[starts, :, 1, :count]
            missed = missing[starts, :, :count]
            for key in np.flatnonzero(lengths > 1):
                further = slice(starts[key] + 1, starts[key] + lengths[key])
                real, imaginary = np.moveaxis(sums[further, :, :, :count].sum(axis=0, dtype=np.float64), 1, 0)
                totals[key] += real + 1j * imaginary
                missed[key] += missing[further, :, :count].sum(axis=0)
            offered = sizes[:, None] * (pool_of[keys % len(units)] >= 0)
            return float(spikes.times[-1]), keys, totals, offered.astype(np.int32)[..., None] - missed.astype(np.int32)

        return thread_map(work, self.spike_blocks(intervals, most, pool_of.shape[1] * self._width), jobs)

    def spike_blocks(self, intervals: Intervals, most: int, values: int) -> Iterator[Spikes]:
        """Cut so that a block's sums, ``values`` for each trial and unit in it, are of a bounded size."""
        n_units, most_keys = len(self.pairing.units), max(2 * _BLOCK_VECTORS // values, 16)
        for spikes in Spikes.in_turn(intervals, self.pairing.units, "Spike phases"):
            for block in map(spikes.take, self._finder.blocks(spikes.times, most)):
                parts = 1 + len(np.unique(intervals.trials[block.intervals] * n_units + block.units)) // most_keys
                step = len(block) if parts == 1 else max(len(block) // (2 * parts), most_keys)
                yield from (block.take(slice(first, first + step)) for first in range(0, len(block), step))

    def _channels_of(self, pool_of: Ints) -> Bools:
        """As (unit, channel)."""
        used = self.pairing.members | self.pairing.references
        return np.array([used[pools[pools >= 0]].any(axis=0) for pools in pool_of])

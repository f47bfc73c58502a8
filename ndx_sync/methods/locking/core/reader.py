"""The spike-phase core: pooled unit phase vectors at any times, read block by block. A vector of 0 is no phase."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ndx_sync.errors import InputError, raise_all
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.measures.spare_memory import SpareMemory
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.locking.core.estimators import Estimator, choose_estimator
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import HilbertPhase, PhaseParameters
from ndx_sync.methods.locking.core.pieces import PieceFinder
from ndx_sync.methods.locking.core.places import places_of
from ndx_sync.methods.locking.core.pool_tables import PoolTables
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Bools, Complexes, Floats, Ints
from ndx_sync.support.parallel import Task, run_all, thread_map
from ndx_sync.support.progress import progress

Value = TypeVar("Value")

_BLOCK_VECTORS = 1 << 21
_SPECTRA_AT_ONCE = 1 << 19
_BATCH_VECTORS = 1 << 24
_MOST_SPIKES = 8192


@dataclass(frozen=True)
class Phases:
    spikes: Spikes
    vectors: Complexes  # (spike, slot, frequency)
    amplitudes: Floats  # volts, the mean over a field's channels; the same axes, but no frequency unless asked for

    def take(self, rows: Ints | slice) -> "Phases":
        return Phases(self.spikes.take(rows), self.vectors[rows], self.amplitudes[rows])


class Outputs(NamedTuple):
    """Where the directions of a block go: into ``sums``, ``vectors`` or a ``field``, whichever is given."""

    keys: Ints = np.zeros(0, np.int64)  # each spike's row of the sums or of the field
    sums: Array = np.zeros(0, np.float32)  # flat (key, slot, part, padded frequency), added to
    missing: Array = np.zeros(0, np.float32)  # flat (key, slot, padded frequency): counts what has no direction
    vectors: Array = np.zeros((0, 0, 0, 2), np.float32)  # (spike, slot, frequency, part)
    amplitudes: Array = np.zeros((0, 0, 0), np.float32)
    field: Array = np.zeros((0, 0), np.float32)  # a row is (slot, part, frequency), and ROW values to spare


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
    def __init__(self, pairing: Pairing, estimator: Estimator, memory: SpareMemory | None = None) -> None:
        self.pairing, self.estimator, self._memory = pairing, estimator, memory or SpareMemory()
        self.frequencies = estimator.frequencies
        self.finder, self._pools = PieceFinder(pairing.fields, estimator.reach), PoolTables(pairing)
        self._width = padded(len(self.frequencies))

    def blocks(
        self, parts: Iterable[Spikes], intervals: Intervals, pool_of: Ints, reduce: Callable[[Phases], Value], jobs: int
    ) -> Iterator[Value]:
        """``reduce`` of each block of the spikes, in order of time. ``pool_of`` is (unit, slot)."""
        wanted = self.channels_of(pool_of)

        def work(some: Spikes) -> Value:
            phases = self._room(some, pool_of, has_amplitudes=False)
            self._fill(phases, intervals, pool_of, wanted)
            return reduce(phases)

        return thread_map(work, (own.take(block) for own in parts for block in self._cut(own, pool_of)), jobs)

    def collect(
        self, spikes: Spikes, intervals: Intervals, *, has_amplitudes: bool = False
    ) -> tuple[Phases, list[Task]]:
        """Room for the phases of every slot, and the tasks that fill it."""
        pool_of = self.pairing.all_pool_of
        whole, wanted = self._room(spikes, pool_of, has_amplitudes=has_amplitudes), self.channels_of(pool_of)
        blocks = map(whole.take, self._cut(spikes, pool_of))
        return whole, [partial(self._fill, block, intervals, pool_of, wanted) for block in blocks]

    def by_unit(self, intervals: Intervals, jobs: int, *, has_amplitudes: bool = False) -> Iterator[tuple[int, Phases]]:
        """Each unit's position and all its phases. As many units are read together as memory allows."""
        units, pool_of = self.pairing.units, self.pairing.all_pool_of
        counts = [np.diff(index_ranges(unit.times, intervals.spans)).sum() for unit in units]
        batches = np.cumsum(counts) * pool_of.shape[1] * len(self.frequencies) // _BATCH_VECTORS
        for batch in progress(np.unique(batches), "Spike phases"):
            positions = np.flatnonzero(batches == batch).tolist()
            spikes = Spikes.within(intervals, units, positions)
            phases, reading = self.collect(spikes, intervals, has_amplitudes=has_amplitudes)
            run_all(reading, jobs)
            for position in positions:
                yield position, phases.take(np.flatnonzero(spikes.units == position))
            del phases, reading  # so that the next batch can have their memory

    def field_at(self, times: Floats, rows: Ints, intervals: Intervals) -> tuple[Array, list[Task]]:
        """Room for every pool's vectors at any times, each within the limits of its interval; and what fills it.

        It is the ``field`` of ``Outputs``, whose parts are real, imaginary and 1 if there is a phase.
        """
        order = np.argsort(times, kind="stable")
        probes = Spikes(times[order], np.zeros(len(times), np.int32), rows[order])
        every_pool = np.arange(self.pairing.pool_of.max() + 1)[None]
        field = self._memory.empty((len(times), every_pool.size * 3 * len(self.frequencies) + ROW), np.float32)
        wanted = self.channels_of(every_pool)
        return field, [
            partial(self.read, probes.take(block), intervals, every_pool, wanted, Outputs(order[block], field=field))
            for block in self._cut(probes, every_pool)
        ]

    def in_bands(self, most_frequencies: float) -> Iterator[tuple[Ints, "PhaseReader"]]:
        """Readers for a few frequencies at a time, whose windows are alike in length."""
        seconds = self.estimator.coherent_seconds
        kinds = np.floor(np.log(seconds / seconds.min()) / np.log(4))
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            for band in np.array_split(alike, -(-len(alike) // max(1, int(most_frequencies)))):
                is_all = len(band) == len(seconds)
                yield band, self if is_all else PhaseReader(self.pairing, self.estimator.part(band), self._memory)

    def read(self, spikes: Spikes, intervals: Intervals, pool_of: Ints, channels: Bools, outputs: Outputs) -> None:
        """One block. ``channels`` are the ``channels_of`` the pools."""
        from ndx_sync.measures.pool_loops import mark_wanted, pool_places

        # Indexing would copy the rows one by one, and hold the interpreter meanwhile.
        limits, firing = intervals.limits.take(spikes.intervals, axis=0), np.flatnonzero(np.bincount(spikes.units))
        pieces = list(self.finder.around(spikes.times, np.asarray(channels[firing].any(axis=0))))
        places = places_of(spikes.times, limits, pieces, self.estimator)
        firsts = places.firsts[:-1]
        times, limits = spikes.times[firsts], limits.take(firsts, axis=0)
        fills = [(own.spikes, self.estimator.load(own, times, limits)) for own in places.pieces]
        wanted = np.zeros((len(firsts), channels.shape[1]), bool)
        mark_wanted(channels, spikes.units, places.firsts, wanted)
        tables = self._pools.arguments(pool_of, self._width)
        step = min(max(16, _SPECTRA_AT_ONCE // (channels.shape[1] * self._width)), len(firsts))
        room = aligned_zeros(step, channels.shape[1], 2, self._width)
        is_covered = sum(len(own.columns) for own in pieces if own.spikes == slice(0, len(spikes))) == room.shape[1]
        for first in range(0, len(firsts), step):
            spectra = room[: len(firsts) - first]
            if not is_covered:
                spectra.view(np.uint8).fill(0)  # several times as fast as with floats
            for held, fill in fills:
                low, high = max(first, held.start), min(first + len(spectra), held.stop)
                if high > low:
                    in_piece = slice(low - held.start, high - held.start)
                    fill(in_piece, wanted[low:high], spectra[low - first : high - first])
            own = places.firsts[first : first + len(spectra) + 1]
            pool_places(spectra, own, spikes.units, places.turns, *tables, *outputs)

    def _cut(self, spikes: Spikes, pool_of: Ints) -> list[slice]:
        most = np.clip(_BLOCK_VECTORS // (pool_of.shape[1] * len(self.frequencies)), 16, _MOST_SPIKES)
        return self.finder.blocks(spikes.times, int(most))

    def _room(self, spikes: Spikes, pool_of: Ints, *, has_amplitudes: bool) -> Phases:
        shape = (len(spikes), pool_of.shape[1], len(self.frequencies))
        amplitudes = (*shape[:2], shape[2] * has_amplitudes)
        values = self._memory.empty((2 * math.prod(shape) + math.prod(amplitudes),), np.float32)
        vectors, rest = np.split(values, [2 * math.prod(shape)])
        return Phases(spikes, vectors.view(np.complex64).reshape(shape), rest.reshape(amplitudes))

    def _fill(self, room: Phases, intervals: Intervals, pool_of: Ints, channels: Bools) -> None:
        parts = room.vectors.view(np.float32).reshape(*room.vectors.shape, 2)
        self.read(room.spikes, intervals, pool_of, channels, Outputs(vectors=parts, amplitudes=room.amplitudes))

    def channels_of(self, pool_of: Ints) -> Bools:
        """As (unit, channel)."""
        used = self.pairing.members | self.pairing.references
        return np.array([used[pools[pools >= 0]].any(axis=0) for pools in pool_of])

"""What locking looks like by chance: spikes against other trials' fields, and phases drawn from the field."""

from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from functools import partial

import numpy as np

from ndx_sync.measures.locking import ppc0, ratio
from ndx_sync.measures.padding import aligned_zeros, padded
from ndx_sync.measures.phase_windows import turns_of
from ndx_sync.measures.spare_memory import SpareMemory
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes, numbered
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import ahead, thread_map
from ndx_sync.support.progress import progress

# Trials trade fields only within blocks of neighbours. That keeps slow drifts out of the null, and it lets all
# draws be put together from this many sums for each trial.
BLOCK = 8
LONGEST_PART = 20.0
_GRID_VALUES = 1 << 24
_VALUES_AT_ONCE = 1 << 19
MOST_SECONDS = 3600.0
_TOTALS = 1 << 23  # draws times units times slots times frequencies


def shuffle_units(intervals: Intervals) -> Intervals:
    """One set's intervals, cut where they are too few or too long to be shuffled, and thinned to an hour."""
    counts = np.ceil(intervals.durations / LONGEST_PART - 1e-6).astype(int)
    if counts.sum() < BLOCK:
        counts = np.ceil(2 * BLOCK * intervals.durations / intervals.durations.sum()).astype(int)
    parts = intervals.cut(counts, intervals.durations / counts)
    kept = min(len(parts), int(len(parts) * MOST_SECONDS / parts.durations.sum()))
    return parts.take(np.linspace(0, len(parts) - 1, kept).round().astype(int))


class Shuffles:
    """Draw 0 is no shuffle. The same draws serve every unit, field and frequency."""

    def __init__(self, n_intervals: int, draws: int, rng: np.random.Generator) -> None:
        self.count = draws + 1
        self.partners = np.empty((BLOCK, n_intervals), np.int64)
        shifts = np.zeros((draws + 1, n_intervals), np.int64)
        self.blocks = np.array_split(np.arange(n_intervals), -(-n_intervals // BLOCK))
        for block in self.blocks:
            places = np.arange(len(block))
            self.partners[:, block] = block[(places + np.arange(BLOCK)[:, None]) % len(block)]
            shifts[1:, block] = (rng.permuted(np.tile(places, (draws, 1)), axis=1) - places) % len(block)
        self._chosen = np.zeros((draws + 1, BLOCK * n_intervals), np.float32)
        np.put_along_axis(self._chosen, shifts * n_intervals + np.arange(n_intervals), 1, axis=1)

    def totals(self, sums: Array) -> Array:
        """Sums by (shift, interval, ...) added over the intervals, as (draw, ...)."""
        flat = self._chosen @ sums.reshape(self._chosen.shape[1], -1)
        return flat.reshape(len(flat), *sums.shape[2:])

    def part(self, rows: Ints) -> "Shuffles":
        """Of some whole blocks in a row. The totals of all parts add up to those of the whole."""
        own = copy(self)
        own.partners = self.partners[:, rows] - rows[0]
        own._chosen = self._chosen.reshape(len(self._chosen), BLOCK, -1)[:, :, rows].reshape(len(self._chosen), -1)
        return own


class FieldGrid:
    """Every field's phase at close, regular times in each interval. In between, a phase turns at its frequency."""

    def __init__(self, reader: PhaseReader, intervals: Intervals, step: float, jobs: int, memory: SpareMemory) -> None:
        self._reader, self._intervals = reader, intervals
        self._counts = _points(intervals, step)
        self._steps = intervals.durations / self._counts
        self._firsts = np.cumsum(self._counts) - self._counts
        rows, places = numbered(self._counts)
        times = intervals.spans[rows, 0] + (places + 0.5) * self._steps[rows]
        self._parts = reader.field_at(times, rows, intervals, jobs, memory)

    @classmethod
    def in_bands(cls, reader: PhaseReader, intervals: Intervals, jobs: int) -> Iterator[tuple[Ints, "FieldGrid"]]:
        """Grids for as many frequencies at a time as memory allows."""
        for band, part in _whole_bands(reader, intervals):
            yield band, cls(part, intervals, part.estimator.coherent_seconds.min(), jobs, SpareMemory())

    def sums(
        self,
        unit: int,
        shuffles: Shuffles,
        bins: Callable[[Floats], Ints] | None = None,
        n_bins: int = 1,
        *,
        only: Spikes | None = None,
    ) -> Array:
        """A unit's real, imaginary and count sums by (shift, interval, bin of latency, slot, part, frequency)."""
        from ndx_sync.measures.phase_loops import sum_borrowed_phases

        intervals, pairing, frequencies = self._intervals, self._reader.pairing, self._reader.frequencies
        spikes = Spikes.within(intervals, pairing.units, [unit]) if only is None else only
        keys = spikes.intervals.astype(np.int64) * n_bins
        if bins:
            keys += np.clip(bins(spikes.latencies(intervals)), 0, n_bins - 1)
        elapsed = np.maximum(spikes.times - intervals.spans[spikes.intervals, 0], 0)
        pools, count = pairing.pool_of[unit], len(frequencies)
        sums = np.empty((BLOCK, len(intervals) * n_bins, len(pools), 3, count), np.float32)
        # Several shifts at a time, as threads queue for the interpreter between short steps.
        each = padded(count) * max(2 * len(keys), sums[0].size // count, 1)
        for shifts in np.array_split(np.arange(BLOCK), min(-(-BLOCK * each // _VALUES_AT_ONCE), BLOCK)):
            partners = shuffles.partners[shifts][:, spikes.intervals]
            # In a shorter partner the spikes wrap round, so that every draw has them all.
            position = elapsed % intervals.durations[partners] / self._steps[partners]
            point = np.minimum(position.astype(np.int64), self._counts[partners] - 1)
            beside = (position - point - 0.5) * self._steps[partners]
            turns = turns_of(beside.reshape(-1, 1) * frequencies)
            wide = aligned_zeros(len(shifts) * sums.shape[1], len(pools), 3, padded(count))
            rows = np.add.outer(np.arange(len(shifts)) * sums.shape[1], keys).ravel()
            sum_borrowed_phases(self._parts, (self._firsts[partners] + point).ravel(), turns, pools, rows, wide)
            sums[shifts] = wide.reshape(len(shifts), *sums.shape[1:-1], -1)[..., :count]
        return sums.reshape(BLOCK, len(intervals), n_bins, *sums.shape[2:])

    def field_p(self, pools: Ints, counts: Ints, observed: Floats, draws: int, rng: np.random.Generator) -> Floats:
        """The p of each ``observed`` PPC0 (..., frequency) against that null."""
        nulls = (self.field_null(pools, at, counts[..., at], draws, rng) for at in range(observed.shape[-1]))
        return np.stack([permutation_p(observed[..., at], null) for at, null in enumerate(nulls)], axis=-1)

    def field_null(self, pools: Ints, column: int, counts: Ints, draws: int, rng: np.random.Generator) -> Floats:
        """PPC0 (draw, ...) of ``counts`` phases drawn from the field at random, as the mean over its ``pools``.

        This allows for a field whose phases are uneven, as saw-toothed theta's are, but not for bursts.
        """
        real, imaginary, known = self._parts[..., column][:, pools].T
        alive, most = known.any(axis=1), int(counts.max(initial=0))
        vectors = (real + 1j * imaginary)[alive][:, (known[alive] > 0).all(axis=0)]
        if most < 2 or not vectors.size:
            return np.full((draws, *counts.shape), np.nan)
        parts = []
        for size in np.diff(np.r_[0 : draws : max(1, (1 << 21) // most), draws]):
            moments = rng.integers(0, vectors.shape[1], (size, most))
            totals = (np.cumsum(own[moments], axis=1)[:, np.maximum(counts, 1) - 1] for own in vectors)
            parts.append(np.mean([ppc0(total, counts) for total in totals], axis=0))
        return np.concatenate(parts)


def _whole_bands(reader: PhaseReader, intervals: Intervals) -> Iterator[tuple[Ints, PhaseReader]]:
    """A band's grid is as close as its highest frequency needs, so stored shuffles depend on these bands."""
    pools = reader.pairing.pool_of.max() + 1
    for band, part in reader.in_bands(len(reader.frequencies)):
        points = _points(intervals, part.estimator.coherent_seconds.min()).sum()
        for some, narrow in part.in_bands(_GRID_VALUES / (points * pools)):
            yield band[some], narrow


def _points(intervals: Intervals, step: float) -> Ints:
    return np.asarray(np.ceil(intervals.durations / step).astype(np.int64))


def shuffled_ppc1(sums: Array, shuffles: Shuffles) -> Floats:
    """From sums by (shift, interval, ..., part, frequency), as (draw, ..., frequency)."""
    return _ppc1(_totals(sums, shuffles))


def _totals(sums: Array, shuffles: Shuffles) -> Array:
    real, imaginary, count = np.moveaxis(sums, -2, 0)
    return shuffles.totals(np.stack([real, imaginary, count, real**2 + imaginary**2, count**2], axis=2))


def _ppc1(totals: Array) -> Floats:
    real, imaginary, count, squares, counts_squared = np.moveaxis(totals, 1, 0).astype(np.float64)
    pairs = count**2 - counts_squared
    return ratio(real**2 + imaginary**2 - squares, np.where(pairs > 1e-6 * count**2, pairs, 0))


def every_shuffled_ppc1(
    reader: PhaseReader, intervals: Intervals, shuffles: Shuffles, has_wide_bands: bool, jobs: int
) -> Iterator[tuple[Ints, int, Floats]]:
    """A band of frequencies, a unit, and its PPC1 as (draw, slot, frequency).

    The fields are read for a few blocks of intervals at a time, so that memory does not grow with the session.
    """
    pool_of, memory = reader.pairing.pool_of, SpareMemory()
    for kind, alike in reader.in_bands(len(reader.frequencies)) if has_wide_bands else _whole_bands(reader, intervals):
        step = alike.estimator.coherent_seconds.min()
        largest = max(_points(intervals.take(block), step).sum() for block in shuffles.blocks) * (pool_of.max() + 1)
        for band, part in alike.in_bands(min(_GRID_VALUES / largest, _TOTALS / (shuffles.count * pool_of.size))):
            totals = np.zeros((len(pool_of), shuffles.count, 5, pool_of.shape[1], len(band)), np.float32)
            at_once = max(_GRID_VALUES // (largest * len(band)), 1)
            firsts = range(0, len(shuffles.blocks), at_once)
            runs = [np.concatenate(shuffles.blocks[first : first + at_once]) for first in firsts]
            grid_of = partial(FieldGrid, part, step=step, jobs=jobs, memory=memory)
            with closing(ahead(grid_of, map(intervals.take, runs), jobs)) as grids:
                for rows in progress(runs, "Shuffles"):
                    _add_totals(next(grids), shuffles.part(rows), totals, jobs)
            for unit, ppc in enumerate(thread_map(_ppc1, totals, jobs)):
                yield kind[band], unit, ppc


def _add_totals(grid: FieldGrid, shuffles: Shuffles, totals: Array, jobs: int) -> None:
    def add(unit: int) -> None:
        totals[unit] += _totals(grid.sums(unit, shuffles)[:, :, 0], shuffles)

    list(thread_map(add, range(len(totals)), jobs))

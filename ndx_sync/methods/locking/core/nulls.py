"""What locking looks like by chance: spikes against other trials' fields, and phases drawn from the field."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial

import numpy as np

from ndx_sync.measures.locking import ppc0, ratio
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes, numbered
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import Task, in_rounds, run_all
from ndx_sync.support.progress import progress

# Trials trade fields only within blocks of neighbours. That keeps slow drifts out of the null, and it lets all
# draws be put together from this many sums for each trial.
BLOCK = 8
LONGEST_PART = 20.0
_GRID_VALUES = 1 << 24
MOST_SECONDS = 3600.0
_ALIKE = 0.9
_TERMS = 5
_TOTALS = 1 << 23  # draws times units times slots times frequencies


def shuffle_units(intervals: Intervals) -> Intervals:
    """One set's intervals, cut where they are too few or too long to be shuffled, and thinned to an hour."""
    counts = np.ceil(intervals.durations / LONGEST_PART - 1e-6).astype(int)
    if counts.sum() < BLOCK:
        counts = np.ceil(2 * BLOCK * intervals.durations / intervals.durations.sum()).astype(int)
    parts = intervals.cut(counts, intervals.durations / counts)
    kept = min(len(parts), int(len(parts) * MOST_SECONDS / parts.durations.sum()))
    return parts.take(np.linspace(0, len(parts) - 1, kept).round().astype(int))


def note_unaligned(sets: Sequence[Intervals], *, are_cut: bool) -> list[str]:
    """Of the sets whose spikes a shuffle moves to another time from the start of a trial."""
    names = [
        f"'{own.epoch_names[0]}'"
        for own in filter(len, sets)
        if (shuffle_units(own) if are_cut else own).durations.min() < _ALIKE * own.durations.max()
    ]
    note = (
        f"The intervals of {', '.join(dict.fromkeys(names))} are unequal or were cut for the shuffles. There, a "
        "lasting rhythm that an event evokes alike in spikes and field counts as locking in shuffle_p."
    )
    return [note] if names else []


class Shuffles:
    """Draw 0 is no shuffle. The same draws serve every unit, field and frequency."""

    def __init__(self, n_intervals: int, draws: int, rng: np.random.Generator) -> None:
        self.count = draws + 1
        self.partners = np.empty((BLOCK, n_intervals), np.int64)
        self._shifts = np.zeros((draws + 1, n_intervals), np.uint8)
        self.blocks = np.array_split(np.arange(n_intervals), -(-n_intervals // BLOCK))
        for block in self.blocks:
            places = np.arange(len(block))
            self.partners[:, block] = block[(places + np.arange(BLOCK)[:, None]) % len(block)]
            self._shifts[1:, block] = (rng.permuted(np.tile(places, (draws, 1)), axis=1) - places) % len(block)

    def totals(self, sums: Array, onto: Array | None = None) -> Array:
        """Single-precision sums by (shift, interval, ...) added over the intervals, as (draw, ...)."""
        from ndx_sync.measures.shuffle_loops import add_draws

        totals = np.zeros((self.count, *sums.shape[2:]), np.float32) if onto is None else onto
        if sums.shape[:2] != self.partners.shape or totals.shape != (self.count, *sums.shape[2:]):
            raise IndexError("these are the sums of other shuffles")
        add_draws(sums.reshape(*sums.shape[:2], -1), self._shifts, totals.reshape(self.count, -1))
        return totals

    def part(self, rows: Ints) -> "Shuffles":
        """Of some whole blocks in a row. The totals of all parts add up to those of the whole."""
        own = copy(self)
        own.partners, own._shifts = self.partners.take(rows, axis=1) - rows[0], self._shifts.take(rows, axis=1)
        return own


class FieldGrid:
    """Every field's phase at close, regular times in each interval. In between, a phase turns at its frequency."""

    def __init__(self, reader: PhaseReader, intervals: Intervals, field: Array, firsts: Ints) -> None:
        self._reader, self._intervals, self._field, self._firsts = reader, intervals, field, firsts

    @classmethod
    def unread(cls, reader: PhaseReader, intervals: Intervals, step: float) -> tuple["FieldGrid", list[Task]]:
        """With the tasks that read it."""
        counts = _points(intervals, step)
        rows, places = numbered(counts)
        times = intervals.spans[rows, 0] + (places + 0.5) * (intervals.durations[rows] / counts[rows])
        field, reading = reader.field_at(times, rows, intervals)
        return cls(reader, intervals, field, np.r_[0, np.cumsum(counts)]), reading

    @classmethod
    def in_bands(cls, reader: PhaseReader, intervals: Intervals, jobs: int) -> Iterator[tuple[Ints, "FieldGrid"]]:
        """Grids for as many frequencies at a time as memory allows."""
        for band, part in _whole_bands(reader, intervals):
            grid, reading = cls.unread(part, intervals, part.estimator.coherent_seconds.min())
            run_all(reading, jobs)
            yield band, grid

    def sums(
        self,
        unit: int,
        shuffles: Shuffles,
        bins: Callable[[Floats], Ints] | None = None,
        n_bins: int = 1,
        *,
        only: Spikes | None = None,
    ) -> Array:
        """A unit's real, imaginary and count sums by (shift, interval, bin of latency, slot, part, frequency).

        With ``bins``, each spike is set beside the same latency of its partner.
        """
        from ndx_sync.measures.shuffle_loops import sum_borrowed_phases

        intervals, pairing, frequencies = self._intervals, self._reader.pairing, self._reader.frequencies
        if only is None and bins is None:
            times, rows = pairing.units[unit].times, np.arange(len(intervals))
            runs = np.column_stack([index_ranges(times, intervals.spans), rows, rows * n_bins])
        else:
            spikes = Spikes.within(intervals, pairing.units, [unit]) if only is None else only
            times, each, keys = spikes.times, np.arange(len(spikes)), spikes.intervals.astype(np.int64) * n_bins
            if bins:
                keys += np.clip(bins(spikes.latencies(intervals)), 0, n_bins - 1)
            runs = np.column_stack([each, each + 1, spikes.intervals, keys])
        pools, width = pairing.pool_of[unit], padded(len(frequencies))
        sums = np.empty((BLOCK, len(intervals) * n_bins, len(pools), 3, len(frequencies)), np.float32)
        axes = intervals.spans, intervals.origins if bins else np.zeros(0), frequencies
        grid = self._field, self._firsts, *map(np.ascontiguousarray, axes)
        room = aligned_zeros(2, width), aligned_zeros(*sums.shape[1:-1], width)
        sum_borrowed_phases(*grid, shuffles.partners, times, runs, pools, *room, sums)
        return sums.reshape(BLOCK, len(intervals), n_bins, *sums.shape[2:])

    def field_p(self, pools: Ints, counts: Ints, observed: Floats, draws: int, rng: np.random.Generator) -> Floats:
        """The p of each ``observed`` PPC0 (..., frequency) against that null."""
        nulls = (self.field_null(pools, at, counts[..., at], draws, rng) for at in range(observed.shape[-1]))
        return np.stack([permutation_p(observed[..., at], null) for at, null in enumerate(nulls)], axis=-1)

    def field_null(self, pools: Ints, column: int, counts: Ints, draws: int, rng: np.random.Generator) -> Floats:
        """PPC0 (draw, ...) of ``counts`` phases drawn from the field at random, as the mean over its ``pools``.

        This allows for a field whose phases are uneven, as saw-toothed theta's are, but not for bursts.
        """
        parts = self._field[:, column : -ROW : len(self._reader.frequencies)].reshape(len(self._field), -1, 3)
        real, imaginary, known = parts[:, pools].T
        alive, most = known.any(axis=1), int(counts.max(initial=0))
        vectors = (real + 1j * imaginary)[alive][:, (known[alive] > 0).all(axis=0)]
        if most < 2 or not vectors.size:
            return np.full((draws, *counts.shape), np.nan)
        nulls = []
        for size in np.diff(np.r_[0 : draws : max(1, (1 << 21) // most), draws]):
            moments = rng.integers(0, vectors.shape[1], (size, most))
            totals = (np.cumsum(own[moments], axis=1)[:, np.maximum(counts, 1) - 1] for own in vectors)
            nulls.append(np.mean([ppc0(total, counts) for total in totals], axis=0))
        return np.concatenate(nulls)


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
    """From sums by (shift, interval, slot, part, frequency), as (draw, slot, frequency)."""
    return _ppc1(shuffles.totals(_terms(sums)))


def _terms(sums: Array) -> Array:
    from ndx_sync.measures.shuffle_loops import fill_ppc1_terms

    terms = np.empty((*sums.shape[:2], _TERMS, sums.shape[2], sums.shape[4]), np.float32)
    fill_ppc1_terms(sums.reshape(-1, *sums.shape[2:]), terms.reshape(-1, *terms.shape[2:]))
    return terms


def _ppc1(totals: Array) -> Floats:
    real, imaginary, count, squares, counts_squared = np.moveaxis(totals, 1, 0).astype(np.float64)
    pairs = count**2 - counts_squared
    return ratio(real**2 + imaginary**2 - squares, np.where(pairs > 1e-6 * count**2, pairs, 0))


def every_shuffled_ppc1(
    reader: PhaseReader,
    intervals: Intervals,
    shuffles: Shuffles,
    has_wide_bands: bool,
    keep: Callable[[Ints, int, Floats], None],
    jobs: int,
) -> None:
    """``keep`` gets a band of frequencies, a unit, and its PPC1 as (draw, slot, frequency), on any thread.

    The fields are read for a few blocks of intervals at a time, so that memory does not grow with the session.
    """
    pool_of = reader.pairing.pool_of

    def add(grid: FieldGrid, some: Shuffles, totals: dict[int, Array], band: Ints | None, unit: int) -> None:
        """The ``band`` comes with its last intervals."""
        totals[unit] = some.totals(_terms(grid.sums(unit, some)[:, :, 0]), totals.get(unit))
        if band is not None:
            keep(band, unit, _ppc1(totals.pop(unit)))

    def step_of(
        part: PhaseReader, step: float, rows: Ints, totals: dict[int, Array], band: Ints | None
    ) -> tuple[list[Task], list[Task]]:
        (grid, reading), some = FieldGrid.unread(part, intervals.take(rows), step), shuffles.part(rows)
        return reading, [partial(add, grid, some, totals, band, unit) for unit in range(len(pool_of))]

    def steps() -> Iterator[tuple[list[Task], list[Task]]]:
        kinds = reader.in_bands(len(reader.frequencies)) if has_wide_bands else _whole_bands(reader, intervals)
        for kind, alike in kinds:
            step = alike.estimator.coherent_seconds.min()
            largest = max(_points(intervals.take(own), step).sum() for own in shuffles.blocks) * (pool_of.max() + 1)
            for band, part in alike.in_bands(min(_GRID_VALUES / largest, _TOTALS / (shuffles.count * pool_of.size))):
                totals: dict[int, Array] = {}
                at_once = max(_GRID_VALUES // (largest * len(band)), 1)
                firsts = range(0, len(shuffles.blocks), at_once)
                for first in progress(firsts, "Shuffles", len(firsts)):
                    rows = np.concatenate(shuffles.blocks[first : first + at_once])
                    yield step_of(part, step, rows, totals, kind[band] if first == firsts[-1] else None)

    in_rounds(steps(), jobs)

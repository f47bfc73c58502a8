"""What locking looks like by chance: spikes against other trials' fields, and phases drawn from the field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ndx_sync.measures.locking import ppc0, ratio
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.methods.base.spike_counts import index_ranges, numbered
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.moves import Moves
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import Shuffle
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import Task, in_rounds, run_all
from ndx_sync.support.progress import progress

_GRID_VALUES = 1 << 24
_TERMS = 5
_TOTALS = 1 << 23  # draws times units times slots times frequencies


@dataclass(frozen=True)
class Lending:
    """Some whole blocks of a shuffle's parts, and where each finds its phases in a ``FieldGrid``.

    ``lenders`` (shift, part) are the grid's intervals that hold each part's partners, itself first.
    """

    parts: Intervals
    lenders: Ints
    moves: Moves

    @classmethod
    def of(cls, shuffle: Shuffle, intervals: Intervals) -> "Lending":
        """All the parts, for a grid of the whole ``intervals`` that were shuffled."""
        parts = intervals.in_parts(shuffle.parts.spans, shuffle.parents)
        return cls(parts, shuffle.parents[shuffle.parts.partners], shuffle.moves)

    @classmethod
    def of_some(cls, shuffle: Shuffle, intervals: Intervals, rows: Ints) -> "Lending":
        """The parts in these consecutive ``rows``, for a grid of those parts alone."""
        parts = intervals.in_parts(shuffle.parts.spans[rows], shuffle.parents[rows])
        return cls(parts, shuffle.parts.partners[:, rows] - rows[0], shuffle.moves.of(rows))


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
        lending: Lending,
        bins: Callable[[Floats], Ints] | None = None,
        n_bins: int = 1,
        *,
        only: Floats | None = None,
    ) -> Array:
        """The sums of the phases that a unit's spikes have in each partner, or those of ``only`` some spike times.

        They are (shift, part of the shuffle, bin of latency, slot, real or imaginary or count, frequency).
        """
        from ndx_sync.measures.shuffle_loops import sum_borrowed_phases

        parts, moves, pairing, frequencies = (
            lending.parts,
            lending.moves,
            self._reader.pairing,
            self._reader.frequencies,
        )
        if bins is None:
            times, rows = pairing.units[unit].times if only is None else np.sort(only), np.arange(len(parts))
            runs = np.column_stack([index_ranges(times, parts.spans), rows, rows * n_bins])
        else:
            spikes = Spikes.within(parts, pairing.units, [unit])
            keys = spikes.intervals.astype(np.int64) * n_bins + np.clip(bins(spikes.latencies(parts)), 0, n_bins - 1)
            times, each = spikes.times, np.arange(len(spikes))
            runs = np.column_stack([each, each + 1, spikes.intervals, keys])
        pools, width = pairing.pool_of[unit], padded(len(frequencies))
        sums = np.empty((BLOCK, len(parts) * n_bins, len(pools), 3, len(frequencies)), np.float32)
        grid = self._field, self._firsts, *map(np.ascontiguousarray, (self._intervals.spans, frequencies))
        trades = np.stack([lending.lenders, moves.firsts, moves.stops], axis=-1), moves.table
        room = aligned_zeros(2, width), aligned_zeros(*sums.shape[1:-1], width)
        sum_borrowed_phases(*grid, *trades, times, runs, pools, *room, sums)
        return sums.reshape(BLOCK, len(parts), n_bins, *sums.shape[2:])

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


def shuffled_ppc1(sums: Array, draws: Draws) -> Floats:
    """From sums by (shift, interval, slot, part, frequency), as (draw, slot, frequency)."""
    return _ppc1(draws.totals(_terms(sums)))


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
    shuffle: Shuffle,
    draws: Draws,
    keep: Callable[[Ints, int, Floats], None],
    jobs: int,
) -> None:
    """``keep`` gets a band of frequencies, a unit, and its PPC1 as (draw, slot, frequency), on any thread.

    The fields are read for a few blocks of parts at a time, so that memory does not grow with the session.
    """
    pool_of, blocks = reader.pairing.pool_of, shuffle.parts.blocks
    parts = Lending.of(shuffle, intervals).parts

    def add(
        grid: FieldGrid, lending: Lending, some: Draws, totals: dict[int, Array], band: Ints | None, unit: int
    ) -> None:
        """The ``band`` comes with its last parts."""
        totals[unit] = some.totals(_terms(grid.sums(unit, lending)[:, :, 0]), totals.get(unit))
        if band is not None:
            keep(band, unit, _ppc1(totals.pop(unit)))

    def step_of(
        narrow: PhaseReader, step: float, rows: Ints, totals: dict[int, Array], band: Ints | None
    ) -> tuple[list[Task], list[Task]]:
        lending, some = Lending.of_some(shuffle, intervals, rows), draws.of(rows)
        grid, reading = FieldGrid.unread(narrow, lending.parts, step)
        return reading, [partial(add, grid, lending, some, totals, band, unit) for unit in range(len(pool_of))]

    def steps() -> Iterator[tuple[list[Task], list[Task]]]:
        has_wide_bands = reader.pairing.averages_statistics
        for kind, alike in reader.in_bands(len(reader.frequencies)) if has_wide_bands else _whole_bands(reader, parts):
            step = alike.estimator.coherent_seconds.min()
            largest = max(_points(parts.take(block), step).sum() for block in blocks) * (pool_of.max() + 1)
            for band, narrow in alike.in_bands(min(_GRID_VALUES / largest, _TOTALS / (draws.count * pool_of.size))):
                totals: dict[int, Array] = {}
                at_once = max(_GRID_VALUES // (largest * len(band)), 1)
                firsts = range(0, len(blocks), at_once)
                for first in progress(firsts, "Shuffles", len(firsts)):
                    rows = np.concatenate(blocks[first : first + at_once])
                    yield step_of(narrow, step, rows, totals, kind[band] if first == firsts[-1] else None)

    in_rounds(steps(), jobs)

"""The sum of the LFP around each unit's spikes, on every channel."""

from collections.abc import Callable, Sequence

import numpy as np

from ndx_sync.measures.band_pass import BandPass
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.pieces import Piece, PieceFinder
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.parallel import thread_map


def sums_around_spikes(
    pairing: Pairing,
    units: Sequence[Unit],
    intervals: Intervals,
    rate: float,
    lags: Ints,
    band: BandPass | None,
    jobs: int,
) -> tuple[Floats, Floats]:
    """The sums as (set, unit, channel, lag), and the spikes in each as (set, unit, channel).

    The ``lags`` are in samples at this ``rate``, and series of another rate are left out.
    """
    fields = pairing.fields
    finder = PieceFinder(fields, lambda _: int(np.abs(lags).max()) + 1 + (band.margin if band else 0))
    sums = np.zeros((intervals.n_sets * len(units), len(fields.channels), len(lags)))
    counts = np.zeros(sums.shape[:2])
    wanted = np.asarray((pairing.members | pairing.references).any(axis=0))

    def load(piece: Piece) -> Floats:
        signal, whole = piece.read(), (0, piece.stop - piece.first)
        return band.filtered(lambda a, b: signal[:, a:b], *whole, whole).astype(np.float32) if band else signal

    def sum_block(spikes: Spikes) -> list[tuple[int, Ints, Floats, int]]:
        keys = intervals.sets[spikes.intervals] * len(units) + spikes.units
        pieces = finder.around(spikes.times, wanted)
        of_the_rate = (piece for piece in pieces if abs(piece.series.rate / rate - 1) <= 0.001)
        return [part for piece in of_the_rate for part in _sum_piece(piece, load, spikes.times, keys, lags)]

    stretches = Spikes.in_turn(intervals, units, "Averages")
    blocks = (spikes.take(block) for spikes in stretches for block in finder.blocks(spikes.times, 1 << 15))
    for parts in thread_map(sum_block, blocks, jobs):
        for row, channels, total, count in parts:
            sums[row, channels] += total
            counts[row, channels] += count
    return sums.reshape(intervals.n_sets, len(units), *sums.shape[1:]), counts.reshape(intervals.n_sets, len(units), -1)


def _sum_piece(
    piece: Piece, load: Callable[[Piece], Floats], times: Floats, keys: Ints, lags: Ints
) -> list[tuple[int, Ints, Floats, int]]:
    from ndx_sync.measures.phase_loops import sum_windows

    firsts = np.floor(piece.positions(times) + 0.5).astype(np.int64) + lags[0]
    fits = (firsts >= 0) & (firsts + len(lags) <= piece.stop - piece.first)
    if not fits.any():
        return []
    named, numbers, counts = np.unique(keys[piece.spikes][fits], return_inverse=True, return_counts=True)
    order, width = np.argsort(numbers, kind="stable"), len(piece.columns)
    samples, sums = np.ascontiguousarray(load(piece).T).ravel(), np.zeros((len(named), len(lags) * width))
    sum_windows(samples, firsts[fits][order] * width, numbers[order], np.zeros(sums.shape[1], np.float32), sums)
    return [
        (key, piece.columns, own.reshape(-1, width).T, count)
        for key, own, count in zip(named, sums, counts, strict=True)
    ]

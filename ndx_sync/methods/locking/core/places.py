"""Spikes that lie on one sample have the same windows. Where spikes outnumber samples, that saves most of the work."""

from dataclasses import dataclass, replace

import numpy as np

from ndx_sync.measures.padding import aligned_zeros, padded
from ndx_sync.measures.phase_windows import round_half_up
from ndx_sync.methods.locking.core.estimators import Estimator, WindowEstimator
from ndx_sync.methods.locking.core.pieces import Piece
from ndx_sync.support.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Places:
    """Spectra are taken at the first spike of each place, and ``turns`` carry the phases on to each spike."""

    firsts: Ints  # with the number of spikes at its end
    turns: Array  # (spike, part, padded frequency)
    pieces: list[Piece]  # whose `spikes` are places


def places_of(times: Floats, limits: Floats, pieces: list[Piece], estimator: Estimator) -> Places:
    count = len(estimator.frequencies)
    if isinstance(estimator, WindowEstimator) and len({(piece.series, piece.rate) for piece in pieces}) == 1:
        signal, bank = pieces[0].series.signal, estimator.bank(pieces[0].rate)
        positions = signal.index_of(times)
        nearest, is_first = round_half_up(positions), np.ones(len(times) + 1, bool)
        is_first[1:-1] = np.diff(nearest) != 0
        if estimator.stays_within_limits:
            room = np.clip(signal.timebase.index_spans(limits) - nearest[:, None], -bank.reach, bank.reach)
            is_first[1:-1] |= np.diff(room, axis=0).any(axis=1)
        is_first[[end for piece in pieces for end in (piece.spikes.start, piece.spikes.stop)]] = True
        firsts, place_of = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        later = (positions - positions[firsts[place_of[:-1]]]) * (not bank.rounds_spikes)
        moved = [replace(own, spikes=slice(place_of[own.spikes.start], place_of[own.spikes.stop])) for own in pieces]
        return Places(firsts, bank.turns(later[:, None]), moved)
    turns = aligned_zeros(len(times), 2, padded(count))
    turns[:, 0, :count] = 1
    return Places(np.arange(len(times) + 1), turns, pieces)

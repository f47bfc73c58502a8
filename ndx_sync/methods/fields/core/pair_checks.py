"""The checks of a pair of channels that its spectra alone can answer."""

import math
from collections.abc import Collection

import numpy as np

from ndx_sync.measures.cross_spectra import FieldSynchrony
from ndx_sync.measures.delays import fit_delay
from ndx_sync.measures.mains import lines_in_view
from ndx_sync.store.reading.fields import Fields
from ndx_sync.support.arrays import Bools, Complexes, Floats, Ints

_FILTER_SAMPLES = 3
_LONGEST_DELAY = 0.0012  # one sample at 1 kHz, with some room. No synapse is faster
_LOWEST_FREQUENCY = 15.0  # slower waves truly travel
_LEAST_SPAN = 4.0  # the highest coherent frequency over the lowest
_CLEARLY_COHERENT = 8.0  # times the squared coherence of chance
_CLEAR_DELAY, _CLEAR_IN_A_THIRD = 6.0, 3.0  # standard errors
_UNSEEN_HUM = 0.1  # the WPLI up to which hum can go unfound on the channels themselves
_PAIRS_AT_ONCE = 2048


def longest_delays(fields: Fields, pairs: Ints) -> Floats:
    """For each pair, the longest delay in seconds that the equipment is taken to make.

    A series that was downsampled has had a filter of its own, which can delay it by a few of its samples.
    """
    slowest = {
        channel: series.rate for series in sorted(fields.series, key=lambda s: -s.rate) for channel in series.channels
    }
    rates = np.sort(np.array([slowest[channel] for channel in fields.channels])[pairs], axis=1)
    return np.maximum(np.where(rates[:, 1] > 1.01 * rates[:, 0], _FILTER_SAMPLES / rates[:, 0], 0), _LONGEST_DELAY)


def channel_delays(synchrony: FieldSynchrony, frequencies: Floats, longest: Floats) -> Floats:
    """The delay in seconds of each pair whose coherency is that of a copy delayed by up to ``longest``; else NaN.

    A copy's phase grows in proportion to the frequency, over a wide band. The lag of a rhythm holds in its own band
    only. So the low, middle and high third of the coherent frequencies must all give the same short delay.
    """
    delays, high = np.full(len(longest), np.nan), frequencies >= _LOWEST_FREQUENCY
    for first in range(0, len(delays) if high.sum() >= 6 else 0, _PAIRS_AT_ONCE):
        rows = slice(first, first + _PAIRS_AT_ONCE)
        coherency = np.nan_to_num(synchrony.real_coherency[rows, high] + 1j * synchrony.imaginary_coherency[rows, high])
        delays[rows] = _delays_of_copies(coherency, frequencies[high], synchrony.n_segments[rows, high], longest[rows])
    return delays


def _delays_of_copies(coherency: Complexes, frequencies: Floats, counts: Ints, longest: Floats) -> Floats:
    is_coherent = np.abs(coherency) ** 2 > np.minimum(_CLEARLY_COHERENT / np.maximum(counts, 1), 0.8)
    delays, shares = np.full(len(coherency), np.nan), np.cumsum(is_coherent, axis=1) - 0.5
    shares /= np.maximum(is_coherent.sum(axis=1, keepdims=True), 1)
    lowest, highest = (frequencies[(shares > share).argmax(axis=1)] for share in (0.03, 0.9))
    rows = np.flatnonzero((is_coherent.sum(axis=1) >= 6) & (1.1 * highest >= _LEAST_SPAN * lowest))
    coherent, rough = coherency[rows] * is_coherent[rows], np.zeros(len(rows))
    for row in np.flatnonzero(longest[rows] * frequencies[-1] > 0.25):  # whose phase may have gone round the circle
        tried = np.linspace(-1, 1, 16 * math.ceil(longest[rows[row]] * frequencies[-1]) + 1) * longest[rows[row]]
        rough[row] = tried[np.abs((np.exp(-2j * np.pi * np.outer(tried, frequencies)) @ coherent[row]).real).argmax()]
        coherent[row] *= np.exp(-2j * np.pi * rough[row] * frequencies)
    rest, weight = fit_delay(coherent, frequencies, counts[rows])
    delay = rough + rest
    is_copy = (np.abs(delay) <= longest[rows]) & (delay**2 * weight > _CLEAR_DELAY**2)
    for third in range(3):
        rest, part_weight = fit_delay(coherent * (np.floor(3 * shares[rows]) == third), frequencies, counts[rows])
        part = rough + rest
        error = 1 / np.sqrt(part_weight)
        is_copy &= np.abs(part - delay) < 0.3 * np.abs(delay) + 3 * error
        is_copy &= part * np.sign(delay) > _CLEAR_IN_A_THIRD * error
    delays[rows[is_copy]] = delay[is_copy]
    return delays


def peaks_at_mains(
    significant: Floats, effect: Floats, frequencies: Floats, reach: float, seen: Collection[float]
) -> Bools:
    """The rows whose largest ``significant`` value is a narrow peak of the ``effect`` at a line of the mains.

    That is hum too weak to be found on a channel, or too unsteady to be taken off whole. Both are (row, frequency).
    A line shows within ``reach`` Hz, and ``seen`` are those found on the channels. At any other, a large peak is a true
    rhythm, such as gamma at 60 Hz in a country with mains of 50.
    """
    peak = frequencies[np.nan_to_num(significant, nan=-np.inf).argmax(axis=1)]
    is_hum = np.zeros(len(effect), bool)
    for mains, line in lines_in_view(frequencies[-1]):
        distance = np.abs(frequencies - line)
        beside = (distance > reach + 0.5) & (distance <= 2 * reach + 2)
        rows = np.flatnonzero(np.isfinite(significant).any(axis=1) & (np.abs(peak - line) <= reach / 2 + 0.01))
        if beside.any() and len(rows):
            height = np.nanmax(significant[rows], axis=1)
            is_possible = (mains in seen) | ((height < _UNSEEN_HUM) & (not seen))
            is_hum[rows] |= is_possible & (np.nan_to_num(effect[rows][:, beside]).mean(axis=1) < 0.2 * height)
    return is_hum

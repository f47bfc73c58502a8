"""Undoing the offsets with which a probe samples its channels in turn.

The electrodes' column `inter_sample_shift` gives each offset as a share of one sampling period. But the column stays
as it is when the signal is corrected or downsampled, and undoing an offset that is not there would make the very lag
that it is meant to remove. So the column is first checked against the delays in the signal.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ndx_sync.measures.delays import SHIFT_REACH, measure_delays, shifted
from ndx_sync.store.reading.series import Series
from ndx_sync.support.arrays import Array, Floats

_WINDOWS, _WINDOW_SAMPLES = 48, 1024
_MOST_CHANNELS = 64
_SURE_WITHIN = 0.05  # the standard error of the share of the stated offsets that the signal has
_AS_STATED_FROM = 0.8
_NEGLIGIBLE = 0.03


class SamplingOffsets:
    """``stated`` has the offsets of a series' columns, in samples."""

    def __init__(self, signal: Series, stated: Mapping[int, float]) -> None:
        self._signal = signal
        self.stated = {column: offset for column, offset in stated.items() if abs(offset) <= 1}
        if len(set(self.stated.values())) < 2:
            self.stated = {}

    @cached_property
    def share(self) -> float:
        """The share of the stated offsets that is undone: all, unless the signal clearly has less of them."""
        if not self.stated:
            return 0
        measured, error = self._signal.derived.get((self._signal, "sampling offsets"), self._measure).tolist()
        if not (error < _SURE_WITHIN and -4 * _SURE_WITHIN < measured < _AS_STATED_FROM):
            return 1
        return round(float(measured), 3) if measured > max(_NEGLIGIBLE, 3 * error) else 0

    def _measure(self) -> Array:
        """The slope of the delays between neighbouring channels against their stated ones, and its standard error."""
        columns = list(self.stated)[:_MOST_CHANNELS]
        stretches = self._signal.timebase.stretches.tolist()
        firsts = [at for start, stop in stretches for at in range(start, stop - _WINDOW_SAMPLES, _WINDOW_SAMPLES)]
        expected = np.diff([self.stated[column] for column in columns])
        if len(firsts) < 4 or not expected.any():
            return np.array([1, np.inf])
        chosen = firsts[:: -(-len(firsts) // _WINDOWS)]
        windows = np.stack([self._signal.read(first, first + _WINDOW_SAMPLES, columns) for first in chosen])
        delays, weights = measure_delays(windows)
        if not (information := weights @ expected**2) > 0:
            return np.array([1, np.inf])
        slope = weights @ (expected * delays) / information
        scatter = weights @ (delays - slope * expected) ** 2 / max(len(delays) - 1, 1)
        return np.array([slope, np.sqrt(max(scatter, 1) / information)])

    def read_aligned(self, read: Callable[[int, int], Floats], first: int, stop: int, columns: Sequence[int]) -> Floats:
        """``read(first, stop)`` of those columns, as if all had been sampled at the series' own times."""
        if not self.share or stop == first:
            return read(first, stop)
        low, high = max(first - SHIFT_REACH, 0), min(stop + SHIFT_REACH, self._signal.n_samples)
        lacking = (low - first + SHIFT_REACH, stop + SHIFT_REACH - high)
        offsets = [self.share * self.stated.get(column, 0) for column in columns]
        return shifted(np.pad(read(low, high), [(0, 0), lacking], mode="edge"), offsets)

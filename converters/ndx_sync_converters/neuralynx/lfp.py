"""An LFP from a wideband signal: a symmetric anti-alias filter, so no phase moves, that never crosses a gap."""

import itertools
from functools import cached_property

import numpy as np

from ndx_sync.support.arrays import Array, Ints
from ndx_sync_converters.neuralynx.continuous import Signal

# With these the gain is 1 within 0.02% up to 0.3 of the new rate, and under -75 dB from its Nyquist frequency on.
_REACH = 14
_CUTOFF = 0.4
_BETA = 8.0
_BLOCK = 16384


class Decimated:
    """Every ``factor``-th sample of each stretch, filtered, as counts on the wideband signal's scale."""

    def __init__(self, signal: Signal, rate: float) -> None:
        self._signal = signal
        self.factor = max(2, round(signal.times.rate / rate))
        self._stretches = signal.times.stretches
        self._firsts = np.r_[0, np.cumsum(-(-np.diff(self._stretches)[:, 0] // self.factor))]
        self.n_samples = int(self._firsts[-1])
        self.rate = signal.times.rate / self.factor

    @property
    def filtering(self) -> str:
        taps = 2 * _REACH * self.factor + 1
        return f"Zero-phase Kaiser FIR low-pass of {taps} taps at {_CUTOFF * self.rate:.5g} Hz, within each stretch"

    @cached_property
    def _phases(self) -> Array:
        """The taps, one row for each output sample that a row of input contributes to."""
        lags = np.arange(-_REACH * self.factor, _REACH * self.factor + 1)
        taps = np.sinc(2 * _CUTOFF * lags / self.factor) * np.kaiser(len(lags), _BETA)
        return np.pad(taps / taps.sum(), (0, self.factor - 1)).reshape(-1, self.factor).astype(np.float32)

    def wideband_index(self, samples: Ints) -> Ints:
        stretch = np.searchsorted(self._firsts, samples, side="right") - 1
        return np.asarray(self._stretches[stretch, 0] + (samples - self._firsts[stretch]) * self.factor)

    def read(self, first: int, stop: int, columns: slice) -> Array:
        inner = self._firsts[(self._firsts > first) & (self._firsts < stop)]
        cuts = np.unique(np.r_[np.arange(first, stop, _BLOCK), inner, stop])
        return np.concatenate([self._piece(low, high, columns) for low, high in itertools.pairwise(cuts)])

    def _piece(self, first: int, stop: int, columns: slice) -> Array:
        begin, end = self._stretches[np.searchsorted(self._firsts, first, side="right") - 1]
        count, centre = stop - first, int(self.wideband_index(np.array([first]))[0])
        low, high = centre - _REACH * self.factor, centre + (count + _REACH) * self.factor
        counts = self._signal.read(max(low, begin), min(high, end), columns)
        margins = (max(begin - low, 0), max(high - end, 0))
        filtered = np.empty((count, counts.shape[1]), np.int16)
        for column, channel in enumerate(self._signal.channels[columns]):
            # A mirror image continues the level without handing one noisy edge sample a large weight.
            samples = np.pad(counts[:, column].astype(np.float32), margins, mode="reflect")
            partial = self._phases @ samples.reshape(-1, self.factor).T
            total = sum(partial[lag, lag : lag + count] for lag in range(len(partial)))
            limit = min(channel.files[0].header.positive("ADMaxValue") or 32767, 32767)
            # Filtering would round off a clipped stretch, and the analyses could no longer leave it out.
            own = samples[_REACH * self.factor :: self.factor][:count]
            filtered[:, column] = np.where(np.abs(own) >= limit, own, np.clip(np.rint(total), -limit, limit))
        return filtered

"""Whether, where and when spikes show in the wideband signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import name_key
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder

LOWEST_RATE = 10_000
_LOWEST_HIGH_CUT = 2000
# Seconds: around a spike's time, and of the moving mean that is taken off to leave the spikes.
_REACH, _SMOOTHING = 0.003, 0.002
# In standard errors. Noise alone gets there about once in 50,000 looks at a tetrode.
SURE = 5.5
_SIGMAS_IN_A_MAD, _ERROR_OF_A_MEDIAN = 1.4826, 1.2533
_QUIETEST = 0.5  # counts
_THRESHOLD = 3.5
_BIN = 500.0  # microseconds
_SEARCHED_SECONDS, _SEARCHED_SPIKES, _MOST_PAIRS = (4.0, 60.0), 60, 20_000_000
_FEWEST_FOUND = 10


@dataclass(frozen=True)
class Sighting:
    """The largest deflection of the median of ``count`` cut-outs: its ``size`` in the noise's standard deviations, and
    its ``lag`` after the spikes' times, in seconds."""

    group: str
    count: int
    size: float = 0.0
    lag: float = 0.0

    @property
    def certainty(self) -> float:
        return float(self.size * np.sqrt(self.count) / _ERROR_OF_A_MEDIAN)

    @property
    def is_sure(self) -> bool:
        return self.certainty >= SURE


class Evidence:
    def __init__(self, folder: Folder, layout: Layout) -> None:
        self._folder, self._layout = folder, layout

    @cached_property
    def wires(self) -> dict[str, list[tuple[Signal, list[int]]]]:
        """For each group, its channels that can show a spike."""
        found: dict[str, dict[Signal, list[int]]] = {}
        for signal in (signal for signal in self._folder.signals if signal.times.rate >= LOWEST_RATE):
            for column, channel in enumerate(signal.channels):
                if (channel.files[0].header.cut("high") or np.inf) >= _LOWEST_HIGH_CUT:
                    found.setdefault(self._layout.groups[channel.name], {}).setdefault(signal, []).append(column)
        return {group: list(own.items()) for group, own in found.items()}

    def group_of(self, tetrode: str) -> str | None:
        return next((group for group in self.wires if name_key(group) == name_key(tetrode)), None)

    def n_wires(self, group: str) -> int:
        return len({signal.channels[column].name for signal, columns in self.wires[group] for column in columns})

    def is_listed(self, group: str) -> bool:
        """A channel that the session file puts on no tetrode is a group by itself."""
        return self._layout.groups.get(group) != group

    def covered(self, clock: Floats, group: str | None) -> Floats:
        """The spikes at whose times there is signal."""
        signals = {signal for own in ([group] if group else self.wires) for signal, _ in self.wires[own]}
        recorded = spans.union(*(signal.times.spans(0) * 1e6 for signal in signals))
        return clock[spans.contains(recorded, clock)]

    def sighting(self, clock: Floats, group: str) -> Sighting:
        best = Sighting(group, 0)
        for signal, columns in self.wires[group]:
            rate = signal.times.rate
            reach, width = round(_REACH * rate), round(_SMOOTHING * rate) | 1
            cuts = _without_slow(signal.cut_outs(clock, reach + width // 2, 2 * reach + width, columns), width)
            if len(cuts) > 1:
                typical = np.median(cuts, axis=0)
                noise = _SIGMAS_IN_A_MAD * np.median(np.abs(cuts - typical)[:, ::4], axis=(0, 1))
                sizes = (np.abs(typical) / np.maximum(noise, _QUIETEST)).max(axis=1)
                own = Sighting(group, len(cuts), float(sizes.max()), (int(sizes.argmax()) - reach) / rate)
                best = max(best, own, key=lambda one: (one.certainty, one.count))
        return best

    def everywhere(self, clock: Floats) -> list[Sighting]:
        """The strongest first."""
        return sorted((self.sighting(clock, group) for group in self.wires), key=lambda one: -one.size)

    def offset(self, clock: Floats, group: str, near: float) -> float | None:
        """Seconds by which the spikes show later than their times, in the signal around the reading ``near``.

        The peaks of a short stretch are set against the whole train, so no offset is too large to be found.
        """
        seconds = float(np.clip(_SEARCHED_SPIKES * np.ptp(clock) / 1e6 / len(clock), *_SEARCHED_SECONDS))
        for peaks in self._peaks(group, near, seconds):
            train = clock[np.sort(np.argsort(np.abs(clock - near))[: _MOST_PAIRS // len(peaks)])]
            bins, counts = np.unique(np.rint((peaks[:, None] - train) / _BIN), return_counts=True)
            for shift in bins[np.argsort(-counts, kind="stable")[:3]] * _BIN:
                moved = train + shift
                seen = self.sighting(moved[(moved >= peaks[0] - _BIN) & (moved <= peaks[-1] + _BIN)][:200], group)
                if seen.count >= _FEWEST_FOUND and seen.is_sure and seen.size >= _THRESHOLD / 2:
                    return float(shift / 1e6 + seen.lag)
        return None

    def _peaks(self, group: str, near: float, seconds: float) -> Iterator[Floats]:
        for signal, columns in self.wires[group]:
            times = signal.times
            length, width = min(round(seconds * times.rate), times.n_samples), round(_SMOOTHING * times.rate) | 1
            record = min(int(np.searchsorted(times.starts, near - times.base)), len(times.starts) - 1)
            first = int(np.clip(times.firsts[record] - length // 2, 0, times.n_samples - length))
            fast = np.abs(_without_slow(signal.read(first, first + length, columns)[None], width)[0])
            if len(fast) > width:
                from scipy.signal import find_peaks

                sizes = (fast / np.maximum(_SIGMAS_IN_A_MAD * np.median(fast, axis=0), _QUIETEST)).max(axis=1)
                peaks = find_peaks(sizes, height=_THRESHOLD, distance=width // 2)[0]
                peaks = np.sort(peaks[np.argsort(-sizes[peaks])[: round(100 * seconds)]])
                if len(peaks):
                    yield times.base + times.seconds(first + width // 2 + peaks, times.base) * 1e6


def _without_slow(cuts: Array, width: int) -> Floats:
    """Of (cut, sample, wire): each sample less the mean around it, but for half a ``width`` at either end."""
    sums = np.cumsum(np.pad(cuts, ((0, 0), (1, 0), (0, 0))), axis=1, dtype=np.int64)
    means = (sums[:, width:] - sums[:, :-width]).astype(np.float32) / width
    return np.asarray(cuts[:, width // 2 : width // 2 + means.shape[1]] - means)

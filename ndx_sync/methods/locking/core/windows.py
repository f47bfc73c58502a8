"""Windows that slide along the time from an event."""

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.spike_counts import rounded, spikes_and_seconds
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Array, Floats, Ints


class Windows:
    """Windows as runs of the bins between all their edges, so that each spike is added once."""

    def __init__(self, centres: Floats, width: float, limits: tuple[float, float] | None) -> None:
        self.spans = rounded(centres[:, None] + np.array([-0.5, 0.5]) * width)
        if limits:
            self.spans = np.clip(self.spans, *limits)
        self.edges, borders = np.unique(self.spans, return_inverse=True)
        self._borders, self.n_bins = borders.reshape(-1, 2), len(self.edges) - 1

    def bin_of(self, latencies: Floats) -> Ints:
        return np.clip(np.searchsorted(self.edges, latencies, side="right") - 1, 0, self.n_bins - 1)

    def totals(self, by_bin: Array) -> Array:
        """From (any, bin, ...) to (any, window, ...)."""
        running = np.zeros((len(by_bin), self.n_bins + 1, *by_bin.shape[2:]), by_bin.dtype)
        for at in range(self.n_bins):  # several times faster than cumsum along this axis
            np.add(running[:, at], by_bin[:, at], out=running[:, at + 1])
        totals = running.take(self._borders[:, 1], axis=1)
        totals -= running.take(self._borders[:, 0], axis=1)
        return totals

    def members(self, latencies: Floats) -> list[Ints]:
        return [np.flatnonzero((latencies >= start) & (latencies < stop)) for start, stop in self.spans]

    def rates(self, unit: Unit, part: Intervals, invalid_times: Floats) -> Floats:
        ranges = np.clip(part.origins[:, None, None] + self.spans, part.spans[:, :1, None], part.spans[:, 1:, None])
        counts, seconds = spikes_and_seconds(unit, ranges, invalid_times)
        return ratio(counts.sum(axis=0), seconds.sum(axis=0))

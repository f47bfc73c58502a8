"""Windows that slide along the time from an event."""

import math

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.spike_counts import rounded, spikes_and_seconds
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Array, Floats, Ints

_COLUMNS_AT_ONCE = 128


class Windows:
    """Windows as runs of the bins between all their edges, so that each spike is added once."""

    def __init__(self, centres: Floats, width: float, limits: tuple[float, float] | None) -> None:
        self.spans = rounded(centres[:, None] + np.array([-0.5, 0.5]) * width)
        if limits:
            self.spans = np.clip(self.spans, *limits)
        self.edges, borders = np.unique(self.spans, return_inverse=True)
        self.borders, self.n_bins = borders.reshape(-1, 2), len(self.edges) - 1

    def bin_of(self, latencies: Floats) -> Ints:
        return np.clip(np.searchsorted(self.edges, latencies, side="right") - 1, 0, self.n_bins - 1)

    def totals(self, by_bin: Array) -> Array:
        """From (any, bin, ...) to (any, window, ...)."""
        from ndx_sync.measures.phase_loops import sum_runs

        if by_bin.shape[1] != self.n_bins:
            raise IndexError("these are the bins of other windows")
        totals = np.empty((len(by_bin), len(self.borders), *by_bin.shape[2:]), by_bin.dtype)
        values, out = (
            own.reshape(*own.shape[:2], math.prod(own.shape[2:])) for own in (np.ascontiguousarray(by_bin), totals)
        )
        sum_runs(values, self.borders, np.zeros((self.n_bins + 1, _COLUMNS_AT_ONCE), by_bin.dtype), out)
        return totals

    def members(self, latencies: Floats) -> list[Ints]:
        return [np.flatnonzero((latencies >= start) & (latencies < stop)) for start, stop in self.spans]

    def rates(self, unit: Unit, part: Intervals, invalid_times: Floats) -> Floats:
        ranges = np.clip(part.origins[:, None, None] + self.spans, part.spans[:, :1, None], part.spans[:, 1:, None])
        counts, seconds = spikes_and_seconds(unit, ranges, invalid_times)
        return ratio(counts.sum(axis=0), seconds.sum(axis=0))

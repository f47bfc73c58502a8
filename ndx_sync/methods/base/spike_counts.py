"""Counting spikes in ranges of time, to the nanosecond."""

from __future__ import annotations

import numpy as np

from ndx_sync.store.reading.units import Unit
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints

_DIGITS = 9  # times are compared to the nanosecond, so that rounding does not move a spike across an edge


def rounded(seconds: Floats) -> Floats:
    return np.round(seconds, _DIGITS)


def index_ranges(times: Floats, ranges: Floats) -> Ints:
    """The slices of sorted ``times`` that lie in half-open ``ranges`` (..., 2)."""
    return np.searchsorted(times, ranges - 0.5 * 10.0**-_DIGITS)


def numbered(counts: Ints) -> tuple[Ints, Ints]:
    """For ``counts[i]`` items of each i: every item's i, and its place among those."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def spikes_and_seconds(unit: Unit, ranges: Floats, invalid_times: Floats) -> tuple[Ints, Floats]:
    """What a firing rate is made of in each of the ``ranges`` (..., 2): only observed, valid time counts."""
    watched = spans.subtract(unit.observed, invalid_times)
    first, stop = np.searchsorted(unit.times, watched).T
    kept = [unit.times[low:high] for low, high in zip(first, stop, strict=True)]
    counts = np.diff(index_ranges(kept[0] if len(kept) == 1 else np.concatenate([[], *kept]), ranges))[..., 0]
    if not len(watched):
        return counts, np.zeros(counts.shape)
    watched = np.clip(watched, -1e12, 1e12)
    elapsed = np.cumsum(np.column_stack([np.zeros(len(watched)), watched[:, 1] - watched[:, 0]]))
    return counts, np.diff(np.interp(ranges, watched.ravel(), elapsed))[..., 0]

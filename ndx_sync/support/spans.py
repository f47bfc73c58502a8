"""Sets of half-open spans [start, stop), as arrays of shape (n, 2)."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support.arrays import Array, Bools, Floats, Ints


def as_spans(spans: ArrayLike) -> Floats:
    return np.asarray(spans, dtype=np.float64).reshape(-1, 2)


def union(*sets: ArrayLike) -> Floats:
    """Sorted, disjoint spans that cover the same points; touching ones are joined."""
    spans = np.concatenate([as_spans([]), *map(as_spans, sets)])
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def overlaps(first: Floats, second: Floats) -> tuple[Floats, Ints, Ints]:
    """The common pieces of two sorted, disjoint sets, and the row in each that a piece comes from."""
    low = np.searchsorted(second[:, 1], first[:, 0], side="right")
    counts = np.maximum(np.searchsorted(second[:, 0], first[:, 1], side="left") - low, 0)
    in_first = np.repeat(np.arange(len(first)), counts)
    in_second = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
    starts = np.maximum(first[in_first, 0], second[in_second, 0])
    stops = np.minimum(first[in_first, 1], second[in_second, 1])
    kept = stops > starts
    return np.column_stack([starts, stops])[kept], in_first[kept], in_second[kept]


def intersect(first: ArrayLike, second: ArrayLike) -> Floats:
    """What lies in both sorted, disjoint sets. Spans that touch stay separate."""
    return overlaps(as_spans(first), as_spans(second))[0]


def subtract(spans: ArrayLike, removed: ArrayLike) -> Floats:
    """The sorted, disjoint ``spans`` without whatever ``removed`` covers."""
    return intersect(spans, np.r_[-np.inf, union(removed).ravel(), np.inf])


def span_of(spans: Floats, times: ArrayLike) -> Ints:
    """For each time the row of the sorted, disjoint ``spans`` that holds it, or -1."""
    row = np.searchsorted(spans[:, 0], np.asarray(times), side="right") - 1
    return np.where(np.asarray(times) < np.r_[spans[:, 1], -np.inf][row], row, -1)


def contains(spans: Floats, times: ArrayLike) -> Bools:
    return span_of(spans, times) >= 0


def duration(spans: Floats) -> float:
    return float(np.sum(spans[:, 1] - spans[:, 0]))


def true_runs(mask: Array) -> Ints:
    """The index spans over which a one-dimensional mask is true."""
    return np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False)).reshape(-1, 2)

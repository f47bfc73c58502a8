"""Sentences that sum a result up."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ndx_sync.measures.locking import mean_where_known
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array, Bools, Floats


def tally(labels: Iterable[str]) -> str:
    return ", ".join(f"{count} {label}" for label, count in Counter(labels).most_common())


def largest_mean(result: Result, values: Floats, groups: Array, rows: Bools) -> list[tuple[str, float, Floats]]:
    """For each group: the frequency at which the mean of its ``rows`` is largest, and their values there."""
    found = []
    for group in sorted(set(groups[rows])):
        own = values[rows & (groups == group)]
        if np.isfinite(own).any():
            at = int(np.nanargmax(mean_where_known(own, axis=0)))
            found.append((str(group), float(result.coordinates("frequency")[at]), own[np.isfinite(own[:, at]), at]))
    return found


def fullest_epoch(result: Result, counts: str) -> str:
    """Noise would win a choice by the largest value."""
    return str(max(dict.fromkeys(result["epoch"]), key=lambda epoch: result[counts][result["epoch"] == epoch].sum()))

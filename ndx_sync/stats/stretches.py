"""Runs of significant points along the last axis."""

import numpy as np

from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Bools, Floats, Ints


def _run_so_far(mask: Bools) -> Ints:
    places = np.arange(1, mask.shape[-1] + 1)
    return np.asarray(places - np.maximum.accumulate(np.where(mask, 0, places), axis=-1))


def _run_lengths(mask: Bools) -> Ints:
    """For each true point the length of its run, and 0 elsewhere."""
    return np.where(mask, _run_so_far(mask) + _run_so_far(mask[..., ::-1])[..., ::-1] - 1, 0)


def in_long_runs(mask: Bools, length: int) -> Bools:
    """The true points that lie in a run of at least ``length``."""
    return np.asarray(mask & (_run_lengths(mask) >= length))


def run_p(statistic: Floats, alpha: float) -> tuple[Ints, Floats]:
    """For each point of the data, the length of its run of pointwise p < alpha, and that length's p over all times.

    ``statistic`` is (draw, ..., time), draw 0 being the data. The p is NaN where the data have no value at any time.
    """
    filled = np.nan_to_num(statistic, nan=-np.inf)
    on_top = int(np.ceil(alpha * len(filled))) - 1
    above = filled > np.partition(filled, len(filled) - on_top - 1, axis=0)[len(filled) - on_top - 1]
    lengths, longest = _run_lengths(above[0]), _run_so_far(above[1:]).max(axis=-1, keepdims=True).astype(np.float64)
    p = permutation_p(lengths, np.broadcast_to(longest, above[1:].shape))
    return lengths, np.where(np.isfinite(statistic[0]).any(axis=-1, keepdims=True), p, np.nan)

"""Runs of significant points along the last axis."""

import numpy as np

from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Bools, Floats, Ints


def _run_so_far(mask: Bools) -> Ints:
    places = np.arange(1, mask.shape[-1] + 1)
    return np.asarray(places - np.maximum.accumulate(np.where(mask, 0, places), axis=-1))


def in_long_runs(mask: Bools, length: int) -> Bools:
    """The true points that lie in a run of at least ``length``."""
    return np.asarray(mask & (_run_so_far(mask) + _run_so_far(mask[..., ::-1])[..., ::-1] - 1 >= length))


def longest_run_p(statistic: Floats, alpha: float) -> Floats:
    """``statistic`` is (draw, ..., time), draw 0 being the data. The p of its longest run of pointwise p < alpha."""
    filled = np.nan_to_num(statistic, nan=-np.inf)
    on_top = int(np.ceil(alpha * len(filled))) - 1
    threshold = np.partition(filled, len(filled) - on_top - 1, axis=0)[len(filled) - on_top - 1]
    longest = _run_so_far(filled > threshold).max(axis=-1).astype(np.float64)
    return np.where(np.isfinite(statistic[0]).any(axis=-1), permutation_p(longest[0], longest[1:]), np.nan)

"""Whether like cells lie together."""

import numpy as np

from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Array, Bools


def clustering_test(
    flags: Bools, groups: Array, draws: int, rng: np.random.Generator, strata: Array | None = None
) -> tuple[float, float]:
    """Pearson's chi-squared of flags by group, with a p from shuffling the flags (within ``strata``).

    A tetrode has too few cells for the chi-squared distribution to hold.
    """
    names, member = np.unique(groups, return_inverse=True)
    if len(names) < 2 or flags.all() or not flags.any():
        return np.nan, np.nan
    shuffled = np.tile(flags.astype(np.float64), (draws + 1, 1))
    for own in [np.ones(len(flags), bool)] if strata is None else [strata == one for one in np.unique(strata)]:
        shuffled[1:, own] = rng.permuted(shuffled[1:, own], axis=1)
    expected = np.bincount(member) * flags.mean()
    found = shuffled @ (member[:, None] == np.arange(len(names)))
    statistic = ((found - expected) ** 2 / expected).sum(axis=1) / (1 - flags.mean())
    return float(statistic[0]), float(permutation_p(statistic[0], statistic[1:]))

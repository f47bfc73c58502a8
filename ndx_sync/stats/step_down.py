"""Korn's step-down permutation test: the maximum statistic controls the error over all frequencies together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Floats


@dataclass(frozen=True)
class StepDown:
    """For each point: the mean (or the difference of means), its t, and the p corrected for all points."""

    effect: Floats
    statistic: Floats
    p: Floats


def step_down_p(observed: Floats, null: Floats) -> Floats:
    """Each point is set against the maximum, in each draw, over itself and all points weaker than it."""
    known = np.flatnonzero(~np.isnan(observed))
    order = known[np.argsort(observed[known], kind="stable")]
    maxima = np.maximum.accumulate(np.nan_to_num(null[:, order], nan=-np.inf), axis=1)
    p = np.full(len(observed), np.nan)
    p[order] = np.maximum.accumulate(permutation_p(observed[order], maxima)[::-1])[::-1]
    return p


def korn_test(a: ArrayLike, b: ArrayLike | None = None, *, draws: int = 5000, seed: int = 0) -> StepDown:
    """A two-sided test at every point of ``a`` (sample, point), NaN for missing values (Korn et al. 2004).

    With ``b`` (sample, point), of two independent groups, by shuffling their labels ``draws`` times. Without, of paired
    differences against zero, by flipping their signs, which assumes that they are symmetric.

    Returns ``effect`` (the mean, or a less b), ``statistic`` (t) and ``p``, corrected for all points; each is (point,).
    """
    first = np.asarray(a, dtype=np.float64)
    data = first if b is None else np.concatenate([first, np.asarray(b, dtype=np.float64)])
    if data.ndim != 2:
        raise InputError("the values are not a matrix", remedy="Give (sample, point).")
    known, rng = np.isfinite(data).astype(np.float64), np.random.default_rng(seed)
    values = np.where(known > 0, data, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        if b is None:
            signs = np.vstack([np.ones(len(data)), rng.choice([-1.0, 1.0], (draws, len(data)))])
            count = known.sum(axis=0)
            effect = signs @ values / count
            error = np.maximum((values**2).sum(axis=0) / count - effect**2, 0) / (count - 1)
        else:
            in_a = np.tile((np.arange(len(data)) < len(first)).astype(np.float64), (draws + 1, 1))
            in_a[1:] = rng.permuted(in_a[1:], axis=1)
            effect, error = np.zeros((2, draws + 1, data.shape[1]))
            for sign, group in ((1, in_a), (-1, 1 - in_a)):
                count = group @ known
                mean = group @ values / count
                effect += sign * mean
                error += np.maximum(group @ values**2 / count - mean**2, 0) / (count - 1)
        t = effect / np.sqrt(error)
    return StepDown(effect[0], t[0], step_down_p(np.abs(t[0]), np.abs(t[1:])))

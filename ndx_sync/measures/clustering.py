"""Splitting cells in two."""

import warnings

import numpy as np

from ndx_sync.support.arrays import Floats


def dip_p(values: Floats) -> float:
    """Hartigan's test of a single mode; NaN with under four values."""
    from diptest import diptest

    known = values[np.isfinite(values)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of sample sizes beyond its table, where it extrapolates
        return float(diptest(known)[1]) if len(known) >= 4 else np.nan


def two_means_cut(values: Floats) -> float:
    """The border that leaves the least variance within the two sides, found by trying every one."""
    ordered = np.sort(values[np.isfinite(values)])
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return float(ordered[between.argmax() : between.argmax() + 2].mean())


def fuzzy_membership(values: Floats) -> Floats:
    """Each value's membership, 0 to 1, of the higher of two fuzzy c-means clusters (exponent 2)."""
    centres = np.array([values.min(), values.max()])
    for _ in range(200):
        distances = (values[:, None] - centres) ** 2 + 1e-300
        memberships = distances[:, ::-1] / distances.sum(axis=1, keepdims=True)
        centres = values @ memberships**2 / (memberships**2).sum(axis=0)
    return np.asarray(memberships[:, 1])

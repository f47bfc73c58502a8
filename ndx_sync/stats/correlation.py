"""Correlations that pass over missing values."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support.arrays import Floats


def linear_trend(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """The least-squares slope and Pearson's r along the last axis; NaN with under three points or no spread."""
    across, along = np.broadcast_arrays(np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64))
    known = np.isfinite(across) & np.isfinite(along)
    count = known.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        dx, dy = (
            np.where(known, v - np.sum(v, axis=-1, where=known, keepdims=True) / count, 0) for v in (across, along)
        )
        product = np.where(count[..., 0] >= 3, (dx * dy).sum(axis=-1), np.nan)
        return product / (dx**2).sum(axis=-1), product / np.sqrt((dx**2).sum(axis=-1) * (dy**2).sum(axis=-1))


def spearman(x: ArrayLike, y: ArrayLike) -> Floats:
    """Rank correlation along the last axis."""
    from scipy.stats import rankdata

    across, along = np.broadcast_arrays(np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64))
    known = np.isfinite(across) & np.isfinite(along)
    ranks = (np.where(known, rankdata(np.where(known, v, np.inf), axis=-1), np.nan) for v in (across, along))
    return linear_trend(*ranks)[1]

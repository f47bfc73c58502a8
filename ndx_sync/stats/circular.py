"""Means of angles, and whether groups differ in them."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.stats.resampling import bootstrap_weights
from ndx_sync.support.arrays import Floats


def mean_angle(angles: Floats, draws: int, rng: np.random.Generator) -> tuple[float, float, float]:
    """The circular mean in (-pi, pi], and the ends of its 95% bootstrap interval, which may pass beyond pi."""
    vectors = np.exp(1j * angles)
    mean = float(np.angle(vectors.sum()))
    if len(angles) < 3:
        return mean, np.nan, np.nan
    deviations = np.angle(bootstrap_weights(np.arange(len(angles)), draws, rng) @ vectors * np.exp(-1j * mean))
    low, high = mean + np.quantile(deviations, [0.025, 0.975])
    return mean, float(low), float(high)


def watson_williams(groups: Sequence[Floats]) -> tuple[float, float]:
    """The circular ANOVA's F and p. It needs concentrated groups: NaN under a mean resultant length of 0.45."""
    from scipy.stats import f

    count, kinds = sum(map(len, groups)), len(groups)
    within = sum(abs(np.exp(1j * group).sum()) for group in groups)
    if kinds < 2 or count <= kinds or not 0.45 <= (length := within / count) < 1:
        return np.nan, np.nan
    # Fisher's approximations to the concentration of a von Mises distribution.
    if length < 0.53:
        kappa = 2 * length + length**3 + 5 * length**5 / 6
    else:
        kappa = (
            -0.4 + 1.39 * length + 0.43 / (1 - length)
            if length < 0.85
            else 1 / (length**3 - 4 * length**2 + 3 * length)
        )
    between = within - abs(np.exp(1j * np.concatenate(groups)).sum())
    statistic = (1 + 3 / (8 * kappa)) * (count - kinds) * between / ((kinds - 1) * (count - within))
    return float(statistic), float(f.sf(statistic, kinds - 1, count - kinds))

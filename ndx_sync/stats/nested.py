"""Inference from cells that lie within sessions, which lie within animals.

Every effect here is linear in the values: a mean, a difference or a slope. It is the sum of each row's score over the
sum of its weight, so any cluster of rows has an estimate of its own, and their spread holds all the variance at and
below that level. This is the two-stage form of a mixed model with random effects for animals and sessions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.stats.resampling import bootstrap_weights
from ndx_sync.support.arrays import Array, Floats, Ints

_FEWEST_EFFECTIVE = 2.0


@dataclass(frozen=True)
class Clusters:
    """Sums by (cluster, point). ``spent`` counts the other terms that were fitted across the clusters."""

    scores: Floats
    weights: Floats
    spent: int = 0

    @classmethod
    def of(cls, scores: Floats, weights: Floats, members: Array, spent: int = 0) -> "Clusters":
        names, numbers = np.unique(members, return_inverse=True)
        sums = np.zeros((2, len(names), scores.shape[1]))
        np.add.at(sums[0], numbers, scores)
        np.add.at(sums[1], numbers, weights)
        informed = sums[1].max(axis=1, initial=0) > 1e-12 * sums[1].max(initial=0)
        return cls(sums[0, informed], sums[1, informed], spent)

    def __len__(self) -> int:
        return len(self.scores)

    @cached_property
    def effect(self) -> Floats:
        return ratio(self.scores.sum(axis=0), self.weights.sum(axis=0))

    @cached_property
    def count(self) -> Ints:
        return np.asarray(np.count_nonzero(self.weights > 1e-12 * self.weights.max(initial=0), axis=0))

    @cached_property
    def residuals(self) -> Floats:
        return np.nan_to_num(self.scores - self.effect * self.weights)

    @cached_property
    def freedom(self) -> Floats:
        """Clusters of unequal weight count as fewer."""
        effective = ratio(self.weights.sum(axis=0) ** 2, (self.weights**2).sum(axis=0))
        freedom = np.minimum(effective - 1, self.count - 1 - self.spent)
        return np.where((effective > _FEWEST_EFFECTIVE + 1e-9) & (freedom >= 1), freedom, np.nan)

    @cached_property
    def shrinkage(self) -> Floats:
        """How much of the residuals' variance the other terms have left."""
        return ratio(self.count - 1 - self.spent, self.count - 1)

    @cached_property
    def error(self) -> Floats:
        """The standard error, with each residual made up for its cluster's pull on the effect (Bell and McCaffrey)."""
        total = self.weights.sum(axis=0)
        variance = np.nansum(ratio(self.residuals**2, 1 - ratio(self.weights, total)), axis=0)
        return np.where(np.isfinite(self.freedom), np.sqrt(ratio(variance, total**2 * self.shrinkage)), np.nan)

    def interval(self) -> tuple[Floats, Floats]:
        """Of 95%."""
        from scipy.special import stdtrit

        reach = stdtrit(self.freedom, 0.975) * self.error
        return self.effect - reach, self.effect + reach

    def student_p(self, *, greater: bool = False) -> Floats:
        from scipy.special import stdtr

        t = ratio(self.effect, self.error)
        return np.asarray(stdtr(self.freedom, -t) if greater else 2 * stdtr(self.freedom, -np.abs(t)))

    def resampled_t(self, draws: int, rng: np.random.Generator, *, symmetric: bool) -> tuple[Floats, Floats]:
        """t at each point, and its null as (draw, point). Points that few of the clusters have are NaN.

        A bootstrap of the centred clusters keeps their skew, as PPC and WPLI of unequal counts need. If the null is
        ``symmetric``, flipping their signs is exact, and more powerful where they are few.
        """
        total, weights = self.weights.sum(axis=0), self.weights
        observed = ratio(
            self.scores.sum(axis=0) * np.sqrt(np.maximum(self.shrinkage, 0)), np.sqrt((self.residuals**2).sum(axis=0))
        )
        tested = np.isfinite(self.freedom) & (2 * self.count >= self.count.max(initial=0))
        if not tested.any():
            return np.full(len(total), np.nan), np.full((draws, len(total)), np.nan)
        if symmetric:
            signs, values = rng.choice([-1.0, 1.0], (draws, len(self))), self.scores
            sums = signs @ values
            shift = ratio(sums, total)
            spread = (
                (values**2).sum(axis=0) - 2 * shift * (signs @ (values * weights)) + shift**2 * (weights**2).sum(axis=0)
            )
        else:
            times, values = bootstrap_weights(np.arange(len(self)), draws, rng), self.residuals
            sums = times @ values
            shift = ratio(sums, times @ weights)
            spread = times @ values**2 - 2 * shift * (times @ (values * weights)) + shift**2 * (times @ weights**2)
        return np.where(tested, observed, np.nan), ratio(sums, np.sqrt(np.maximum(spread, 0)))


def linear_terms(values: Floats, predictor: Floats, others: Floats, strata: Array | None) -> tuple[Floats, Floats]:
    """Scores and weights (row, point) of the slope of ``values`` on ``predictor``, beside the columns of ``others``.

    Each of the ``strata`` gets a level of its own, so rows are compared only within one. Without, no level is fitted.
    """
    scores, weights = np.zeros((2, *values.shape))
    design = np.column_stack([predictor, others])
    known = np.isfinite(values) & np.isfinite(design).all(axis=1, keepdims=True)
    alike: dict[bytes, list[int]] = {}
    for point, pattern in enumerate(known.T):
        alike.setdefault(pattern.tobytes(), []).append(point)
    for points in map(np.array, alike.values()):
        rows = np.flatnonzero(known[:, points[0]])
        if not len(rows):
            continue
        both = np.column_stack([design[rows], values[np.ix_(rows, points)]])
        both = both if strata is None else within(both, strata[rows])
        rest = both[:, 1 : design.shape[1]]
        both = both - rest @ np.linalg.lstsq(rest, both, rcond=1e-9)[0] if rest.size else both
        x = np.where(np.abs(both[:, :1]) > 1e-9 * np.abs(predictor[rows]).max(), both[:, :1], 0)
        scores[np.ix_(rows, points)], weights[np.ix_(rows, points)] = x * both[:, design.shape[1] :], x**2
    return scores, weights


def within(values: Floats, strata: Array) -> Floats:
    """Each column less its stratum's mean."""
    numbers = np.unique(strata, return_inverse=True)[1]
    sums = np.zeros((numbers.max() + 1, values.shape[1]))
    np.add.at(sums, numbers, values)
    return np.asarray(values - (sums / np.bincount(numbers)[:, None])[numbers])


def share_interval(clusters: Clusters) -> tuple[float, float]:
    """Of a fraction whose weights count rows: Clopper and Pearson's 95%, for as many independent rows as would give
    the same error (Korn and Graubard). It stays open at a fraction of 0 or 1."""
    from scipy.special import betaincinv, stdtrit

    share, count, freedom = float(clusters.effect[0]), float(clusters.weights.sum()), float(clusters.freedom[0])
    if np.isnan(freedom):
        return np.nan, np.nan
    variance = float(clusters.error[0] ** 2)
    independent = (
        share * (1 - share) / variance * (stdtrit(count - 1, 0.975) / stdtrit(freedom, 0.975)) ** 2
        if variance > 1e-15
        else count
    )
    size = min(independent, count)
    low = betaincinv(size * share, size * (1 - share) + 1, 0.025) if share > 0 else 0.0
    high = betaincinv(size * share + 1, size * (1 - share), 0.975) if share < 1 else 1.0
    return float(low), float(high)

"""What counts as a sample in a nested comparison, and the columns that every such comparison has.

A finding must hold twice. The inner test resamples sessions, and corrects for all the points. The outer test asks the
same of the animals, one point at a time: so few could never bear a correction. It also gives the interval.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ndx_sync.measures.locking import ratio
from ndx_sync.population.comparison_keys import OnValues
from ndx_sync.population.rows import Population
from ndx_sync.stats.nested import Clusters, linear_terms, within
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.stats.step_down import step_down_p
from ndx_sync.support.arrays import Bools, Floats

FEWEST_INNER = 8
FEWEST_OUTER = 4
_LEVELS = ("cell", "session", "animal")
_MOST_OF_THE_SPREAD = 0.5


@dataclass(frozen=True)
class Terms:
    """The scores and weights (row, point) of some effects, and how many other terms were fitted across each level."""

    scores: Floats
    weights: Floats
    spent: Mapping[str, int]

    @classmethod
    def joined(cls, parts: Sequence["Terms"]) -> "Terms":
        spent = {level: max(part.spent.get(level, 0) for part in parts) for level in _LEVELS}
        return cls(np.hstack([part.scores for part in parts]), np.hstack([part.weights for part in parts]), spent)


class Levels:
    def __init__(self, part: Population) -> None:
        self._members = {level: pd.factorize(part.rows[level])[0] for level in _LEVELS}
        self._are_cells = part.are_cells

    def mean(self, values: Floats) -> Terms:
        return Terms(np.nan_to_num(values), np.isfinite(values).astype(float), {})

    def slope(self, values: Floats, predictor: Floats, others: Floats | None = None) -> Terms:
        """Within cells, sessions or animals, whichever is the finest in which the predictor varies enough."""
        others = np.empty((len(values), 0)) if others is None else others
        known = np.isfinite(predictor) & np.isfinite(values).any(axis=1) & np.isfinite(others).all(axis=1)
        finest = self._finest(predictor, known)
        strata = self._members[finest] if finest else np.zeros(len(values), int)
        fitted = 0
        if known.any() and others.size:
            fitted = int(np.linalg.matrix_rank(within(others[known], strata[known]), tol=1e-9))
        across = _LEVELS[: _LEVELS.index(finest)] if finest else _LEVELS
        spent = dict.fromkeys(across, len(np.unique(strata[known])) + fitted)
        return Terms(*linear_terms(values, predictor, others, strata), spent)

    def correlation(self, x: Floats, y: Floats) -> Terms:
        """The slope of y on x, scaled to be Pearson's r within the strata."""
        known = np.isfinite(x + y)
        terms, finest = self.slope(y[:, None], x), self._finest(x, known)
        if not terms.weights.any():
            return terms
        strata = self._members[finest][known] if finest else np.zeros(known.sum(), int)
        scale = np.sqrt(ratio(terms.weights.sum(), np.sum(within(y[known, None], strata) ** 2)))
        return replace(terms, scores=terms.scores * np.nan_to_num(scale))

    def _finest(self, predictor: Floats, known: Bools) -> str | None:
        x = predictor[known, None]
        for level in _LEVELS if len(x) else ():
            kept = np.sum(within(x, self._members[level][known]) ** 2)
            if kept > (1e-9 if level == "cell" else _MOST_OF_THE_SPREAD) * np.sum((x - x.mean()) ** 2) > 0:
                return level
        return None

    def clusters(self, terms: Terms, level: str) -> Clusters:
        return Clusters.of(terms.scores, terms.weights, self._members[level], terms.spent.get(level, 0))

    def inner(self, terms: Terms) -> str:
        """The channels of one session are never samples: they all see the same trials."""
        return "cell" if self._are_cells and len(self.clusters(terms, "session")) < FEWEST_INNER else "session"

    def outer(self, terms: Terms, resample: str = "nested") -> str:
        if resample != "nested":
            return resample
        enough = (level for level in ("animal", "session") if len(self.clusters(terms, level)) >= FEWEST_OUTER)
        return next(enough, self.inner(terms))

    def estimate(self, terms: Terms, resample: str = "nested") -> dict[str, Any]:
        outer = self.clusters(terms, level := self.outer(terms, resample))
        low, high = outer.interval()
        sizes = {f"n_{own}s": self.clusters(terms, own).count for own in ("session", "animal")}
        return {"effect": outer.effect, "low": low, "high": high, **sizes, "level": level}

    def test(self, terms: Terms, keys: OnValues, rng: np.random.Generator, *, greater: bool = False) -> dict[str, Any]:
        inner = self.clusters(terms, self.inner(terms) if keys.resample == "nested" else keys.resample)
        observed, null = inner.resampled_t(keys.draws, rng, symmetric=keys.symmetric)
        if not greater:
            observed, null = np.abs(observed), np.abs(null)
        outer_p = self.clusters(terms, self.outer(terms, keys.resample)).student_p(greater=greater)
        inner_p = step_down_p(observed, null)
        corrected = np.maximum(inner_p, outer_p)
        return self.estimate(terms, keys.resample) | {
            "t": ratio(inner.effect, inner.error),
            "inner_p": inner_p,
            "outer_p": outer_p,
            "p": np.maximum(permutation_p(observed, null), outer_p),
            "corrected_p": corrected,
            "is_significant": corrected <= keys.alpha,
        }

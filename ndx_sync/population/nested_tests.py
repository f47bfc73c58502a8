"""Comparisons under ``resample: nested``. Each is given the table of the paper's own test, and keeps its p."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.population.comparison_keys import (
    Correlation,
    Groups,
    Mean,
    PreferredPhase,
    RateMap,
    RatioStability,
    Regression,
    TwoSamples,
    matches,
)
from ndx_sync.population.levels import Levels, Terms
from ndx_sync.population.relation_tests import correlated_with, design, ratios_by_epoch
from ndx_sync.population.rows import Population
from ndx_sync.stats.circular import straightened
from ndx_sync.support.arrays import Floats

_PUBLISHED_P = ("corrected_p", "p", "anova_p")


def _over(published: pd.DataFrame, sound: Mapping[str, Any]) -> pd.DataFrame:
    kept = next((name for name in _PUBLISHED_P if name in published), None)
    return published.assign(**sound, **({"published_p": published[kept]} if kept else {}))


def _indicator(labels: pd.Series, first: Any, second: Any) -> Floats:
    values = labels.to_numpy()
    return np.select([matches(values, [first]), matches(values, [second])], [1.0, 0.0], np.nan)


def _parts(found: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    """Columns over several effects' points, for each effect."""
    return [{name: v if np.isscalar(v) else np.split(v, count)[at] for name, v in found.items()} for at in range(count)]


def _any_of(parts: Sequence[Mapping[str, Any]], alpha: float) -> dict[str, Any]:
    """The inner test is corrected over all the effects, so their smallest p at a point tests them together."""
    smallest = {name: np.fmin.reduce([part[name] for part in parts]) for name in ("inner_p", "corrected_p")}
    p = smallest["corrected_p"]
    return smallest | {"p": p, "is_significant": p <= alpha, "level": parts[0]["level"]}


def two_samples(part: Population, keys: TwoSamples, rng: np.random.Generator, published: pd.DataFrame) -> pd.DataFrame:
    levels = Levels(part)
    terms = levels.mean(part.values)
    for name, pair in (keys.between or {}).items():
        terms = levels.slope(part.values, _indicator(part.column(name), *pair))
    return _over(published, levels.test(terms, keys, rng, greater=getattr(keys, "alternative", "") == "greater"))


def groups(part: Population, keys: Groups, rng: np.random.Generator, published: pd.DataFrame) -> pd.DataFrame:
    """The lines of the paper's table: all the groups together, then each two."""
    levels, count = Levels(part), len(part.points)
    pairs = published[["group", "other"]].to_numpy()[count::count]
    if not len(pairs):
        return _over(published, {"p": np.nan, "corrected_p": np.nan, "is_significant": False})
    terms = Terms.joined([levels.slope(part.values, _indicator(part.column(keys.groups), *pair)) for pair in pairs])
    found = levels.test(terms, keys, rng)
    together = pd.DataFrame(_any_of(_parts(found, len(pairs)), keys.alpha))
    sound = pd.concat([pd.DataFrame(found), together], ignore_index=True)
    return _over(published, dict(sound.iloc[np.roll(sound.index, count)].reset_index(drop=True)))


def regression(part: Population, keys: Regression, rng: np.random.Generator, published: pd.DataFrame) -> pd.DataFrame:
    levels, predictors = Levels(part), design(part, keys.predictors)
    columns = np.column_stack([predictors.to_numpy(float), design(part, keys.covariates).to_numpy(float)])
    slopes = [
        levels.slope(part.values, columns[:, at], np.delete(columns, at, axis=1)) for at in range(predictors.shape[1])
    ]
    if not slopes:
        return _over(published, {"p": np.nan, "corrected_p": np.nan, "is_significant": False})
    parts = _parts(levels.test(Terms.joined(slopes), keys, rng), len(slopes))
    sound = _any_of(parts, keys.alpha)
    for name, own in zip(predictors, parts, strict=True):
        sound |= {f"{name}_coefficient": own["effect"]} | {
            f"{name}_{end}": own[end] for end in ("low", "high", "corrected_p")
        }
    return _over(published, sound)


def _within_one(found: dict[str, Any]) -> dict[str, Any]:
    return found | {end: np.clip(found[end], -1, 1) for end in ("low", "high")}


def correlation(part: Population, keys: Correlation, rng: np.random.Generator, published: pd.DataFrame) -> pd.DataFrame:
    levels = Levels(part)
    terms = levels.correlation(correlated_with(part, keys), part.one_value())
    if keys.descriptive:
        return _over(published, _within_one(levels.estimate(terms))).drop(columns="p")
    return _over(published, _within_one(levels.test(terms, keys, rng)))


def ratio_stability(
    part: Population, keys: RatioStability, rng: np.random.Generator, published: pd.DataFrame
) -> pd.DataFrame:
    ratios = ratios_by_epoch(part, keys, "cell")
    levels = Levels(
        replace(part, rows=part.rows.drop_duplicates("cell").set_index("cell", drop=False).loc[ratios.index])
    )
    ranks = [
        ratios[[a, b]].where(ratios[[a, b]].notna().all(axis=1), axis=0).rank()
        for a, b in published[["epoch", "other"]].to_numpy()
    ]
    if not ranks:
        return published
    terms = Terms.joined([levels.correlation(*both.to_numpy().T) for both in ranks])
    return _over(published, _within_one(levels.test(terms, keys, rng)))


def preferred_phase(
    part: Population, keys: PreferredPhase, rng: np.random.Generator, published: pd.DataFrame
) -> pd.DataFrame:
    known = part.take(np.isfinite(part.one_value()))
    if not len(known):
        return published
    labels = known.column(keys.groups).to_numpy() if keys.groups else np.zeros(len(known))
    names = published[keys.groups] if keys.groups else [0]
    levels, values = Levels(known), np.full(known.values.shape, np.nan)
    lines = []
    for name in names:
        own = np.where((labels == name)[:, None], known.values, np.nan)
        own[labels == name, 0] = straightened(own[labels == name, 0])
        values[labels == name] = own[labels == name]
        found = levels.estimate(levels.mean(own))
        lines.append(
            {
                end: found[end] if end == "level" else found[end][0]
                for end in ("low", "high", "n_sessions", "n_animals", "level")
            }
        )
    sound = dict(pd.DataFrame(lines))
    if "anova_p" not in published:
        return published.assign(**sound)
    contrasts = []
    for first, second in combinations(names, 2):
        x = _indicator(pd.Series(labels), first, second)
        apart = mean_where_known(values[x == 1, 0]) - mean_where_known(values[x == 0, 0])
        contrasts.append(levels.slope(values - 2 * np.pi * np.round(apart / (2 * np.pi)) * x[:, None], x))
    p = np.fmin.reduce(levels.test(Terms.joined(contrasts), keys, rng)["corrected_p"]) if contrasts else np.nan
    return _over(published, sound | {"anova_p": p, "is_significant": p <= keys.alpha})


def mean(part: Population, keys: Mean, _: np.random.Generator) -> pd.DataFrame:
    levels = Levels(part)
    return part.table(
        n=np.isfinite(part.values).sum(axis=0), **levels.estimate(levels.mean(part.values), keys.resample)
    )


def rate_map(part: Population, keys: RateMap, rng: np.random.Generator) -> pd.DataFrame:
    """Across cells, the slope of the values at each frequency on the rate in each bin of time."""
    if part.partner is None or list(part.partner.points) != ["time"] or "time" in part.points:
        raise InputError("this takes a spectrum, and rates by time", remedy="Name a peri_event_histogram as `rates`.")
    levels, rates = Levels(part), part.beside(part.partner, ["cell"])
    terms = Terms.joined([levels.slope(part.values, own) for own in rates.T])
    points = part.partner.points.merge(part.points, how="cross") if len(part.points.columns) else part.partner.points
    return points.assign(n=np.count_nonzero(terms.weights, axis=0), **levels.test(terms, keys, rng))

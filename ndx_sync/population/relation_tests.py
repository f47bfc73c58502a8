"""Comparisons that estimate something: phases, fractions, regressions and correlations."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ndx_sync.errors import InputError
from ndx_sync.population.comparison_keys import (
    Correlation,
    Fraction,
    OnRows,
    PreferredPhase,
    RatioStability,
    Regression,
)
from ndx_sync.population.rows import Population
from ndx_sync.stats.circular import mean_angle, watson_williams
from ndx_sync.stats.contingency import clustering_test
from ndx_sync.stats.regression import added_by
from ndx_sync.stats.resampling import bootstrap_interval, false_discovery_p
from ndx_sync.support.arrays import Floats

_FEWEST_TO_CORRELATE = 3


def _one_value(part: Population) -> Floats:
    if len(part.points) != 1:
        raise InputError("this test takes one value for each row", remedy="Give a `frequency` or a `band`.")
    return part.values[:, 0]


def preferred_phase(part: Population, keys: PreferredPhase, rng: np.random.Generator) -> pd.DataFrame:
    vectors = replace(part, values=np.column_stack([np.cos(_one_value(part)), np.sin(_one_value(part))]))
    lines, groups = [], []
    for key, group in vectors.split([keys.groups] if keys.groups else []):
        if len(means := group.samples(keys.resample)):
            groups.append(np.arctan2(means[1], means[0]).to_numpy())
            mean, low, high = mean_angle(groups[-1], keys.draws, rng)
            lines.append(key | {"n": len(means), "mean_phase": mean, "low": low, "high": high})
    statistic, p = watson_williams(groups)
    return pd.DataFrame(lines).assign(anova_f=statistic, anova_p=p)


def fraction(part: Population, keys: Fraction, rng: np.random.Generator) -> pd.DataFrame:
    values = _one_value(part)
    known = np.isfinite(values)
    if keys.below is None and not np.isin(values[known], (0, 1)).all():
        raise InputError(f"'{keys.column}' is not true or false", remedy="Give `below`, such as 0.05 for a p value.")
    flags = values[known] if keys.below is None else values[known] < keys.below
    low, high = bootstrap_interval(flags, keys.draws, rng, part.rows[keys.resample].to_numpy()[known])
    return part.table(n=len(flags), effect=flags.mean() if len(flags) else np.nan, low=low, high=high)


def _design(part: Population, names: list[str]) -> pd.DataFrame:
    """Numbers as they are, 'log NAME' as the logarithm, text as one indicator for each value but the first."""
    parts = [pd.DataFrame(index=part.rows.index)]
    for name in names:
        column = part.column(name.removeprefix("log "))
        if not pd.api.types.is_numeric_dtype(column):
            indicators = pd.get_dummies(column, prefix=name, drop_first=True, dtype=float)
            parts.append(indicators.where(column.notna(), np.nan, axis=0))
        else:
            numbers = column.astype(float)
            parts.append((np.log10(numbers.where(numbers > 0)) if name.startswith("log ") else numbers).rename(name))
    return pd.concat(parts, axis=1)


def regression(part: Population, keys: Regression, _: np.random.Generator) -> pd.DataFrame:
    predictors, covariates = _design(part, keys.predictors), _design(part, keys.covariates).to_numpy(float)
    clusters = part.rows[keys.resample].to_numpy()
    independent = len(set(clusters)) == len(clusters)
    fits = [
        added_by(predictors.to_numpy(float), covariates, y, None if independent else clusters) for y in part.values.T
    ]
    found = {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
    table = part.table(
        n=found["n"], r2=found["r2"], effect=found["r2_gain"], p=found["p"], corrected_p=false_discovery_p(found["p"])
    )
    if independent:
        table["is_significant"] = table["corrected_p"] <= keys.alpha
    for index, name in enumerate(predictors):
        table[f"{name}_coefficient"] = found["coefficients"][:, index]
        table[f"{name}_corrected_p"] = false_discovery_p(found["coefficient_p"][:, index])
    return table


def correlation(part: Population, keys: Correlation, _: np.random.Generator) -> pd.DataFrame:
    both = pd.DataFrame(
        {"x": _one_value(part), "y": pd.to_numeric(part.column(keys.against), errors="coerce")}
    ).dropna()
    spent = 0
    if keys.standardise:
        groups = both.groupby(part.column(keys.standardise))
        both = ((both - groups.transform("mean")) / groups.transform("std")).dropna()
        spent = part.column(keys.standardise)[both.index].nunique() - 1
    means = both.groupby(part.rows[keys.resample]).mean()
    # Every group's mean that was taken off costs a degree of freedom.
    freedom = len(means) - 2 - spent
    if freedom < 1 or means.std().min() < 1e-12 * means.abs().max().min():
        return part.table(n=len(means), effect=np.nan, p=np.nan)
    r = means["x"].corr(means["y"])
    return part.table(n=len(means), effect=r, p=stats.beta.cdf(1 - r**2, freedom / 2, 0.5))


def clustering(part: Population, keys: OnRows, rng: np.random.Generator) -> pd.DataFrame:
    rows = part.rows[part.column("tetrode") != ""]
    flags, files = rows["is_correlated"].to_numpy(bool), rows["file"].to_numpy()
    statistic, p = clustering_test(flags, (rows["file"] + "|" + rows["tetrode"]).to_numpy(), keys.draws, rng, files)
    return part.table(n=len(rows), chi_squared=statistic, p=p)


def ratio_stability(part: Population, keys: RatioStability, _: np.random.Generator) -> pd.DataFrame:
    """Whether the cells with a high ratio in one epoch have a high one in another."""
    ratios = replace(part, values=(_one_value(part) / part.column("divisor").to_numpy())[:, None])
    by_epoch = pd.DataFrame({key["epoch"]: own.samples(keys.resample)[0] for key, own in ratios.split(["epoch"])})
    lines = []
    for first, second in combinations(by_epoch, 2):
        both = by_epoch[[first, second]].dropna()
        rho, p = stats.spearmanr(both[first], both[second]) if len(both) >= _FEWEST_TO_CORRELATE else (np.nan, np.nan)
        lines.append({"epoch": first, "other": second, "n": len(both), "effect": rho, "p": p})
    table = pd.DataFrame(lines, columns=["epoch", "other", "n", "effect", "p"])
    return table.assign(corrected_p=false_discovery_p(table["p"]))

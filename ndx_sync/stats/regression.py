"""What predictors add to a linear model."""

import numpy as np

from ndx_sync.support.arrays import Array, Floats


def added_by(predictors: Floats, covariates: Floats, values: Floats, clusters: Array | None = None) -> dict[str, Array]:
    """The gain in R squared with its F test, and each predictor's coefficient and p. An intercept is added.

    With ``clusters``, the coefficients' errors allow for dependence within each, and the F test, which cannot, is NaN.
    """
    from scipy import stats

    rows = np.isfinite(np.column_stack([predictors, covariates, values])).all(axis=1)
    base, y = np.column_stack([np.ones(len(values)), covariates])[rows], values[rows]
    full, width = np.column_stack([predictors[rows], base]), predictors.shape[1]
    found = {"n": np.array(len(y)), **dict.fromkeys(("r2", "r2_gain", "p"), np.array(np.nan))}
    found |= dict.fromkeys(("coefficients", "coefficient_p"), np.full(width, np.nan))
    rank, base_rank = (np.linalg.matrix_rank(design) if len(y) else 0 for design in (full, base))
    if len(y) <= rank or rank == base_rank or not np.ptp(y):
        return found
    inverse = np.linalg.pinv(full)
    residuals, freedom = y - full @ (inverse @ y), len(y) - rank
    left, base_left = residuals @ residuals, np.sum((y - base @ (np.linalg.pinv(base) @ y)) ** 2)
    total = np.sum((y - y.mean()) ** 2)
    p = stats.f.sf((base_left - left) / (rank - base_rank) / (left / freedom), rank - base_rank, freedom)
    variance = left / freedom * (inverse**2).sum(axis=1)
    if clusters is not None:
        groups = np.unique(clusters[rows])
        scores = np.array([inverse[:, clusters[rows] == g] @ residuals[clusters[rows] == g] for g in groups])
        inflation = len(groups) / (len(groups) - 1) * (len(y) - 1) / freedom if len(groups) > 1 else np.nan
        variance, freedom, p = inflation * (scores**2).sum(axis=0), len(groups) - 1, np.nan
    # A predictor that the others already determine has no coefficient of its own.
    coefficients = np.where(np.isclose(np.diag(inverse @ full), 1), inverse @ y, np.nan)[:width]
    with np.errstate(invalid="ignore", divide="ignore"):
        each = 2 * stats.t.sf(np.abs(coefficients) / np.sqrt(variance[:width]), freedom)
    return found | {
        "r2": 1 - left / total,
        "r2_gain": (base_left - left) / total,
        "p": p,
        "coefficients": coefficients,
        "coefficient_p": each,
    }

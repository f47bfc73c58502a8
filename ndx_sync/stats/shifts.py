"""Whether two series go together, when both drift and both follow the task."""

import numpy as np

from ndx_sync.measures.locking import mean_where_known, ratio
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Floats


def shift_test(first: Floats, second: Floats, reach: int) -> tuple[float, float]:
    """The correlation of two series (row, place), NaN for missing values, and its two-sided p from circular shifts.

    Rows are trials, or single segments. Each place's mean is taken off, and so is the mean of the ``reach`` rows on
    either side: a shift keeps each series' dependence on its own past, but a common trend would beat every shift.
    """
    known = np.isfinite(first) & np.isfinite(second)
    a, b = (_residuals(np.where(known, values, np.nan), reach) for values in (first, second))
    size = np.sqrt((a**2).sum() * (b**2).sum())
    if not size:
        return np.nan, np.nan
    shifted = np.fft.irfft(np.fft.rfft(a, axis=0) * np.fft.rfft(b, axis=0).conj(), len(a), axis=0).sum(axis=1) / size
    # Where values are missing, a shift has fewer products than the data, and so would vary less.
    spectrum = np.fft.rfft(known, axis=0)
    overlap = np.fft.irfft(spectrum * spectrum.conj(), len(a), axis=0).sum(axis=1).round()
    scores = ratio(np.abs(shifted), np.sqrt(np.maximum(overlap, 0))).round(12)
    return float(shifted[0]), float(permutation_p(scores[0], scores[1:]))


def _residuals(values: Floats, reach: int) -> Floats:
    centred = values - mean_where_known(values, axis=0)
    rows = np.arange(len(values))
    low, high = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values))
    total, count = (
        np.r_[0, np.cumsum(by_row)] for by_row in (np.nansum(centred, axis=1), np.isfinite(centred).sum(axis=1))
    )
    return np.nan_to_num(centred - ratio(total[high] - total[low], count[high] - count[low])[:, None])

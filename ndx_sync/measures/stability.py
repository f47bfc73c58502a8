"""Whether a unit fires steadily enough to be taken for one cell throughout."""

import numpy as np

from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints

BINS = 20
_FIFTH = BINS // 5
_FEWEST_SPIKES = 50
_NEARLY_SILENT = 0.1  # of the rate in the rest
_FOLD = 3.0
_CLEAR_T = 5.0


def equal_time_counts(watched: Floats, times: Floats) -> Ints:
    """Count the sorted spike ``times`` in BINS equal shares of the ``watched`` spans."""
    borders = np.searchsorted(times, watched)
    elapsed, counted = (np.r_[0, np.cumsum(np.diff(ends))] for ends in (watched, borders))
    seconds = np.linspace(0, elapsed[-1], BINS + 1)
    rows = np.minimum(np.searchsorted(elapsed, seconds, "right") - 1, len(watched) - 1)
    in_its_span = np.searchsorted(times, watched[rows, 0] + seconds - elapsed[rows]) - borders[rows, 0]
    return np.asarray(np.diff(counted[rows] + in_its_span))


def is_unstable(counts: Ints) -> bool:
    """Whether these counts of ``equal_time_counts`` show a unit that falls silent for a fifth of the time or more, or
    whose rate changes threefold between the first fifth and the last.

    Either must stand out from the cell's own scatter between bins, which bursts and place fields make large.
    """
    if counts.sum() < _FEWEST_SPIKES:
        return False
    roots = np.sqrt(counts + 3 / 8)  # Poisson counts then have one variance, a quarter
    first, last = sorted([counts[:_FIFTH].sum(), counts[-_FIFTH:].sum()])
    splits = range(_FIFTH, BINS - _FIFTH + 1)
    if last >= _FOLD * first and any(_t(roots[:split], roots[split:]) > _CLEAR_T for split in splits):
        return True
    for start, stop in spans.true_runs(counts <= max(_NEARLY_SILENT * np.quantile(counts, 0.9), 1)).tolist():
        rest = np.r_[0:start, stop:BINS]
        is_silent = (
            stop - start >= _FIFTH
            and len(rest)
            and counts[start:stop].mean() < _NEARLY_SILENT * np.median(counts[rest])
        )
        # A unit that is there for under a fifth of the time has no scatter to be judged by.
        if is_silent and (
            counts.sum() - np.sort(counts)[-_FIFTH:].sum() < 0.1 * counts.sum()
            or _t(roots[start:stop], roots[rest]) > _CLEAR_T
        ):
            return True
    return False


def _t(first: Floats, second: Floats) -> float:
    """Student's t between two sets of roots of counts, with a variance no less than Poisson's."""
    variance = max((first.var() * len(first) + second.var() * len(second)) / (len(first) + len(second) - 2), 0.25)
    return float(abs(first.mean() - second.mean()) / np.sqrt(variance * (1 / len(first) + 1 / len(second))))

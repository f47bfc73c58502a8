"""The compiled sums over spikes' phases. Importing this module loads Numba, so import it late.

The loops allocate nothing and check no bounds: their callers do both. A vector of exactly 0 means "no phase".
"""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array


@compiled
def sum_by_key(vectors: Array, rows: Array, keys: Array, sums: Array, counts: Array) -> None:
    """Add vectors[rows[spike], column, part] to sums[keys[spike]], and count those that are not 0."""
    for spike in range(len(keys)):
        row, key = np.uint64(rows[spike]), np.uint64(keys[spike])
        for column in range(vectors.shape[1]):
            real, imaginary = vectors[row, column, 0], vectors[row, column, 1]
            sums[key, column, 0] += real
            sums[key, column, 1] += imaginary
            counts[key, column] += (real != 0) | (imaginary != 0)


@compiled
def sum_subsample_lengths(vectors: Array, uniform: Array, order: Array, total: Array, lengths: Array) -> None:
    """Add up the resultant lengths of draws without replacement from vectors[spike, part, column].

    Each row of ``uniform`` drives one partial Fisher-Yates shuffle of ``order``.
    """
    n_spikes, _, n_columns = vectors.shape
    for draw in range(len(uniform)):
        for column in range(n_columns):
            total[0, column] = total[1, column] = 0
        for taken in range(uniform.shape[1]):
            pick = taken + int(uniform[draw, taken] * (n_spikes - taken))
            spike = order[pick]
            order[pick] = order[taken]
            order[taken] = spike
            for column in range(n_columns):
                total[0, column] += vectors[spike, 0, column]
                total[1, column] += vectors[spike, 1, column]
        for column in range(n_columns):
            lengths[column] += np.sqrt(total[0, column] * total[0, column] + total[1, column] * total[1, column])


@compiled
def _add_trial(real: float, imaginary: float, count: float, totals: Array, column: int) -> None:
    square, share = real * real + imaginary * imaginary, 1 / max(count, 1.0)
    totals[0, column] += real
    totals[1, column] += imaginary
    totals[2, column] += count
    totals[3, column] += square
    totals[4, column] += count * count
    totals[5, column] += real * share
    totals[6, column] += imaginary * share
    totals[7, column] += square * share * share
    totals[8, column] += min(count, 1.0)


@compiled
def add_trials(sums: Array, counts: Array, totals: Array) -> None:
    """Add sums[trial, column, part] and counts[trial, column] to the totals[term, column] of ``LockingSums``."""
    for first in range(0, counts.shape[1], 512):
        for trial in range(len(counts)):
            for column in range(np.uint64(first), np.uint64(min(first + 512, counts.shape[1]))):
                _add_trial(sums[trial, column, 0], sums[trial, column, 1], float(counts[trial, column]), totals, column)


@compiled
def add_sliding_trials(
    vectors: Array, rows: Array, bins: Array, firsts: Array, borders: Array, running: Array, totals: Array
) -> None:
    """As ``add_trials``, from vectors[rows[spike], column, part] to totals[term, window and column].

    Each trial's spikes begin at one of the ``firsts``, and a window holds the ``bins`` between its ``borders``.
    ``running`` is room for (bin and one more, three parts, some columns).
    """
    n_columns, at_once = vectors.shape[1], running.shape[2]
    for left in range(0, n_columns, at_once):
        width = np.uint64(min(at_once, n_columns - left))
        for trial in range(len(firsts) - 1):
            running[:] = 0
            for spike in range(firsts[trial], firsts[trial + 1]):
                own, after = vectors[rows[spike], left:], running[bins[spike] + 1]
                for column in range(width):
                    real, imaginary = own[column, 0], own[column, 1]
                    after[0, column] += real
                    after[1, column] += imaginary
                    after[2, column] += (real != 0) | (imaginary != 0)
            for at in range(1, len(running)):
                for part in range(3):
                    for column in range(width):
                        running[at, part, column] += running[at - 1, part, column]
            for window in range(len(borders)):
                before, after = running[borders[window, 0]], running[borders[window, 1]]
                place = np.uint64(window * n_columns + left)
                for column in range(width):
                    real, imaginary = after[0, column] - before[0, column], after[1, column] - before[1, column]
                    _add_trial(real, imaginary, after[2, column] - before[2, column], totals, place + column)


@compiled
def sum_windows(samples: Array, firsts: Array, keys: Array, recent: Array, sums: Array) -> None:
    """Add the values of flat ``samples`` from each of ``firsts`` on to sums[key]. The keys are in order.

    A few windows at a time are added up in ``recent``, in single precision.
    """
    for spike in range(len(keys)):
        window = samples[firsts[spike] : firsts[spike] + len(recent)]
        for at in range(len(recent)):
            recent[at] += window[at]
        if spike % 64 == 63 or spike + 1 == len(keys) or keys[spike + 1] != keys[spike]:
            total = sums[keys[spike]]
            for at in range(len(recent)):
                total[at] += recent[at]
                recent[at] = 0


@compiled
def sum_runs(values: Array, borders: Array, running: Array, totals: Array) -> None:
    """Set totals[row, run, column] to the sum of values[row, bin, column] over the bins between the run's ``borders``.

    ``running`` has room for (bin and one more, some columns), and its first row is 0.
    """
    n_rows, n_bins, n_columns = values.shape
    for row in range(n_rows):
        for first in range(0, n_columns, running.shape[1]):
            for at in range(n_bins):
                own, before, after = values[row, at, first : first + running.shape[1]], running[at], running[at + 1]
                for column in range(len(own)):
                    after[column] = before[column] + own[column]
            for run in range(len(borders)):
                own = totals[row, run, first : first + running.shape[1]]
                before, after = running[borders[run, 0]], running[borders[run, 1]]
                for column in range(len(own)):
                    own[column] = after[column] - before[column]

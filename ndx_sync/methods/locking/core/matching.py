"""Giving sets of spikes equal counts. PPC's mean does not depend on the count, but its spread and skew do, and so
does whatever ranks it, divides by it, takes its root or tests it."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.measures.locking import ratio, squared, sums_by_key
from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.support.arrays import Complexes, Floats, Ints


def matched_trials(
    times: Floats, trials_of_spikes: Ints, conditions: Sequence[Ints], rng: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """For each condition's trials: the spikes kept, and for each the number of its set of matched trials.

    The conditions get equally many trials, which are matched by the rank of their spike count. Each keeps as many
    spikes as the poorest of its set, and those the next after a random moment, so that bursts stay whole.
    """
    order = np.argsort(trials_of_spikes, kind="stable")
    size = min(map(len, conditions))
    ranked = []
    for trials in conditions:
        first, stop = np.searchsorted(trials_of_spikes[order], rng.permutation(trials)[:size] + np.arange(2)[:, None])
        by_count = np.argsort(stop - first, kind="stable")
        ranked.append((first[by_count], (stop - first)[by_count]))
    sets, steps = numbered(np.min([counts for _, counts in ranked], axis=0))
    kept, ordered = [], np.r_[times[order], 0]
    for first, counts in ranked:
        # A trial is taken as a ring, closed by a gap of the mean length.
        lengths = (ordered[first + counts - 1] - ordered[first]) * counts / np.maximum(counts - 1, 1)
        moments = ordered[first] + rng.random(size) * lengths
        starts = np.array(
            [np.searchsorted(ordered[a : a + n], at) for a, n, at in zip(first, counts, moments, strict=True)], int
        )
        kept.append((order[first[sets] + (starts[sets] + steps) % counts[sets]], sets))
    return kept


def ppc1_of(vectors: Complexes, trials: Ints) -> Floats:
    """Of ``vectors`` (spike, ...)."""
    distinct, keys = np.unique(trials, return_inverse=True)
    sums, counts = sums_by_key(vectors, keys, len(distinct))
    return ppc1_of_totals(trial_terms(sums, counts).sum(axis=0))


def trial_terms(sums: Complexes, counts: Ints) -> Floats:
    """(trial, term, ...), from whose totals over any trials PPC1 follows."""
    return np.stack([sums.real, sums.imag, counts, squared(sums), counts**2], axis=1)


def ppc1_of_totals(totals: Floats) -> Floats:
    real, imaginary, count, squares, counts_squared = totals
    return ratio(real**2 + imaginary**2 - squares, count**2 - counts_squared)

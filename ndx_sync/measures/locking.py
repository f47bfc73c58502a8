"""How consistent spike phases are: pairwise phase consistency, resultant length and the Rayleigh test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.measures.spike_phase import unit_vectors
from ndx_sync.support.arrays import Array, Complexes, Floats, Ints

_COLUMNS_AT_ONCE = 512


@dataclass(frozen=True, kw_only=True)
class Locking:
    """Statistics of a set of spike phases. All are NaN where there are too few spikes or trials.

    The three forms of pairwise phase consistency (Vinck et al. 2010, NeuroImage 51:112; 2012, J. Comput. Neurosci.
    33:53) are mean cosines of phase differences: at most 1, 0 on average without locking, and so often negative.
    """

    ppc0: Floats  # over all pairs of spikes; needs two spikes
    ppc1: Floats  # over pairs from different trials; needs two trials
    ppc2: Floats  # the same, with every pair of trials weighted alike
    plv: Floats  # resultant length, 0 to 1; needs two spikes, and is biased upward when they are few
    mean_phase: Floats  # radians
    rayleigh_p: Floats  # assumes independent spikes
    n_phases: Ints

    def as_dict(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


class LockingSums:
    """Running sums over trials from which every statistic follows, so that cost is linear in the spike count."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._totals = shape, np.zeros((9, math.prod(shape)))

    def add(self, sums: Complexes, counts: Array) -> None:
        """Add whole trials, along axis 0: each one's sum of unit vectors and their number."""
        from ndx_sync.measures.phase_loops import add_trials

        flat = (len(sums), self._totals.shape[1])
        parts = np.ascontiguousarray(sums, np.complex128).view(np.float64).reshape(*flat, 2)
        add_trials(parts, np.ascontiguousarray(counts, np.int64).reshape(flat), self._totals)

    def add_sliding(self, vectors: Complexes, rows: Ints, trials: Ints, bins: Ints, borders: Ints) -> None:
        """Add whole trials, from the ``rows`` of ``vectors`` (spike, ...), each with its trial and bin of latency.

        Axis 0 of these sums is of windows, which hold the bins between their ``borders`` (window, 2).
        """
        from ndx_sync.measures.phase_loops import add_sliding_trials

        if (len(borders), *vectors.shape[1:]) != self._shape or not len(rows) == len(trials) == len(bins):
            raise IndexError("these are the vectors of other sums")
        n_bins, order = int(borders.max()), np.argsort(trials, kind="stable")
        _require_within((rows, len(vectors)), (bins, n_bins), (borders, n_bins + 1))
        firsts = np.flatnonzero(np.diff(trials[order], prepend=-1, append=-1))
        indices = (np.ascontiguousarray(own, np.int64) for own in (rows[order], bins[order], firsts, borders))
        parts = _parts(vectors)
        running = np.empty((n_bins + 1, 3, np.clip(parts.shape[1], 1, _COLUMNS_AT_ONCE)))  # cleared for every trial
        add_sliding_trials(parts, *indices, running, self._totals)

    def locking(self) -> Locking:
        x, y, n, squares, counts_squared, mean_x, mean_y, mean_squares, trials = self._totals.reshape(9, *self._shape)
        total = x + 1j * y
        plv = np.minimum(ratio(np.abs(total), np.where(n > 1, n, 0)), 1)
        return Locking(
            ppc0=ppc0(total, n),
            ppc1=ratio(squared(total) - squares, n**2 - counts_squared),
            ppc2=ratio(mean_x**2 + mean_y**2 - mean_squares, trials * (trials - 1)),
            plv=plv,
            mean_phase=np.where(n > 0, np.angle(total), np.nan),
            rayleigh_p=rayleigh_p(plv, n),
            n_phases=n.astype(np.int64),
        )


def squared(values: Complexes) -> Floats:
    power: Floats = values.real**2 + values.imag**2
    return power


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """NaN, and no warning, where the denominator is not positive."""
    above, below = np.broadcast_arrays(numerator, denominator)
    quotient: Floats = np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0)
    return quotient


def ppc0(total: Complexes, count: Array) -> Floats:
    """PPC over all pairs, from the sum of ``count`` unit vectors."""
    return ratio(squared(total) - count, count * (count - 1.0))


def mean_where_known(values: Floats, axis: int = -1) -> Floats:
    return ratio(np.nansum(values, axis), np.isfinite(values).sum(axis))


def sums_by_key(vectors: Complexes, keys: Ints, n_keys: int) -> tuple[Complexes, Ints]:
    """Sum and number of the non-zero ``vectors`` (spike, ...) under each key below ``n_keys``."""
    sums, counts = (
        np.zeros((n_keys, *vectors.shape[1:]), np.complex128),
        np.zeros((n_keys, *vectors.shape[1:]), np.int64),
    )
    add_by_key(vectors, np.arange(len(vectors)), keys, sums, counts)
    return sums, counts


def locking_of_trials(sums: Complexes, counts: Array) -> Locking:
    """The statistics from each trial's sum and count, along axis 0."""
    totals = LockingSums(sums.shape[1:])
    totals.add(sums, counts)
    return totals.locking()


def phase_locking(phases: ArrayLike, *, trials: ArrayLike | None = None) -> Locking:
    """PPC and the other statistics of spike ``phases`` (spike, ...), in radians with NaN for none.

    ``trials`` (spike,) labels each spike's trial; without it all are of one trial, and PPC1 and PPC2 are NaN.

    Returns a Locking, whose ``ppc0``, ``ppc1``, ``ppc2``, ``plv``, ``mean_phase`` (radians), ``rayleigh_p`` and
    ``n_phases`` each have the shape of one spike's phases. PPC is 0 on average without locking, and may be negative
    (Vinck et al. 2010, NeuroImage 51:112; 2012, J. Comput. Neurosci. 33:53).
    """
    vectors = unit_vectors(np.atleast_1d(phases))
    labels = np.zeros(len(vectors)) if trials is None else np.asarray(trials)
    if labels.shape != vectors.shape[:1]:
        raise InputError(
            f"there are {len(vectors)} spikes and {labels.size} trial labels", remedy="Give one label for each spike."
        )
    distinct, keys = np.unique(labels, return_inverse=True)
    return locking_of_trials(*sums_by_key(vectors, keys, len(distinct)))


def rayleigh_p(plv: ArrayLike, n: ArrayLike) -> Floats:
    """The chance, 0 to 1, of a resultant length this large from ``n`` independent uniform phases.

    Greenwood and Durand's series to second order, cut off at 0, below which it falls for a few tightly locked spikes.
    """
    count = np.where(np.asarray(n) > 1, n, np.nan)
    z = count * np.asarray(plv) ** 2
    series = 1 + z * (2 - z) / (4 * count) - z * (24 - z * (132 - z * (76 - 9 * z))) / (288 * count**2)
    p: Floats = np.clip(np.exp(-z) * series, 0, 1)
    return p


def complete_parts(vectors: Complexes) -> Iterator[tuple[Complexes, Ints]]:
    """Split ``vectors`` (spike, column) into sets of columns in which the same spikes have a phase; keep only those."""
    known = vectors != 0
    alike: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.packbits(known, axis=0).T):
        alike.setdefault(pattern.tobytes(), []).append(column)
    for columns in alike.values():
        yield vectors[known[:, columns[0]]][:, columns], np.array(columns)


def subsampled_plv(vectors: Complexes, uniform: Floats) -> Floats:
    """The mean resultant length of each column of ``vectors`` over the draws that ``uniform`` (draw, count) makes."""
    from ndx_sync.measures.phase_loops import sum_subsample_lengths

    plv = np.full(vectors.shape[1], np.nan)
    for known, columns in complete_parts(vectors):
        if len(known) >= uniform.shape[1]:
            parts = np.ascontiguousarray(np.stack([known.real, known.imag], axis=1), dtype=np.float32)
            lengths = np.zeros(len(columns))
            sum_subsample_lengths(parts, uniform, np.arange(len(known)), np.zeros_like(parts[0]), lengths)
            plv[columns] = np.minimum(lengths / uniform.size, 1)
    return plv


def fixed_count_plv(phases: ArrayLike, *, count: int = 50, draws: int = 5000, seed: int = 0) -> Floats:
    """The resultant length of ``count`` spikes drawn without replacement, averaged over ``draws``.

    ``phases`` is (spike, ...). The result, 0 to 1, has the same bias for every unit, and is NaN with fewer spikes
    than ``count`` (van Wingerden et al. 2010).
    """
    if count < 2 or draws < 1:
        raise InputError(f"{draws} draws of {count} spikes measure nothing", remedy="Draw at least two spikes once.")
    vectors = unit_vectors(np.atleast_1d(phases))
    columns = vectors.reshape(len(vectors), math.prod(vectors.shape[1:]))
    return subsampled_plv(columns, np.random.default_rng(seed).random((draws, count))).reshape(vectors.shape[1:])


def add_by_key(vectors: Complexes, rows: Ints, keys: Ints, sums: Complexes, counts: Ints) -> None:
    """To contiguous ``sums`` and ``counts``, in place."""
    from ndx_sync.measures.phase_loops import sum_by_key

    if len(keys) != len(rows):
        raise IndexError("every vector needs a key")
    _require_within((keys, len(sums)), (rows, len(vectors)))
    totals = _parts(sums)
    sum_by_key(_parts(vectors), rows.astype(np.int64), keys.astype(np.int64), totals, counts.reshape(totals.shape[:2]))


def _parts(values: Complexes) -> Floats:
    """As (row, column, real or imaginary)."""
    return np.ascontiguousarray(values).view(values.real.dtype).reshape(len(values), math.prod(values.shape[1:]), 2)


def _require_within(*limited: tuple[Ints, int]) -> None:
    """The compiled loops check no bounds."""
    if any(indices.size and not 0 <= indices.min() <= indices.max() < count for indices, count in limited):
        raise IndexError("an index is out of range")

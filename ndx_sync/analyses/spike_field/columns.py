"""The columns that several locking tables share."""

import numpy as np

from ndx_sync.analyses.spike_field.intervals import Intervals, count_spikes
from ndx_sync.analyses.spike_field.pairing import Pairing
from ndx_sync.store.result import Column, caution
from ndx_sync.support.arrays import Array, Ints

_MEANINGS = {
    "ppc0": ("Pairwise phase consistency over all pairs of spikes.", ""),
    "ppc1": ("Pairwise phase consistency over pairs of spikes from different trials.", ""),
    "ppc2": ("Pairwise phase consistency over pairs from different trials, every pair of trials weighted alike.", ""),
    "plv": ("Resultant length of the spike phases; biased upward when spikes are few.", ""),
    "mean_phase": ("Mean spike phase: 0 at the field's peak, pi at its trough, positive after the peak.", "radians"),
    "rayleigh_p": ("Rayleigh test of uniform phases. It assumes independent spikes, which bursts are not.", ""),
    "n_phases": ("The number of spikes that have a phase.", ""),
    "fixed_count_plv": ("Mean resultant length of a fixed number of spikes; NaN where there are fewer.", ""),
}


def locking_columns(rows: dict[str, Array], axes: tuple[str, ...] = ("frequency",)) -> list[Column]:
    return [Column(name, values, *_MEANINGS[name], axes=axes) for name, values in rows.items()]


def identity_columns(pairing: Pairing, intervals: Intervals) -> list[Column]:
    n_spikes, n_trials = count_spikes(intervals, pairing.units)
    return [
        *pairing.columns(intervals.epoch_names),
        Column("n_spikes", pairing.unit_rows(n_spikes), "The unit's spikes in the analysed time, used or not."),
        Column("n_trials", pairing.unit_rows(n_trials), "The trials that have at least one of those spikes."),
    ]


def note_left_out(identity: list[Column], n_used: Ints) -> list[str]:
    """Say how many spikes could not be used, from the counts (row, frequency) of those that were."""
    n_spikes = next(column.data for column in identity if column.name == "n_spikes")
    total, used = int(n_spikes.sum()), n_used.sum(axis=0)
    if not np.any(used):
        return [
            caution("No spike could be used: the units are silent in these epochs, or no window fits the usable field.")
        ]
    if used.min() == total:
        return []
    return [
        f"Up to {total - used.min()} of {total} spikes (summed over rows) were left out: their window did not fit "
        "the interval, or met a gap, NaN, clipping, invalid times or a flat field."
    ]

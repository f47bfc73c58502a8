"""The columns that several locking tables share."""

from typing import Any

from ndx_sync.methods.base.flags import FLAGS_HEADING
from ndx_sync.methods.base.method import Heading
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS
from ndx_sync.methods.locking.core.intervals import Intervals, count_spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.support.arrays import Ints

PAIRING_NAMES = (
    *UNIT_COLUMNS,
    Heading("field", "The area, or the channel, of the field."),
    Heading("field_area", "The area of the field."),
    Heading("is_own_area", "Whether the field is from the unit's own area."),
    Heading("electrodes", "The channels that make the field.", refers_to="electrodes"),
    Heading("epoch", "The epoch from which spikes were taken."),
    FLAGS_HEADING,
)
IDENTITY = (
    *PAIRING_NAMES,
    Heading("n_spikes", "The unit's spikes in the analysed time, used or not."),
    Heading("n_trials", "The trials that have at least one of those spikes."),
)
CONDITION = Heading("condition", "The trials' value in the column `by`.")


def locking_headings(*axes: str) -> list[Heading]:
    return [
        Heading("ppc0", "Pairwise phase consistency over all pairs of spikes.", axes=axes),
        Heading("ppc1", "Pairwise phase consistency over pairs of spikes from different trials.", axes=axes),
        Heading("ppc2", "As ppc1, with every pair of trials weighted alike.", axes=axes),
        Heading("plv", "Resultant length of the spike phases; biased upward when spikes are few.", axes=axes),
        Heading(
            "mean_phase",
            "Mean spike phase: 0 at the field's peak, pi at its trough, positive after the peak.",
            "radians",
            axes,
        ),
        Heading(
            "rayleigh_p",
            "As published: Rayleigh's test of uniform phases. Too low for bursts and for uneven phases.",
            axes=axes,
        ),
        Heading("n_phases", "The number of spikes that have a phase.", axes=axes),
    ]


def fixed_count_heading(*axes: str) -> Heading:
    return Heading(
        "fixed_count_plv",
        "As published: mean resultant length of a fixed number of spikes, which bursts raise.",
        axes=axes,
    )


def identity_values(pairing: Pairing, intervals: Intervals) -> dict[str, Any]:
    n_spikes, n_trials = count_spikes(intervals, pairing.units)
    counts = {"n_spikes": pairing.unit_rows(n_spikes), "n_trials": pairing.unit_rows(n_trials)}
    return pairing.names(intervals.epoch_names) | counts


def note_left_out(n_spikes: Ints, n_used: Ints) -> list[str]:
    """Say how many spikes could not be used, from the counts (row, frequency) of those that were."""
    total, used = int(n_spikes.sum()), n_used.sum(axis=0)
    if used.min() == total:
        return []
    return [
        f"Up to {total - used.min()} of {total} spikes (summed over rows) were left out: their window did not fit "
        "the interval, or met a gap, NaN, clipping, invalid times or a flat field."
    ]

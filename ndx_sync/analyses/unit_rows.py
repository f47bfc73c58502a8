"""What the methods on units share."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.analyses.spike_field.intervals import spikes_and_seconds
from ndx_sync.measures.locking import ratio
from ndx_sync.store.result import Column
from ndx_sync.store.source import Source
from ndx_sync.store.units import Unit
from ndx_sync.support.arrays import Floats


def unit_columns(units: Sequence[Unit]) -> list[Column]:
    return [
        Column("unit", [unit.row for unit in units], "Row of the units table.", refers_to="units"),
        Column("unit_name", [unit.name for unit in units], "Name of the unit."),
        Column("unit_area", [unit.area for unit in units], "The area in which the unit was recorded."),
    ]


def rates_in(source: Source, unit: Unit, ranges: Floats) -> Floats:
    """Spikes per second in each of ``ranges`` (..., 2); NaN where a range was not wholly observed and valid."""
    counts, seconds = spikes_and_seconds(unit, ranges, source.invalid_times)
    lengths = np.round(ranges[..., 1] - ranges[..., 0], 8)
    return ratio(counts, np.where(seconds >= lengths - 1e-6, lengths, 0))


def mean_rate(source: Source, unit: Unit) -> float:
    counts, seconds = spikes_and_seconds(unit, unit.observed, source.invalid_times)
    return float(ratio(counts.sum(), seconds.sum()))

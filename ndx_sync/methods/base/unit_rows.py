"""What the methods on units share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.method import Heading
from ndx_sync.methods.base.spike_counts import spikes_and_seconds
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats

UNIT_COLUMNS = (
    Heading("unit", "Row of the units table.", refers_to="units"),
    Heading("unit_name", "Name of the unit."),
    Heading("unit_area", "The area in which the unit was recorded."),
)


def unit_values(units: Sequence[Unit]) -> dict[str, list[Any]]:
    """The values of ``UNIT_COLUMNS`` for a table with these units as its rows."""
    return {
        "unit": [unit.row for unit in units],
        "unit_name": [unit.name for unit in units],
        "unit_area": [unit.area for unit in units],
    }


def rates_in(source: Source, unit: Unit, ranges: Floats) -> Floats:
    """The unit's rate (Hz) in each of ``ranges`` (..., 2), in seconds; NaN unless all of it is observed and valid."""
    counts, seconds = spikes_and_seconds(unit, ranges, source.invalid_times)
    lengths = np.round(ranges[..., 1] - ranges[..., 0], 8)
    return ratio(counts, np.where(seconds >= lengths - 1e-6, lengths, 0))


def mean_rate(source: Source, unit: Unit) -> float:
    counts, seconds = spikes_and_seconds(unit, unit.observed, source.invalid_times)
    return float(ratio(counts.sum(), seconds.sum()))


def unit_classes(source: Source) -> Result | None:
    """The file's classes of units. Those fitted to a whole study outrank those of the one session."""
    found = [r for r in map(source.result, source.result_names) if r.type_name == "CellClass" and "unit" in r]
    return max(found, key=lambda r: bool(r.provenance and r.provenance.method == "assigned_class"), default=None)


def mean_rates(source: Source, units: Sequence[Unit], sets: Sequence[Floats]) -> Floats:
    """Over the observed, valid time of each set of spans, as (set, unit)."""
    totals = np.array(
        [[np.sum(spikes_and_seconds(u, own, source.invalid_times), axis=1) for u in units] for own in sets]
    )
    return ratio(totals[..., 0], totals[..., 1])

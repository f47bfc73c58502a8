"""The sortable table of a session's units."""

from typing import Any

import numpy as np

from ndx_sync.methods.base.flags import unflagged
from ndx_sync.methods.base.unit_rows import unit_classes
from ndx_sync.pages.parts import Grid
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import spike_counts
from ndx_sync.store.results.result import Result
from ndx_sync.support.names import some_of

_STORED = {
    "rate (Hz)": "firing_rate",
    "SNR": "snr",
    "share of ISIs < 2 ms": "refractory_violations",
    "isolation": "isolation_distance",
}
_OF_A_TEST = {"p": "locking_p", "at (Hz)": "locked_frequency", "corrected PPC": "locked_ppc"}
_UNTESTED = {"peak PPC (not tested)": "peak_ppc", "at (Hz)": "peak_frequency"}


def results_on_units(source: Source, type_name: str | None = None) -> dict[str, Result]:
    """Those that are of the file's own table of units."""
    results = {name: source.result(name) for name in source.result_names}
    return {
        name: result
        for name, result in results.items()
        if "unit" in result
        and type_name in (None, result.type_name)
        and source.choosing(source.choice_behind(result)).settled_units is source.settled_units
    }


def lockings_of(source: Source) -> dict[str, Result]:
    """The spectra: those with a test first, and then the richest."""
    found = results_on_units(source, "SpikeFieldLocking")
    plain = {name: own for name, own in found.items() if own.times is None and "condition" not in own}
    return dict(sorted(plain.items(), key=lambda item: ("locking_p" not in item[1], -item[1]["ppc1"].size)))


def class_labels(source: Source) -> dict[int, str]:
    classes = unit_classes(source)
    if classes is None or classes not in results_on_units(source).values():
        return {}
    return dict(zip(classes["unit"].tolist(), classes["label"], strict=True))


def unit_table(source: Source, shown: list[int]) -> Grid | None:
    """``shown`` are the rows that the explorer has, in its order."""
    if (own := source.settled_units) is None:
        return None
    rows = range(len(own.table))
    columns: dict[str, Any] = {
        "unit": own.names,
        "area": [place.area for place in own.places.found],
        "spikes": spike_counts(own.table),
    }
    columns |= {head: values for head, name in _STORED.items() if (values := source.unit_column(name)) is not None}
    if "isolation" in columns and columns["isolation"].dtype.kind == "f":
        columns["isolation"] = columns["isolation"].round(1)
    if labels := class_labels(source):
        columns["class"] = [labels.get(row) for row in rows]
    for locking in [result for result in lockings_of(source).values() if "peak_ppc" in result][:1]:
        main = main_rows(locking)
        by_row = _locking_columns(locking)
        columns |= {
            head: [values[main[row]] if row in main else None for row in rows] for head, values in by_row.items()
        }
        if "locking_p" in locking:
            columns["also locks to"] = [_other_locking(locking, row, main.get(row)) for row in rows]
    return Grid.of(list(columns), zip(*columns.values(), strict=True), links={row: at for at, row in enumerate(shown)})


def main_rows(locking: Result) -> dict[int, int]:
    """Each unit's row with the most spikes in its own area. The largest PPC would favour the noisiest."""
    return {int(locking["unit"][row]): int(row) for row in np.lexsort((locking["n_spikes"], locking["is_own_area"]))}


def verdict(locking: Result, row: int) -> str:
    """Whether a row is locked, in words that cannot be misread."""
    if reason := locking["not_tested"][row]:
        return f"not tested: {reason}"
    if not locking["is_locked"][row]:
        return "no"
    return "yes, but flagged" if locking["flags"][row] else "yes"


def _locking_columns(locking: Result) -> dict[str, Any]:
    """The table's columns, for every row of the result."""
    where = {name: locking[name] for name in ("flags", "field", "epoch") if name in locking}
    if "locking_p" not in locking:
        return {head: locking[name] for head, name in _UNTESTED.items()} | where
    verdicts = [verdict(locking, row) for row in range(len(locking))]
    return {"locked": verdicts} | {head: locking[name] for head, name in _OF_A_TEST.items()} | where


def _other_locking(locking: Result, unit: int, main: int | None) -> str:
    """A unit's other rows that are locked and have no flag."""
    rows = np.flatnonzero((locking["unit"] == unit) & locking["is_locked"].astype(bool) & unflagged(locking))
    return some_of([f"{locking['field'][row]} ({locking['epoch'][row]})" for row in rows if row != main])

"""The sortable table of a session's units."""

from typing import Any

import numpy as np

from ndx_sync.methods.base.unit_rows import unit_classes
from ndx_sync.pages.parts import Grid
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import spike_counts
from ndx_sync.store.results.result import Result

_STORED = {
    "rate (Hz)": "firing_rate",
    "SNR": "snr",
    "share of ISIs < 2 ms": "refractory_violations",
    "isolation": "isolation_distance",
}
_OF_LOCKING = {"peak PPC": "peak_ppc", "at (Hz)": "peak_frequency", "field": "field", "epoch": "epoch"}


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
    """The spectra, the richest first."""
    found = results_on_units(source, "SpikeFieldLocking")
    plain = {name: own for name, own in found.items() if own.times is None and "condition" not in own}
    return dict(sorted(plain.items(), key=lambda item: -item[1]["ppc1"].size))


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
        # Each unit's row with the most spikes in its own area; the largest PPC would favour the noisiest.
        best = {locking["unit"][row]: row for row in np.lexsort((locking["n_spikes"], locking["is_own_area"]))}
        columns |= {
            head: [locking[name][best[row]] if row in best else None for row in rows]
            for head, name in _OF_LOCKING.items()
        }
    return Grid.of(list(columns), zip(*columns.values(), strict=True), links={row: at for at, row in enumerate(shown)})

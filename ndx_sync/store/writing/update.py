"""Adding results to a file, with the epochs, invalid times and unit labels that they bring."""

import os
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from hdmf.common import VectorData, VectorIndex
from pynwb.epoch import TimeIntervals

from ndx_sync.errors import InputError, raise_all
from ndx_sync.schema import BehavioralEpoch
from ndx_sync.store.columns import column_values, ragged_values
from ndx_sync.store.reading.intervals import MARK_PREFIX, marked_by
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.store.results.tables import MODULES, stored_tables, to_table
from ndx_sync.store.writing.writer import Draft, safe_write

_UNLABELLED = "not analysed"
_MODULE_ATTRIBUTES = ("description", "namespace", "neurodata_type", "object_id")


class Update:
    """Results to store, replacing those of the same names. Planned on the open file, written once that is closed.

    The caller holds the target's lock over both.
    """

    def __init__(self, source: Source, results: Mapping[str, Result]) -> None:
        for name, result in results.items():
            raise_all(name_clashes(source.nwb, name, [epoch.name for epoch in result.epochs], bool(result.unit_labels)))
        self._path, self._results = source.path, results
        self._outdated = _outdated_objects(source.nwb, results)
        self._invalid_times = _new_invalid_times(source.nwb.invalid_times, results)
        if self._invalid_times is not None:
            self._outdated.append("intervals/invalid_times")

    def write(self, target: str | os.PathLike[str]) -> None:
        """To the file itself, or to a copy."""
        with safe_write(target, start_from=self._path) as draft:
            _remove(draft, self._outdated)
            with draft.append() as nwbfile:
                for name, result in self._results.items():
                    _add(nwbfile, name, result)
                if self._invalid_times is not None and len(self._invalid_times):
                    nwbfile.invalid_times = self._invalid_times


def name_clashes(nwbfile: Any, name: str, epochs: list[str], labels_units: bool = False) -> list[InputError]:
    """What the result would overwrite that is not an earlier version of itself."""
    taken = [f"the name '{name}'"] if name in _MODULE_ATTRIBUTES else []
    if name not in stored_tables(nwbfile):
        modules = [module for module in MODULES if module in nwbfile.processing]
        taken += [f"/processing/{m}/{name}" for m in modules if name in nwbfile.processing[m].data_interfaces]
    units = nwbfile.units
    if labels_units and (name in units.colnames or hasattr(units, name)) and not _is_mirror(units, name):
        taken.append(f"/units/{name}")
    for epoch in epochs:
        reserved = epoch in ("trials", "epochs", "invalid_times")
        if reserved or (epoch in nwbfile.intervals and getattr(nwbfile.intervals[epoch], "made_by", None) != name):
            taken.append(f"/intervals/{epoch}")
    return [
        InputError(f"{place} is taken, and not by this analysis", remedy="Choose another name in the recipe.")
        for place in taken
    ]


def _mirror_description(name: str) -> str:
    return f"Cell class, copied from the ndx-sync result '{name}'."


def _is_mirror(units: Any, name: str) -> bool:
    return units is not None and name in units.colnames and units[name].description == _mirror_description(name)


def _outdated_objects(nwbfile: Any, results: Mapping[str, Result]) -> list[str]:
    tables = stored_tables(nwbfile)
    return [
        *(f"processing/{tables[name].parent.name}/{name}" for name in results if name in tables),
        *(f"units/{name}" for name in results if _is_mirror(nwbfile.units, name)),
        *(f"intervals/{key}" for key, table in nwbfile.intervals.items() if getattr(table, "made_by", None) in results),
    ]


def _remove(draft: Draft, locations: list[str]) -> None:
    """pynwb cannot remove an object from a file, so this is done below it."""
    with draft.open() as file:
        for location in locations:
            if location in file:
                del file[location]
            if location.startswith("units/"):
                kept = [name for name in file["units"].attrs["colnames"] if f"units/{name}" != location]
                file["units"].attrs["colnames"] = np.array(kept, dtype=h5py.string_dtype())


def _add(nwbfile: Any, name: str, result: Result) -> None:
    if result.module not in nwbfile.processing:
        nwbfile.create_processing_module(result.module, MODULES[result.module])
    nwbfile.processing[result.module].add(to_table(name, result, nwbfile))
    for epoch in result.epochs:
        if len(epoch):
            nwbfile.add_time_intervals(
                BehavioralEpoch.from_arrays(
                    name=epoch.name,
                    description=f"Intervals of '{epoch.name}', found by the analysis '{name}'.",
                    rule=epoch.rule or f"See the parameters of the result '{name}'.",
                    start_time=epoch.spans[:, 0],
                    stop_time=epoch.spans[:, 1],
                    label=epoch.labels,
                    trial=epoch.trial,
                    made_by=name,
                )
            )
    if result.unit_labels:
        labels = [str(result.unit_labels.get(row, _UNLABELLED)) for row in range(len(nwbfile.units))]
        nwbfile.units.add_column(name=name, description=_mirror_description(name), data=labels)


def _new_invalid_times(old: Any, results: Mapping[str, Result]) -> Any:
    """The table with the results' rows exchanged, or None if it stays as it is. Stored columns cannot grow."""
    count = 0 if old is None else len(old)
    kept = [row for row in range(count) if marked_by(old, row) not in results]
    added = [
        (float(start), float(stop), f"{MARK_PREFIX}{name}")
        for name, result in results.items()
        for start, stop in (() if result.invalid_times is None else result.invalid_times)
    ]
    if len(kept) == count and not added:
        return None
    descriptions = {"start_time": "Start, in seconds.", "stop_time": "Stop, in seconds.", "tags": "Who marked it."}
    descriptions |= {name: old[name].description for name in (old.colnames if count else ()) if name != "tags"}
    old_tags = ragged_values(old, "tags")
    rows: list[dict[str, Any]] = [{"tags": [str(tag) for tag in old_tags[row]] if old_tags else []} for row in kept]
    new_rows: list[dict[str, Any]] = [{"start_time": a, "stop_time": b, "tags": [tag]} for a, b, tag in added]
    for name in (name for name in descriptions if count and name != "tags"):
        values = _fillable_column(old, name)
        for entry, row in zip(rows, kept, strict=True):
            entry[name] = values[row]
        for entry in new_rows:
            entry.setdefault(name, np.nan if values.dtype.kind == "f" else entry["tags"][0])
    ordered = sorted([*rows, *new_rows], key=lambda entry: entry["start_time"])
    tags = VectorData(name="tags", description=descriptions.pop("tags"), data=[t for e in ordered for t in e["tags"]])
    ends = np.cumsum([len(entry["tags"]) for entry in ordered], dtype=int).tolist()
    columns = [VectorData(name=n, description=d, data=[e[n] for e in ordered]) for n, d in descriptions.items()]
    if tags.data:
        columns += [tags, VectorIndex(name="tags_index", data=ends, target=tags)]
    description = old.description if count else "Times that no analysis should use."
    return TimeIntervals(name="invalid_times", description=description, columns=columns)


def _fillable_column(table: Any, name: str) -> Any:
    values = column_values(table, name)
    if values is None or values.ndim > 1 or not (values.dtype.kind == "f" or isinstance(values[0], str)):
        raise InputError(
            f"new rows cannot be added, as there is no value to give them in the column '{name}'",
            place="/intervals/invalid_times",
            remedy="Leave artefact marking out of the recipe for this file.",
        )
    return values

"""Adding results to a file, with the epochs, invalid times and unit labels that they bring. Nothing else changes."""

import os
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from hdmf.common import DynamicTable, VectorData
from pynwb import NWBFile

from ndx_sync.errors import InputError, raise_all, warn
from ndx_sync.schema import BehavioralEpoch
from ndx_sync.store.columns import is_of_units
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.nwb_io import external_links
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.files import Files
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import unit_tables
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.result import Result
from ndx_sync.store.results.tables import MODULES, stored_tables, to_table
from ndx_sync.store.writing.checking import written_in_memory
from ndx_sync.store.writing.class_column import home_units, is_mirror, is_taken, mirror_description
from ndx_sync.store.writing.figures import drop_figures
from ndx_sync.store.writing.graft import column_names, fit_early_schemas, graft, set_column_names
from ndx_sync.store.writing.invalid_rows import InvalidRows
from ndx_sync.store.writing.links import redirect_links
from ndx_sync.store.writing.specifications import cache_specification
from ndx_sync.store.writing.streams import Stream
from ndx_sync.store.writing.writer import Draft, reserved_draft

_UNLABELLED = "not analysed"
_MODULE_ATTRIBUTES = ("description", "namespace", "neurodata_type", "object_id")
_ELECTRODES = "general/extracellular_ephys/electrodes"
_STAND_INS = "stand_ins"


class Update:
    """Results to store, replacing those of the same names. Planned on the open file, written once that is closed.

    pynwb would bring the whole file up to its own schema, after which the software that wrote it could not read it. So
    pynwb writes the results to a scratch file, beside stand-ins for the tables that they refer to, and h5py copies them
    over. The caller holds the target's lock over planning and writing.
    """

    def __init__(self, source: Source, results: Mapping[str, Result]) -> None:
        for name, result in results.items():
            raise_all(name_clashes(source, name, [epoch.name for epoch in result.epochs]))
        home = source.home
        self._unwritten = None if home.container_source else home
        self._path = Path(source.address) if home is source.nwb else None
        self._names, self._outdated = set(results), _outdated_objects(home, results)
        self._invalid_rows = InvalidRows(home.invalid_times, {name: r.invalid_times for name, r in results.items()})
        self._scratch = NWBFile("Results", "results", datetime.now(UTC))
        self._holder = self._scratch.create_processing_module(_STAND_INS, "Stand-ins.")
        self._stand_ins: dict[str, Any] = {}
        self._new: dict[str, str] = {}  # each object's type, by its place
        self._labels: list[tuple[str, str]] = []
        self._streams: dict[str, Stream] = {}  # large columns pass the scratch file by
        self._jobs = source.jobs
        for name, result in results.items():
            self._add(source, name, result)
        if (invalid_times := self._invalid_rows.new_table()) is not None:
            self._scratch.invalid_times = invalid_times

    def _stand_in(self, place: str, n_rows: int) -> Any:
        if place not in self._stand_ins:
            table = DynamicTable(name=str(len(self._stand_ins)), description=place, id=np.arange(n_rows))
            self._stand_ins[place] = self._holder.add(table)
        return self._stand_ins[place]

    def _add(self, source: Source, name: str, result: Result) -> None:
        if result.module not in self._scratch.processing:
            self._scratch.create_processing_module(result.module, MODULES[result.module])
        module, referred = self._scratch.processing[result.module], {column.refers_to for column in result.columns}
        targets = {}
        if "units" in referred or result.unit_labels:
            place, units = home_units(source, result)
            targets["units"] = self._stand_in(place, len(units))
            if result.unit_labels and is_taken(units, name):
                warn(f"The units have their own '{name}', so the classes are stored only in the result of that name.")
            elif result.unit_labels:
                labels = [str(result.unit_labels.get(row, _UNLABELLED)) for row in range(len(units))]
                targets["units"].add_column(name=name, description=mirror_description(name), data=labels)
                self._labels.append((place, name))
        if "electrodes" in referred and (plain := source.choosing(source.choice_behind(result)).plain_channels):
            targets["electrodes"] = module.add(_channel_table(name, plain))
            self._new[f"processing/{result.module}/{name}_channels"] = "DynamicTable"
        elif "electrodes" in referred:
            targets["electrodes"] = self._stand_in(_ELECTRODES, len(source.channels))
        place = f"processing/{result.module}/{name}"
        module.add(to_table(name, result, targets, partial(self._left_empty, place)))
        self._new[place] = result.type_name
        for epoch in filter(len, result.epochs):
            self._scratch.add_time_intervals(_epoch_table(epoch, name))
            self._new[f"intervals/{epoch.name}"] = BehavioralEpoch.__name__

    def _left_empty(self, table: str, column: Column) -> Any:
        stream = self._streams[f"{table}/{column.name}"] = Stream.of(column.name, column.data)
        return stream.empty()

    def write(self, target: str | os.PathLike[str]) -> None:
        """To the file itself, to a copy, or to the file of results alone."""
        start = self._path or (None if self._unwritten else target)
        with reserved_draft(target, start_from=start) as draft:
            self.write_to(draft)

    def write_to(self, draft: Draft) -> None:
        with written_in_memory(self._scratch) as scratch, draft.completing():
            if self._unwritten:
                draft.write(self._unwritten)
            with draft.open() as file:
                _remove(file, self._outdated)
                drop_figures(file, self._names)
                self._graft(scratch, file)
                for place, stream in self._streams.items():
                    stream.fill(file[place], draft, self._jobs)
                if self._path and (old := self._path.resolve().parent) != draft.path.parent:
                    redirect_links(file, old, draft.path.parent)
            draft.expected_types |= self._new
            draft.is_checked = not self._unwritten

    def _graft(self, scratch: Any, file: Any) -> None:
        stand_ins = {f"processing/{_STAND_INS}/{table.name}": place for place, table in self._stand_ins.items()}
        for module in (f"processing/{name}" for name in MODULES):
            if module in scratch and module not in file:
                file.create_group(module).attrs.update(scratch[module].attrs)
                fit_early_schemas(file, file[module])
        for place in self._new:
            graft(scratch, file, place, stand_ins)
        for place, name in self._labels:
            graft(scratch, file, f"processing/{_STAND_INS}/{self._stand_ins[place].name}/{name}", {}, f"{place}/{name}")
            set_column_names(file[place], [*column_names(file[place]), name])
        self._invalid_rows.apply(scratch, file)
        if self._new:
            cache_specification(scratch, file)


def name_clashes(source: Source, name: str, epochs: list[str]) -> list[InputError]:
    """What the result would overwrite, or hide, that is not an earlier version of itself."""
    home, taken = source.home, [f"the name '{name}'"] if name in _MODULE_ATTRIBUTES else []
    if name not in stored_tables(home):
        modules = [module for module in MODULES if module in home.processing]
        names = (name, f"{name}_channels")
        taken += [f"/processing/{m}/{n}" for m in modules for n in names if n in home.processing[m].data_interfaces]
    for epoch in epochs:
        reserved = epoch in ("trials", "epochs", "invalid_times")
        tables = [nwbfile.intervals[epoch] for nwbfile in (home, source.nwb) if epoch in nwbfile.intervals]
        if reserved or any(getattr(table, "made_by", None) != name for table in tables):
            taken.append(f"/intervals/{epoch}")
    return [
        InputError(f"{place} is taken, and not by this analysis", remedy="Choose another name in the recipe.")
        for place in taken
    ]


def require_own_tables(path: Path, source: Source) -> None:
    """A reference cannot lead into another file, and that file is not ours to change."""
    places = [_ELECTRODES, "intervals/invalid_times", *unit_tables(source.files), *(f"processing/{m}" for m in MODULES)]
    with h5py.File(path, "r") as file:
        for link in external_links(file):
            if any(f"{place}/".startswith(f"{link}/") for place in places):
                cause = "this is a link into another file, so results cannot be stored here"
                raise InputError(cause, place=f"/{link}", remedy="Use --results-only -o RESULTS.nwb.")


def _outdated_objects(home: Any, results: Mapping[str, Result]) -> list[str]:
    tables, outdated = stored_tables(home), []
    for name in (name for name in results if name in tables):
        module = tables[name].parent
        own = module.data_interfaces.get(f"{name}_channels")
        is_ours = own is not None and getattr(own, "description", None) == _channels_description(name)
        outdated += [f"processing/{module.name}/{part}" for part in (name, f"{name}_channels")[: 1 + is_ours]]
    for place, units in Files([OpenFile("", home)]).of_type(DynamicTable).items():
        outdated += [f"{place}/{name}" for name in results if is_of_units(units) and is_mirror(units, name)]
    return outdated + [
        f"intervals/{key}" for key, own in home.intervals.items() if getattr(own, "made_by", None) in results
    ]


def _remove(file: Any, places: list[str]) -> None:
    for place in places:
        parent, _, name = place.rpartition("/")
        del file[place]
        if "colnames" in file[parent].attrs:
            set_column_names(file[parent], [other for other in column_names(file[parent]) if other != name])


def _channels_description(name: str) -> str:
    return f"The columns of the plain TimeSeries that the result '{name}' is of, which has no electrodes."


def _channel_table(name: str, channels: list[Channel]) -> Any:
    columns = [
        VectorData(name="channel_name", description="The series and its column.", data=[c.name for c in channels]),
        VectorData(name="series", description="Name of the series.", data=[c.area for c in channels]),
    ]
    return DynamicTable(name=f"{name}_channels", description=_channels_description(name), columns=columns)


def _epoch_table(epoch: Epoch, maker: str) -> Any:
    return BehavioralEpoch.from_arrays(
        name=epoch.name,
        description=f"Intervals of '{epoch.name}', found by the analysis '{maker}'.",
        rule=epoch.rule or f"See the parameters of the result '{maker}'.",
        start_time=epoch.spans[:, 0],
        stop_time=epoch.spans[:, 1],
        label=epoch.labels,
        trial=epoch.trial,
        made_by=maker,
    )

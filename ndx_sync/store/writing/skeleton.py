"""A file of results alone, before it has any: the session's metadata, electrodes, units and trials, and its source."""

import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.common import DynamicTable, DynamicTableRegion, VectorData, VectorIndex
from pynwb import NWBFile
from pynwb.ecephys import ElectrodesTable
from pynwb.epoch import TimeIntervals
from pynwb.file import Subject
from pynwb.misc import Units

from ndx_sync.schema import SourceRecord
from ndx_sync.store.columns import SOURCE_SPIKES, plain_array, ragged_values, scalar_columns
from ndx_sync.store.reading.electrodes import Electrodes
from ndx_sync.store.reading.invalid import reading
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.store.reading.source import Choice, Source
from ndx_sync.store.reading.units import COPIED_UNITS, UnitTable, spike_counts, unit_tables
from ndx_sync.store.results.tables import MODULES
from ndx_sync.store.writing.class_column import is_mirror, name_in_results_file
from ndx_sync.support.addresses import is_zarr, published
from ndx_sync.support.arrays import Array

_SESSION = (
    *("session_description", "session_start_time", "timestamps_reference_time", "session_id", "experimenter", "lab"),
    *("institution", "experiment_description", "keywords", "related_publications", "protocol", "notes", "surgery"),
    *("pharmacology", "virus", "slices", "data_collection", "stimulus_notes"),
)
_SUBJECT = (
    *("subject_id", "species", "sex", "age", "age__reference", "date_of_birth", "description", "genotype", "strain"),
    "weight",
)
_COORDINATES = ("x", "y", "z", "imp", "rel_x", "rel_y", "rel_z")
_ADDED = {
    SOURCE_SPIKES: "The number of its spikes in the source file.",
    "unit_name": "Its name in the results.",
    "channel_name": "Its name in the results.",
    "source_id": "Its id in the source file.",
    "group_name": "Name of its electrode group.",
}


@reading("the metadata, electrodes or trials")
def skeleton_of(source: Source) -> Any:
    nwbfile = NWBFile(identifier=str(uuid.uuid4()), **_given(source.files.all, _SESSION))
    if subject := next((file.nwb.subject for file in source.files.all if file.nwb.subject), None):
        nwbfile.subject = Subject(**_plain_values(subject, _SUBJECT))
    nwbfile.add_lab_meta_data(_record(source.files.all))
    groups = _add_groups(nwbfile, source.files.all)
    if source.channels:
        nwbfile.electrodes = _electrodes(source.electrodes, groups)
    for place in unit_tables(source.files):
        table = source.choosing(Choice(units_table=place)).unit_table
        assert table is not None
        if "ecephys" not in nwbfile.processing:
            nwbfile.create_processing_module("ecephys", MODULES["ecephys"])
        with reading(place):
            nwbfile.processing["ecephys"].add(_units(table, source.electrodes, nwbfile))
    if (trials := source.files.first("trials")) is not None:
        columns = _vectors(trials, scalar_columns(trials), TimeIntervals)
        nwbfile.trials = TimeIntervals(
            name="trials", description=trials.description, id=trials.id.data[:], columns=columns
        )
    return nwbfile


def _given(files: Sequence[OpenFile], names: Sequence[str]) -> dict[str, Any]:
    return {name: value for file in reversed(files) for name, value in _plain_values(file.nwb, names).items()}


def _plain_values(container: Any, names: Sequence[str]) -> dict[str, Any]:
    values = {name: value for name in names if (value := getattr(container, name, None)) is not None}
    lists = {name: plain_array(value).tolist() for name, value in values.items() if np.ndim(value)}
    return {name: value for name, value in (values | lists).items() if not isinstance(value, list) or value}


def _record(files: Sequence[OpenFile]) -> Any:
    return SourceRecord(
        addresses=[published(file.address) for file in files],
        identifiers=[file.identity[0] for file in files],
        object_ids=[file.identity[1] for file in files],
        fingerprints=[_fingerprint(file) for file in files],
    )


def _fingerprint(file: OpenFile) -> str:
    if file.remote:
        return f"{file.remote.size} bytes" + (f", ETag {file.remote.etag}" if file.remote.etag else "")
    return "NWB-Zarr" if is_zarr(file.address) else f"{Path(file.address).stat().st_size} bytes"


def _add_groups(nwbfile: Any, files: Sequence[OpenFile]) -> Mapping[str, Any]:
    """As core types, so that the file needs none of its source's extensions."""
    for group in (group for file in files for group in _groups_of(file.nwb)):
        if group.name not in nwbfile.electrode_groups:
            name, about = group.device.name, getattr(group.device, "description", None)
            device = nwbfile.devices.get(name) or nwbfile.create_device(name=name, description=about)
            nwbfile.create_electrode_group(group.name, group.description, group.location, device)
    return dict(nwbfile.electrode_groups)


def _groups_of(nwbfile: Any) -> list[Any]:
    used = [] if nwbfile.electrodes is None or not len(nwbfile.electrodes) else nwbfile.electrodes["group"].data[:]
    return [*nwbfile.electrode_groups.values(), *used]


def _vectors(table: Any, columns: Mapping[str, Any], kind: Any) -> list[Any]:
    """Without those whose names the core type has another use for."""
    special = {own["name"] for own in kind.__columns__ if own.get("index") or own.get("table")}
    return [
        VectorData(
            name=name,
            description=table[name].description if name in table.colnames else _ADDED[name],
            data=values.tolist() if values.dtype == object else values,
        )
        for name, values in columns.items()
        if name not in special and not hasattr(kind, name)
    ]


def _electrodes(electrodes: Electrodes, groups: Mapping[str, Any]) -> Any:
    tables = {id(table): table for table, _ in electrodes.origins}
    scalars = {key: scalar_columns(table) for key, table in tables.items()}
    first, channels = electrodes.origins[0][0], electrodes.channels
    columns = {
        name: np.array(
            [scalars[id(table)][name][row] for table, row in electrodes.origins],
            dtype=object if values.dtype == object else None,
        )
        for name, values in scalars[id(first)].items()
        if all(name in own and (own[name].dtype == object) == (values.dtype == object) for own in scalars.values())
    }
    columns = {name: values for name, values in columns.items() if _fits_the_schema(name, values)}
    columns["location"] = np.array([channel.area for channel in channels], dtype=object)
    columns["group_name"] = np.array([channel.group for channel in channels], dtype=object)
    has_own_ids = len(set(electrodes.ids)) == len(channels)
    if not has_own_ids:
        columns["source_id"] = np.array(electrodes.ids)
        columns["channel_name"] = np.array([channel.name for channel in channels], dtype=object)
    objects = VectorData(name="group", description="The electrode group.", data=[groups[c.group] for c in channels])
    ids = electrodes.ids if has_own_ids else list(range(len(channels)))
    return ElectrodesTable(id=ids, columns=[objects, *_vectors(first, columns, ElectrodesTable)])


def _fits_the_schema(name: str, values: Array) -> bool:
    """Early files have numbers for `filtering`, and others integers for positions."""
    if name in _COORDINATES:
        return values.dtype.kind == "f"
    return values.dtype == object or name not in ("filtering", "reference")


def _units(units: UnitTable, electrodes: Electrodes, nwbfile: Any) -> Any:
    table = units.table
    scalars = {key: values for key, values in scalar_columns(table).items() if not is_mirror(table, key)}
    scalars.setdefault("unit_name", np.array(units.names, dtype=object))
    scalars[SOURCE_SPIKES] = spike_counts(table)
    columns = _vectors(table, {key: own for key, own in scalars.items() if not key.startswith("waveform_")}, Units)
    if "electrode_group" in table.colnames:
        groups = [nwbfile.electrode_groups[group.name] for group in table["electrode_group"].data[:]]
        columns.append(VectorData(name="electrode_group", description="The unit's electrode group.", data=groups))
    wires = [electrodes.at(units.file, own.ravel(), units.place) for own in ragged_values(table, "electrodes") or ()]
    if any(wires):
        rows = [channel.electrode for own in wires for channel in own]
        region = DynamicTableRegion(
            name="electrodes", description="The unit's electrodes.", data=rows, table=nwbfile.electrodes
        )
        ends = np.cumsum([len(own) for own in wires]).tolist()
        columns += [region, VectorIndex(name="electrodes_index", data=ends, target=region)]
    name, description = name_in_results_file(units.place), COPIED_UNITS.format(units.place)
    return DynamicTable(name=name, description=description, id=table.id.data[:], columns=columns)

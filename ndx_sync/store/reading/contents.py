"""What a file holds, in a few lines of text."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from pynwb import TimeSeries
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries
from pynwb.epoch import TimeIntervals

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.columns import plain_array
from ndx_sync.store.reading.field_choice import choose_series
from ndx_sync.store.reading.intervals import read_spans
from ndx_sync.store.reading.invalid import reading
from ndx_sync.store.reading.results_file import source_record
from ndx_sync.store.reading.source import Choice, Source, open_source
from ndx_sync.store.reading.units import spike_counts, unit_tables
from ndx_sync.store.results.tables import stored_tables
from ndx_sync.support import spans
from ndx_sync.support.addresses import shown
from ndx_sync.support.names import counted, some_of
from ndx_sync.support.paths import Paths, as_addresses

_MOST_SERIES_LISTED = 24


def describe(path: str | os.PathLike[str], *, with_files: Paths | None = None) -> str:
    """The session, signals, units, events, intervals and stored results of an NWB file or URL, as text.

    It says what an analysis would take as field, units, areas and epochs. The names in it are those that a recipe,
    ``read_result`` and ``export`` take. ``with_files`` are further files of the session. No signal is read.
    """
    with open_source(path, others=as_addresses(with_files)) as source:
        return f"{shown(path)}\n{contents_of(source)}"


def contents_of(source: Source) -> str:
    sections: dict[str, Callable[[Source], list[str]]] = {
        "Session": _session,
        "Signals": _signals,
        "Units": _units,
        "Events": lambda source: [f"{name}: {len(source.event(name))}" for name in source.event_names],
        "Intervals": _intervals,
        "Results": lambda source: [_result(name, table) for name, table in stored_tables(source.nwb).items()],
    }
    lines = []
    for title, section in sections.items():
        lines += [title, *(f"  {entry}" for entry in _attempt(section, source) or ["none"])]
    if source_record(source.nwb) is None:
        taken = {"field": _field, "units": _taken_units, "epochs": _taken_epochs}
        lines.append("An analysis takes")
        lines += [f"  {what}: " + "\n    ".join(_attempt(section, source)) for what, section in taken.items()]
    return "\n".join(lines)


def _session(source: Source) -> list[str]:
    nwb = source.nwb
    lines = [f"{nwb.session_id or nwb.identifier}: {nwb.session_description}", f"start {nwb.session_start_time}"]
    if nwb.subject:
        facts = (nwb.subject.subject_id, nwb.subject.species, nwb.subject.sex, nwb.subject.age)
        lines.append("subject " + ", ".join(str(fact) for fact in facts if fact))
    record = source_record(nwb)
    return lines + [f"results alone, of {address}" for address in (record.addresses if record else ())]


def _signals(source: Source) -> list[str]:
    found = sorted(source.files.of_type(TimeSeries).items(), key=lambda pair: not isinstance(pair[1], ElectricalSeries))
    repeats = Counter(item.name for _, item in found)
    lines = [
        f"{item.name if repeats[item.name] == 1 else place} ({item.neurodata_type}): "
        + _attempt(partial(_signal, item=item), source)[0]
        for place, item in found[:_MOST_SERIES_LISTED]
    ]
    return lines + [f"and {len(found) - len(lines)} more"] * (len(found) > len(lines))


def _signal(source: Source, item: Any) -> list[str]:
    if isinstance(item, SpikeEventSeries):
        return [f"{len(item.data):,} spikes"]
    # From a server, the timestamps of a spike band alone can take longer than the analysis.
    if not isinstance(item, ElectricalSeries) or (source.files.home_of(item).remote and item.timestamps is not None):
        return [f"{len(item.data):,} samples in {item.unit}" + (f" at {item.rate:g} Hz" if item.rate else "")]
    areas, signal = _tally(channel.area for channel in source.wiring(item) or ()), source.signal(item)
    seconds, gaps = spans.duration(signal.recorded), len(signal.recorded) - 1
    return [f"{counted(signal.n_columns, 'channel')} ({areas}) at {signal.rate:.8g} Hz, {seconds:,.1f} s, gaps: {gaps}"]


def _units(source: Source) -> list[str]:
    lines = []
    for place, table in unit_tables(source.files).items():
        own = source.choosing(Choice(units_table=place)).unit_table
        areas = _tally(where.area for where in own.places.found) if own else ""
        lines.append(
            f"{place}: " * (place != "units")
            + f"{counted(len(table), 'unit')} ({areas}) with {spike_counts(table).sum():,} spikes"
        )
    return lines


def _intervals(source: Source) -> list[str]:
    lines = []
    for name, table in source.files.of_type(TimeIntervals).items():
        seconds = np.nansum(np.diff(read_spans(table)))
        excluded = int(sum(table["is_excluded"].data[:])) if "is_excluded" in table.colnames else 0
        name = name.removeprefix("intervals/")  # noqa: PLW2901
        lines.append(f"{name}: {len(table)}, {seconds:,.1f} s" + (f", {excluded} excluded" if excluded else ""))
    return lines


def _result(name: str, table: Any) -> str:
    extent = [counted(len(table), "row")]
    for axis, unit in (("frequencies", "Hz"), ("times", "s")):
        if (values := getattr(table, axis)) is not None and len(values):
            extent.append(f"{len(values)} {axis} ({values[0]:.4g} to {values[-1]:.4g} {unit})")
    if table.neurodata_type == "CellClass":
        extent.append(_tally(plain_array(table["label"].data)))
    return f"{name} ({table.neurodata_type}, {table.method}): " + ", ".join(extent)


def _tally(names: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(names).items())


def _attempt(section: Callable[[Source], list[str]], source: Source) -> list[str]:
    """One faulty part leaves the others to be seen."""
    try:
        with reading(""):
            return section(source)
    except AbsentError:
        return ["none"]
    except InputError as error:
        return [
            f"cannot be analysed, as {error.cause}" + (f" ({error.place})" if error.place else "") + f". {error.remedy}"
        ]


def _field(source: Source) -> list[str]:
    channels = source.fields().channels
    lines = [", ".join(choose_series(source.files, None)), f"areas: {_tally(c.area for c in channels if not c.bad_by)}"]
    if bad := [channel for channel in channels if channel.bad_by]:
        lines.append(f"left out by the column '{bad[0].bad_by}': {some_of([channel.name for channel in bad])}")
    return lines


def _taken_units(source: Source) -> list[str]:
    if (table := source.unit_table) is None:
        return ["none"]
    places = table.places
    lines = [table.place, f"areas: {_tally(place.area for place in places.found)}", *places.notes, *places.cautions]
    unplaced = sum(not place.groups for place in places.found)
    return lines + [
        f"{unplaced} lie on no known electrode group. `unit_place` can name a column that places them."
    ] * bool(unplaced)


def _taken_epochs(source: Source) -> list[str]:
    return [", ".join(sorted(source.epochs.unpooled())) or "the whole recording"]

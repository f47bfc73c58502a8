"""What a file holds, in a few lines of text."""

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

from pynwb import TimeSeries
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

from ndx_sync.errors import InputError
from ndx_sync.store.columns import plain_array
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.results.tables import stored_tables
from ndx_sync.support import spans
from ndx_sync.support.names import counted, natural_key

_MOST_SERIES_LISTED = 24


def describe(path: str | os.PathLike[str]) -> str:
    """The session, signals, units, events, intervals and stored results of the NWB file at ``path``, as text.

    The names in it are those that a recipe, ``read_result`` and ``export`` take. No signal is read.
    """
    with open_source(path) as source:
        return f"{os.fspath(path)}\n{contents_of(source)}"


def contents_of(source: Source) -> str:
    nwb = source.nwb
    sections = {
        "Session": _session(nwb),
        "Signals": _signals(source),
        "Units": _units(source),
        "Events": [f"{name}: {len(table)}" for name, table in nwb.events.items()],
        "Intervals": [_intervals(source, name) for name in nwb.intervals],
        "Results": [line for name, table in stored_tables(nwb).items() for line in _result(name, table)],
    }
    lines = []
    for title, entries in sections.items():
        lines += [title, *(f"  {entry}" for entry in entries or ["none"])]
    return "\n".join(lines)


def _session(nwb: Any) -> list[str]:
    lines = [f"{nwb.session_id or nwb.identifier}: {nwb.session_description}", f"start {nwb.session_start_time}"]
    if nwb.subject:
        facts = (nwb.subject.subject_id, nwb.subject.species, nwb.subject.sex, nwb.subject.age)
        lines.append("subject " + ", ".join(str(fact) for fact in facts if fact))
    return lines


def _signals(source: Source) -> list[str]:
    found = [item for item in source.nwb.objects.values() if isinstance(item, TimeSeries)]
    found.sort(key=lambda item: (not isinstance(item, ElectricalSeries), natural_key(item.name)))
    lines = [f"{item.name} ({item.neurodata_type}): {_signal(source, item)}" for item in found[:_MOST_SERIES_LISTED]]
    return lines + [f"and {len(found) - len(lines)} more"] * (len(found) > len(lines))


def _signal(source: Source, item: Any) -> str:
    if isinstance(item, SpikeEventSeries):
        return f"{len(item.data):,} spikes"
    if not isinstance(item, ElectricalSeries):
        return f"{len(item.data):,} samples in {item.unit}" + (f" at {item.rate:g} Hz" if item.rate else "")
    areas = _tally(source.channels[row].area for row in item.electrodes.data[:])
    try:
        signal = source.signal(item)
        seconds, gaps = spans.duration(signal.recorded), len(signal.recorded) - 1
    except InputError as error:
        return f"cannot be analysed, as {error.cause}"
    return f"{counted(signal.n_columns, 'channel')} ({areas}) at {signal.rate:.8g} Hz, {seconds:,.1f} s, gaps: {gaps}"


def _units(source: Source) -> list[str]:
    if not source.units:
        return []
    spikes = sum(len(unit.times) for unit in source.units)
    return [
        f"{counted(len(source.units), 'unit')} ({_tally(unit.area for unit in source.units)}) with {spikes:,} spikes"
    ]


def _intervals(source: Source, name: str) -> str:
    table = source.nwb.intervals[name]
    seconds = sum(table["stop_time"].data[:] - table["start_time"].data[:]) if len(table) else 0.0
    excluded = int(sum(table["is_excluded"].data[:])) if "is_excluded" in table.colnames else 0
    return f"{name}: {len(table)}, {seconds:,.1f} s" + (f", {excluded} excluded" if excluded else "")


def _result(name: str, table: Any) -> list[str]:
    extent = [counted(len(table), "row")]
    for axis, unit in (("frequencies", "Hz"), ("times", "s")):
        if (values := getattr(table, axis)) is not None and len(values):
            extent.append(f"{len(values)} {axis} ({values[0]:.4g} to {values[-1]:.4g} {unit})")
    if table.neurodata_type == "CellClass":
        extent.append(_tally(plain_array(table["label"].data)))
    return [f"{name} ({table.neurodata_type}, {table.method}): " + ", ".join(extent)]


def _tally(names: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(names).items())

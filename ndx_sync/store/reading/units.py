"""The sorted units of a session."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from hdmf.common import DynamicTable

from ndx_sync.errors import InputError
from ndx_sync.store.columns import SOURCE_SPIKES, column_values, is_of_units, ragged_values
from ndx_sync.store.reading.electrodes import Electrodes
from ndx_sync.store.reading.files import Files, place_named
from ndx_sync.store.reading.invalid import reading
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.store.reading.unit_places import Places
from ndx_sync.store.reading.waveforms import Waveforms
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints

COPIED_UNITS = "The rows of {} in the source file, without their spikes and waveforms."


@dataclass(frozen=True, eq=False)
class Unit:
    """``groups`` names the unit's own tetrode or probe, and ``sites`` its electrodes there; empty where unknown."""

    row: int
    name: str
    times: Floats
    groups: frozenset[str]
    area: str
    observed: Floats
    sites: frozenset[int] = frozenset()


def unit_tables(files: Files) -> dict[str, Any]:
    """By their places; in a file of results alone, by those in its source."""
    found = {place: own for place, own in files.of_type(DynamicTable).items() if is_of_units(own) and len(own)}
    return {
        copied[1] if (copied := re.fullmatch(COPIED_UNITS.format("(.*)"), table.description)) else place: table
        for place, table in found.items()
    }


def spike_counts(table: Any) -> Ints:
    """Without reading the spikes. A file of results alone has those of its source."""
    if SOURCE_SPIKES in table.colnames:
        return np.asarray(table[SOURCE_SPIKES].data[:])
    ends = table["spike_times"].data[:] if "spike_times" in table.colnames else np.zeros(len(table))
    return np.asarray(np.diff(ends, prepend=0), dtype=np.int64)


def choose_table(tables: dict[str, Any], name: str | None) -> str | None:
    """The named table's place; by default /units, or else the only one."""
    if name is not None:
        return place_named(name, list(tables), "table of units", "units_table")
    with_spikes = [place for place, table in tables.items() if "spike_times" in table.colnames] or list(tables)
    if "units" in with_spikes or len(with_spikes) <= 1:
        return "units" if "units" in with_spikes else next(iter(with_spikes), None)
    cause = f"there are several tables of units: {', '.join(with_spikes)}"
    raise InputError(cause, remedy="Name one as `units_table` in the recipe.")


class UnitTable:
    """One table, read on use. ``place_column`` is the recipe's `unit_place`."""

    def __init__(
        self, place: str, table: Any, file: OpenFile, electrodes: Callable[[], Electrodes], place_column: str | None
    ) -> None:
        self.place, self.table, self.file = place, table, file
        self._electrodes, self._place_column = electrodes, place_column
        self.waveforms = Waveforms(table)

    @cached_property
    def trains(self) -> list[Floats]:
        """Those that are in order stay views of the one stored array."""
        with reading(f"{self.place}/spike_times"):
            trains = [
                np.asarray(t, dtype=np.float64).reshape(len(t)) for t in ragged_values(self.table, "spike_times") or []
            ]
        return [t if np.isfinite(t).all() and np.all(np.diff(t) >= 0) else np.sort(t[np.isfinite(t)]) for t in trains]

    @cached_property
    def observed(self) -> list[Floats]:
        """Empty where the file does not say."""
        with reading(f"{self.place}/obs_intervals"):
            given = ragged_values(self.table, "obs_intervals") or [np.empty(0)] * len(self.table)
            return [spans.as_spans(own) for own in given]

    @cached_property
    def places(self) -> Places:
        with reading(self.place):
            return Places(self.table, self._electrodes(), self.file, self.waveforms, self._place_column)

    @cached_property
    def names(self) -> list[str]:
        names = column_values(self.table, "unit_name")
        return [str(name) for name in (self.table.id.data[:] if names is None else names)]

    def units(self, whole_recording: Floats) -> list[Unit]:
        watched = [spans.union(own) if own.size else whole_recording for own in self.observed]
        return [
            Unit(row, self.names[row], times, place.groups, place.area, watched[row], place.sites)
            for row, (times, place) in enumerate(zip(self.trains, self.places.found, strict=False))
        ]

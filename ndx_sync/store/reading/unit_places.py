"""Where each unit was recorded, from whichever columns of its table say so."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from hdmf.common import DynamicTableRegion

from ndx_sync.errors import InputError
from ndx_sync.store.columns import column_values, columns_named, ragged_values
from ndx_sync.store.reading.electrodes import TETRODE, Channel, Electrodes
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.store.reading.waveforms import Waveforms
from ndx_sync.support.arrays import Array
from ndx_sync.support.names import did_you_mean

UNKNOWN_AREA = "unknown"
_NO_AREA = ("", UNKNOWN_AREA, "none", "nan", "n/a")
_AREA_COLUMNS = ("location", "brain_area", "brain_region", "area", "structure_acronym", "ecephys_structure_acronym")
_GROUP_COLUMNS = ("group_name", "electrode_group_name", "shank", "shank_id", "tetrode", "tetrode_id", "group", "probe")
_PEAK_COLUMNS = (
    *(f"{most}_{site}" for most in ("peak", "max", "main", "best", "extremum") for site in ("channel_id", "electrode")),
    *(f"{most}_channel" for most in ("peak", "max", "main", "best", "extremum")),
    *("maxwaveformch", "channel_id", "electrode", "channel", "ch"),
)
_KEY = "Name the column that places the units as `unit_place`."
_Reading = list[Channel | None]


@dataclass(frozen=True)
class Place:
    """``sites`` are the electrodes at which the unit lies, or may lie; none if only its group is known."""

    groups: frozenset[str]
    area: str
    sites: frozenset[int]


class Places:
    """``found`` has a Place for each row. ``notes`` say which columns were read, and ``cautions`` what stays open."""

    def __init__(
        self, table: Any, electrodes: Electrodes, file: OpenFile, waveforms: Waveforms, column: str | None
    ) -> None:
        self._table, self._electrodes, self._file, self._waveforms = table, electrodes, file, waveforms
        self._channels, self._rows = electrodes.of_file(file), range(len(table))
        self._known_areas = {channel.area for channel in self._channels}
        self.notes: list[str] = []
        self.cautions: list[str] = []
        area_columns, group_columns, peak_columns = self._columns(column)
        self._stated = self._stated_areas(area_columns)
        self._wires = self._region("electrodes") or [[] for _ in self._rows]
        self._objects = table["electrode_group"].data[:] if "electrode_group" in table.colnames else None
        self._groups = [{wire.group for wire in wires} for wires in self._wires]
        for groups, group in zip(self._groups, () if self._objects is None else self._objects, strict=False):
            groups.add(group.name)
        plain = [Place(frozenset(self._groups[row]), self._first_area(row), frozenset()) for row in self._rows]
        if not any(self._groups):
            self._groups = next(filter(None, map(self._named_groups, group_columns)), self._groups)
        peaks: list[list[Channel]] = next(filter(None, map(self._peaks, peak_columns)), [[] for _ in self._rows])
        if column and not self.notes:
            cause = f"the values of '{column}' fit neither the channels nor the electrode groups"
            raise InputError(cause, place="unit_place", remedy="Name a column of channels, groups or areas.")
        self._n_open = 0
        self.were_narrowed = False  # whether any unit lists whole tetrodes or shanks that it does not lie on
        self.found = [self._place(row, peaks[row]) for row in self._rows]
        if self._n_open:
            self.cautions.append(
                f"{self._n_open} of {len(table)} units lie somewhere on electrodes in several areas, so their own "
                f"area is not certain. {_KEY}"
            )
        self.differ_from_first_release = any(
            (old.groups, old.area) != (new.groups, new.area) for old, new in zip(plain, self.found, strict=True)
        )

    def _columns(self, named: str | None) -> list[list[str]]:
        """Those to try for areas, for groups and for peak channels."""
        usual = [columns_named(self._table, names) for names in (_AREA_COLUMNS, _GROUP_COLUMNS, _PEAK_COLUMNS)]
        if named is None:
            return usual
        if (values := self._values(named)) is None:
            remedy = did_you_mean(named, self._table.colnames)
            raise InputError(f"the units have no column '{named}' of single values", place="unit_place", remedy=remedy)
        texts = {str(value) for value in values}
        if texts & set(self._electrodes.groups) or re.search("shank|tetrode|group|probe", named.casefold()):
            return [[], [named], []]
        if values.dtype == object and not texts & {channel.name for channel in self._channels}:
            return [[named], usual[1], []]
        return [[], usual[1], [named]]

    def _values(self, column: str) -> Array | None:
        values = column_values(self._table, column)
        return values.ravel() if values is not None and values.size == len(self._rows) else None

    def _region(self, column: str) -> list[list[Channel]] | None:
        place = f"{self._table.name}/{column}"
        rows = ragged_values(self._table, column)
        return rows and [self._electrodes.at(self._file, own.ravel(), place) for own in rows]  # type: ignore[return-value]

    def _stated_areas(self, columns: list[str]) -> list[str | None]:
        for column in columns:
            values = self._values(column)
            if values is not None and values.dtype == object and any(map(_is_area, values)):
                self.notes.append(f"The units' areas are read from their column '{column}'.")
                return [str(value) if _is_area(value) else None for value in values]
        return [None for _ in self._rows]

    def _named_groups(self, column: str) -> list[set[str]] | None:
        """A name, a value that the electrodes have in a column too, or the number that ends a group's name."""
        if (values := self._values(column)) is None:
            return None
        groups = list(dict.fromkeys([*(c.group for c in self._channels), *self._file.nwb.electrode_groups]))
        ends = {name: int(found[1]) for name in groups if (found := re.search(r"(\d+)\D*$", name))}
        ways = {
            "by name": [(name, name) for name in groups],
            "by the electrodes' own column": [(self._electrodes.value(c, column), c.group) for c in self._channels],
            "by the number in its name": [(number, name) for name, number in ends.items()],
            "by the number in its name, less one": [(number - 1, name) for name, number in ends.items()],
        }
        readings = {}
        for way, pairs in ways.items():
            meant: dict[Any, set[str]] = {}
            for value, name in pairs:
                meant.setdefault(value, set()).add(name)
            if all(value in meant for value in values):
                readings[way] = [set(meant[value]) for value in values]
        if not readings:
            return None
        way, found_groups = next(iter(readings.items()))
        self.notes.append(f"Each unit's electrode group is read from its column '{column}', {way}.")
        if way == "by the number in its name" and len(readings) > 1:
            self.cautions.append(
                f"The column '{column}' of the units may count from 0 or from 1. Both electrode groups are left out "
                "of a unit's fields."
            )
            return [set().union(*both) for both in zip(*readings.values(), strict=True)]
        return found_groups

    def _peaks(self, column: str) -> list[list[Channel]] | None:
        """Files count channels in many ways. A unit may lie wherever a way that fits all the units puts it."""
        if isinstance(getattr(self._table[column], "target", self._table[column]), DynamicTableRegion):
            self.notes.append(f"Each unit's channel is read from its column '{column}'.")
            return self._region(column)
        if (values := self._values(column)) is None:
            return None
        given = [row for row in self._rows if values.dtype == object or values[row] >= 0]
        scores = {}
        readings = self._readings(values)
        for way, sites in readings.items():
            if given and all(
                (site := sites[row]) and site.group in (self._groups[row] or {site.group}) for row in given
            ):
                scores[way] = sum(
                    site is not None and site.area == area for site, area in zip(sites, self._stated, strict=True)
                )
        if not scores:
            if given and not any(self._wires):
                self.cautions.append(f"The column '{column}' of the units fits no electrodes, and is not used. {_KEY}")
            return None
        ways = [way for way, score in scores.items() if score == max(scores.values())]
        ways = ["ids"] if "ids" in scores and column.casefold().endswith("_id") else ways
        self.notes.append(f"Each unit's channel is read from its column '{column}', as {' or '.join(ways)}.")
        sizes = [len(members) for members in self._electrodes.groups.values()]
        if values.dtype != object and not any(self._groups) and len(sizes) > 1 and 0 < np.nanmax(values) <= max(sizes):
            self.cautions.append(f"The column '{column}' may count within each electrode group, which the units lack.")
        return [list(dict.fromkeys(filter(None, (readings[way][row] for way in ways)))) for row in self._rows]

    def _readings(self, values: Array) -> dict[str, _Reading]:
        if values.dtype == object:
            # NeuroConv names a row of two bands 'AP12,LF12', and a unit's channel 'imec0.ap#AP12'.
            named = {name: channel for channel in self._channels for name in channel.name.split(",")}
            named |= {channel.name: channel for channel in self._channels}
            return {"names": [named.get(value) or named.get(str(value).rpartition("#")[2]) for value in values]}
        by_id = {self._electrodes.ids[channel.electrode]: channel for channel in self._channels}
        readings: dict[str, _Reading] = {"ids": [by_id.get(value) for value in values.tolist()]}
        own = [self._electrodes.groups.get(next(iter(g)), []) if len(g) == 1 else [] for g in self._groups]
        for base in (0, 1):
            readings[f"rows from {base}"] = [_at(self._channels, value - base) for value in values.tolist()]
            readings[f"rows of its group from {base}"] = [
                _at(o, v - base) for o, v in zip(own, values.tolist(), strict=True)
            ]
        return readings

    def _members(self, row: int) -> list[Channel]:
        return [channel for group in sorted(self._groups[row]) for channel in self._electrodes.groups.get(group, ())]

    def _first_area(self, row: int) -> str:
        of_group = [] if self._objects is None else [self._objects[row].location]
        return str(
            [*(channel.area for channel in (*self._wires[row], *self._members(row))), *of_group, UNKNOWN_AREA][0]
        )

    def _place(self, row: int, peak: list[Channel]) -> Place:
        stated, sites = self._stated[row], peak or self._strongest(row)
        if self._lists_every_channel(row):
            lies_on = {site.group for site in sites} | (
                {self._objects[row].name} if self._objects is not None else set()
            )
            self.were_narrowed |= bool(lies_on) and lies_on != self._groups[row]
            self._groups[row] = lies_on or self._groups[row]
        sites = sites or [wire for wire in self._wires[row] if wire.group in self._groups[row]]
        around = sites or self._members(row)
        areas = list(dict.fromkeys(channel.area for channel in around))
        if stated and (stated in self._known_areas or len(areas) != 1 or not _is_area(areas[0])):
            area = stated
            if len(areas) > 1 and not 0 < len(sites) <= TETRODE:
                sites = [channel for channel in around if channel.area == stated] or sites
        elif len(areas) > 1:
            area = areas[0] if 0 < len(sites) <= TETRODE else UNKNOWN_AREA
            self._n_open += area == UNKNOWN_AREA or bool(peak)
        else:
            area = areas[0] if areas else self._first_area(row)
        groups = self._groups[row] or {channel.group for channel in sites}
        return Place(frozenset(groups), area, frozenset(channel.electrode for channel in sites))

    def _lists_every_channel(self, row: int) -> bool:
        """Whether a unit's `electrodes` are those of the whole recording, as a sorting analyzer's are."""
        wires = set(self._wires[row])
        groups = [self._electrodes.groups[name] for name in {wire.group for wire in wires}]
        are_whole = all(len(members) >= TETRODE and wires.issuperset(members) for members in groups)
        return len(wires) > TETRODE and (are_whole or len(wires) == len(self._channels))

    def _strongest(self, row: int) -> list[Channel]:
        """Where a unit lists many electrodes and has a waveform on each."""
        wires = self._wires[row]
        if len(wires) <= TETRODE or not (waveform := self._waveforms[row]) or waveform.volts.ndim < 2:
            return []
        axes = self._waveforms.axes
        width = waveform.wires(axes).shape[1]
        if width < len(wires):  # the waveform is of one band, and the rows are of several
            wires = list({self._electrodes.contacts[wire.electrode]: wire for wire in wires}.values())
        padded = width > len(wires) and not np.nan_to_num(waveform.wires(axes)[:, len(wires) :]).any()
        return [wires[waveform.strongest(axes)]] if axes and (width == len(wires) or padded) else []


def _is_area(value: object) -> bool:
    return str(value).strip().casefold() not in _NO_AREA


def _at(channels: Sequence[Channel], index: float) -> Channel | None:
    return channels[int(index)] if 0 <= index < len(channels) and index == int(index) else None

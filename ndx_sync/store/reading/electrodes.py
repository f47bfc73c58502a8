"""The electrodes of a session: their names, areas and groups, which are marked bad, and which lie near each other."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ndx_sync.store.columns import column_values, columns_named
from ndx_sync.store.reading.files import Files
from ndx_sync.store.reading.invalid import invalid, reading
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.support.arrays import Bools, Floats, Ints

TETRODE = 4
_TRUE_IF_BAD = ("bad", "is_bad", "bad_channel", "bad_channels", "is_bad_channel", "bad_electrode", "is_faulty", "dead")
_TRUE_IF_GOOD = ("good", "is_good", "good_channel", "good_electrode", "valid", "is_valid", "valid_data")
_VERDICTS = ("status", "quality", "channel_status", "channel_quality", "channel_labels")
_BAD_WORDS = ("bad", "dead", "noise", "noisy", "broken", "out")
_POSITIONS = (("rel_x", "rel_y", "rel_z"), ("probe_horizontal_position", "probe_vertical_position"), ("x", "y", "z"))
# NWB asks for micrometres, and files hold these too. Sites on a probe are 2 µm to 2 mm apart, which tells which.
_METRES_PER = (1e-6, 1e-3, 1.0)
_SPACINGS = (2e-6, 2e-3)
# Without positions: the densest probes have a site each 10 µm, and at an area's border a site's neighbours still count.
_DENSEST = 1e-5
_ACROSS_A_BORDER = 2
_OF_A_SPIKE_FILE = re.compile(r" wire \d$")
_BAND_AND_NUMBER = re.compile(r"(?:^|#)(AP|LFP?)[ _]?(\d+)(?: \(.*\))?$", re.IGNORECASE)
_MOST_BANDS = 3


@dataclass(frozen=True)
class Channel:
    """``electrode`` is its row among the session's electrodes, and ``bad_by`` the column that marks it bad.

    ``sampling_offset`` is the share of a sampling period by which the file says that it is sampled late, or NaN.
    """

    name: str
    area: str
    group: str
    electrode: int
    bad_by: str = field(default="", compare=False)
    sampling_offset: float = field(default=np.nan, compare=False)


class Electrodes:
    """The rows of all the files' tables. An electrode that several of them list is one."""

    def __init__(self, files: Files) -> None:
        self.origins: list[tuple[Any, int]] = []  # each one's table and row
        self._rows: dict[OpenFile, list[int]] = {}
        known: dict[tuple[Any, ...], int] = {}
        marks: dict[int, str] = {}
        for file in files.all:
            table, own, seen = file.nwb.electrodes, self._rows.setdefault(file, []), Counter[Any]()
            with reading("electrodes"):
                for row, (key, bad_by) in enumerate(_described(table)):
                    seen[key] += 1
                    own.append(known.setdefault((*key, seen[key]), len(known)))
                    marks[own[-1]] = marks.get(own[-1]) or bad_by
                    self.origins += [(table, row)] * (len(known) - len(self.origins))
        self.ids = [number for _, _, _, number, _ in known]
        names = _told_apart([name for name, *_ in known], [f"electrode {number}" for number in self.ids])
        names = _told_apart(names, [f"row {row}" for row in range(len(names))])
        self._columns: dict[tuple[int, str], Any] = {}
        offsets = [self._value(row, "inter_sample_shift") for row in range(len(known))]
        offsets = [float(offset) if isinstance(offset, np.number) else np.nan for offset in offsets]
        self.channels = [
            Channel(names[row], key[1], key[2], row, marks[row], offsets[row]) for key, row in known.items()
        ]
        self.groups: dict[str, list[Channel]] = {}
        for channel in self.channels:
            self.groups.setdefault(channel.group, []).append(channel)
        self._positions: dict[str, Floats | None] = {}

    def of_file(self, file: OpenFile) -> list[Channel]:
        return [self.channels[row] for row in self._rows[file]]

    def at(self, file: OpenFile, rows: Any, place: str) -> list[Channel]:
        """The channels that a region of that file refers to."""
        own = self._rows[file]
        for row in rows:
            if not 0 <= row < len(own) or row != int(row):
                raise invalid(f"this refers to row {row} of the {len(own)} electrodes", place)
        return [self.channels[own[int(row)]] for row in rows]

    def value(self, channel: Channel, column: str) -> Any:
        """None where its table lacks the column."""
        return self._value(channel.electrode, column)

    def _value(self, electrode: int, column: str) -> Any:
        table, row = self.origins[electrode]
        if (id(table), column) not in self._columns:
            self._columns[id(table), column] = column_values(table, column)
        values = self._columns[id(table), column]
        return None if values is None or values.ndim > 1 else values[row]

    def is_probe(self, group: str) -> bool:
        """A converted tetrode has its wires twice: as continuous channels, and as those of its spike file."""
        return sum(not _OF_A_SPIKE_FILE.search(channel.name) for channel in self.groups.get(group, ())) > TETRODE

    @cached_property
    def contacts(self) -> Ints:
        """For each electrode, the first row that is of the same contact.

        A probe's spike band and LFP band may have a row each. Those have one `electrode_name` within a group, or names
        such as AP12 and LF12 on one device.
        """
        rows_of: dict[tuple[Any, ...], list[int]] = {}
        for channel in self.channels:
            if str(name := self.value(channel, "electrode_name") or "").strip():
                rows_of.setdefault((channel.group, str(name)), []).append(channel.electrode)
        by_band: dict[tuple[Any, ...], dict[str, list[int]]] = {}
        for channel in self.channels:
            if named := _BAND_AND_NUMBER.search(channel.name):
                table, row = self.origins[channel.electrode]
                device = table["group"].data[row].device.name
                bands = by_band.setdefault((device, int(named[2])), {})
                bands.setdefault(named[1].upper()[:2], []).append(channel.electrode)
        firsts = np.arange(len(self.channels))
        for bands in by_band.values():
            # Probes on one device repeat the names, and list their rows in the same order for each band.
            for rows in zip(*bands.values(), strict=False):
                firsts[list(rows)] = min(rows)
        for same_name in rows_of.values():
            if len(same_name) <= _MOST_BANDS:
                firsts[same_name] = firsts[same_name].min()
        return firsts

    def with_other_bands(self, channels: Collection[Channel]) -> list[Channel]:
        """The channels, and all others that are of the same contacts."""
        contacts = self.contacts[[channel.electrode for channel in channels]]
        return [self.channels[row] for row in np.flatnonzero(np.isin(self.contacts, contacts))]

    def near(self, group: str, sites: Collection[int], within: float) -> list[Channel]:
        """The channels around a group's ``sites``, in every band: all of a tetrode, or if no site is on the group."""
        return self.with_other_bands(self._near_in_group(group, sites, within))

    def _near_in_group(self, group: str, sites: Collection[int], within: float) -> list[Channel]:
        members = self.groups.get(group, [])
        own = [at for at, channel in enumerate(members) if channel.electrode in sites]
        if not own or not self.is_probe(group):
            return members
        if (positions := self.positions(group)) is not None:
            distances = np.linalg.norm(positions[:, None] - positions[own], axis=2)
            is_near = ~(distances > within * (1 + 1e-6)).all(axis=1)  # an unknown position counts as near
        else:
            areas = np.array([channel.area for channel in members])
            ranks = np.unique(self.contacts[[channel.electrode for channel in members]], return_inverse=True)[1]
            rows_apart = np.abs(ranks[:, None] - ranks[own])
            reach = np.where(areas[:, None] == areas[own], np.inf, _ACROSS_A_BORDER)
            is_near = (rows_apart <= np.minimum(reach, round(within / _DENSEST))).any(axis=1)
        return [channel for channel, near in zip(members, is_near, strict=True) if near]

    def describe_near(self, group: str, within: float) -> str:
        if self.positions(group) is not None:
            return f"those within {within * 1e6:g} µm of it"
        rows = round(within / _DENSEST)
        return (
            f"as the electrodes have no positions, those within {rows} rows of it in its own area, and within "
            f"{min(rows, _ACROSS_A_BORDER)} in others"
        )

    def positions(self, group: str) -> Floats | None:
        """In metres, as (channel, dimension)."""
        if group not in self._positions:
            found = (self._in_metres(self.groups[group], names) for names in _POSITIONS)
            self._positions[group] = next((positions for positions in found if positions is not None), None)
        return self._positions[group]

    def _in_metres(self, members: list[Channel], names: tuple[str, ...]) -> Floats | None:
        given = [[self.value(channel, name) for name in names] for channel in members]
        values = np.array([[v if isinstance(v, np.number) else np.nan for v in row] for row in given], dtype=float)
        values = values[:, np.isfinite(values).any(axis=0)]
        distinct = np.unique(values[np.isfinite(values).all(axis=1)], axis=0) if values.size else values[:0]
        if len(distinct) < max(2, len(members) / 8):
            return None
        distances = np.linalg.norm(distinct[:, None] - distinct, axis=2)
        spacing = np.median(np.sort(distances, axis=1)[:, 1])
        fitting = (scale for scale in _METRES_PER if _SPACINGS[0] <= spacing * scale < _SPACINGS[1])
        return next((values * scale for scale in fitting), None)


def _described(table: Any) -> list[tuple[tuple[str, str, str, int], str]]:
    """Each row's name, area, group and id, and the column that marks it bad."""
    if table is None or not len(table):
        return []
    ids = [int(number) for number in table.id.data[:]]
    given = (column_values(table, column) for column in ("channel_name", "label"))
    names = next((values for values in given if values is not None), [f"electrode {number}" for number in ids])
    groups = [group.name for group in table["group"].data[:]]
    bad_by = np.full(len(ids), "", dtype=object)
    for column in columns_named(table, (*_TRUE_IF_BAD, *_TRUE_IF_GOOD, *_VERDICTS)):
        bad_by[_marked_bad(table, column)] = column
    keys = zip(map(str, names), map(str, column_values(table, "location")), groups, ids, strict=True)  # type: ignore[arg-type]
    return list(zip(keys, bad_by, strict=True))


def _marked_bad(table: Any, column: str) -> Bools:
    values = column_values(table, column)
    if values is None or values.size != len(table):
        return np.zeros(len(table), bool)
    words = _BAD_WORDS
    if column.casefold() not in _VERDICTS:
        words += ("true", "1", "1.0", "yes") if column.casefold() in _TRUE_IF_BAD else ("false", "0", "0.0", "no")  # type: ignore[assignment]
    return np.array([str(value).strip().casefold() in words for value in values.flat])


def _told_apart(names: list[str], marks: list[str]) -> list[str]:
    repeats = Counter(names)
    return [name if repeats[name] == 1 else f"{name} ({mark})" for name, mark in zip(names, marks, strict=True)]

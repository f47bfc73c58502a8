"""The field potentials of a file: which series hold them, and each channel's name, area and tetrode."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from pynwb.ecephys import LFP, ElectricalSeries, FilteredEphys, SpikeEventSeries

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.columns import column_values
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.hum import Hum, MainsRemoval
from ndx_sync.store.reading.series import Run, Series
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean, natural_key


@dataclass(frozen=True)
class Channel:
    name: str
    area: str
    group: str
    electrode: int


@dataclass(frozen=True, eq=False)
class FieldSeries:
    """The chosen channels of one series."""

    signal: Series
    columns: dict[Channel, int]
    invalid_times: Floats
    inverted: frozenset[str] = field(default_factory=frozenset)
    remove_mains: MainsRemoval = "none"

    @cached_property
    def hum(self) -> Hum:
        return Hum(self.signal, self._columns_of(None), self.invalid_times, self.remove_mains)

    @property
    def name(self) -> str:
        return self.signal.name

    @property
    def channels(self) -> list[Channel]:
        return list(self.columns)

    @property
    def rate(self) -> float:
        return self.signal.rate

    def time_of(self, indices: ArrayLike) -> Floats:
        return self.signal.time_of(indices)

    def index_of(self, times: ArrayLike) -> Floats:
        return self.signal.index_of(times)

    def read(
        self, first: int, stop: int, channels: Sequence[Channel] | None = None, dtype: DTypeLike = np.float32
    ) -> Floats:
        """Samples [first, stop) as (channel, sample), in volts and true polarity."""
        volts = self.signal.read(first, stop, self._columns_of(channels), dtype)
        self.hum.take_off(volts, first, self._columns_of(channels))
        for position, channel in enumerate(self.columns if channels is None else channels):
            if channel.name in self.inverted:
                volts[position] *= -1
        return volts

    def usable(self, channels: Sequence[Channel] | None = None) -> Floats:
        """When all the channels are recorded, finite, not clipped and not marked invalid."""
        return spans.subtract(self.signal.usable(self._columns_of(channels)), self.invalid_times)

    def runs(
        self, epoch: Epoch | None = None, channels: Sequence[Channel] | None = None, *, within: Floats | None = None
    ) -> list[Run]:
        usable = self.usable(channels)
        return self.signal.runs(usable if within is None else spans.intersect(usable, within), epoch)

    def _columns_of(self, channels: Sequence[Channel] | None) -> list[int]:
        return [self.columns[channel] for channel in (self.columns if channels is None else channels)]


@dataclass(frozen=True, eq=False)
class Fields:
    """Channels over one or more series. A channel may lie in several series that follow one another in time."""

    series: list[FieldSeries]

    @cached_property
    def channels(self) -> list[Channel]:
        return sorted({channel for part in self.series for channel in part.channels}, key=lambda c: c.electrode)

    @cached_property
    def areas(self) -> dict[str, list[Channel]]:
        areas: dict[str, list[Channel]] = {}
        for channel in self.channels:
            areas.setdefault(channel.area, []).append(channel)
        return areas

    def select(
        self, keep: Callable[[Channel], bool], *, invert: Collection[str] = (), remove_mains: MainsRemoval = "none"
    ) -> Fields:
        parts = [
            replace(
                part,
                columns={channel: column for channel, column in part.columns.items() if keep(channel)},
                inverted=part.inverted ^ frozenset(invert),
                remove_mains=remove_mains,
            )
            for part in self.series
        ]
        return Fields([part for part in parts if part.columns])

    def digest(self) -> str:
        return digest_of(
            *(
                [
                    [[channel.name, channel.area, channel.group, channel.electrode] for channel in part.columns],
                    part.signal.digest_columns(list(part.columns.values())),
                ]
                for part in self.series
            )
        )


def read_channels(electrodes: Any) -> list[Channel]:
    """One Channel for each row of the electrodes table."""
    if electrodes is None:
        return []
    ids = [f"electrode {number}" for number in electrodes.id.data[:]]
    given = (column_values(electrodes, column) for column in ("channel_name", "label"))
    names = [str(name) for name in next((values for values in given if values is not None), ids)]
    repeats = Counter(names)
    return [
        Channel(name if repeats[name] == 1 else f"{name} ({ids[row]})", str(area), group.name, row)
        for row, (name, area, group) in enumerate(
            zip(names, column_values(electrodes, "location"), electrodes["group"].data[:], strict=True)  # type: ignore[arg-type]
        )
    ]


def choose_series(nwbfile: Any, names: Sequence[str] | None) -> list[Any]:
    """The named ElectricalSeries; by default those in LFP containers, else the unfiltered ones, else any."""
    found = {
        _path_of(item): item
        for item in nwbfile.objects.values()
        if isinstance(item, ElectricalSeries) and not isinstance(item, SpikeEventSeries) and len(item.data)
    }
    found = {path: found[path] for path in sorted(found, key=natural_key)}
    if not found:
        raise AbsentError(
            "the file has no LFP (no ElectricalSeries)",
            remedy="Convert the session with its continuous channels, or use analyses that need none.",
        )
    if names is None:
        in_lfp = [item for item in found.values() if isinstance(item.parent, LFP)]
        unfiltered = [item for item in found.values() if not isinstance(item.parent, FilteredEphys)]
        return in_lfp or unfiltered or list(found.values())
    chosen = {}
    for name in names:
        matches = [path for path in found if f"/{path}".endswith("/" + name.strip("/"))]
        if len(matches) != 1:
            cause = f"several series are called '{name}'" if matches else f"there is no ElectricalSeries '{name}'"
            raise InputError(cause, place="series", remedy=did_you_mean(name, matches or found))
        chosen[matches[0]] = found[matches[0]]
    return list(chosen.values())


def gather_fields(series: Sequence[tuple[Any, Series]], channels: list[Channel], invalid_times: Floats) -> Fields:
    parts = []
    for item, signal in series:
        rows = [int(row) for row in item.electrodes.data[:]]
        if len(set(rows)) != signal.n_columns or len(rows) != signal.n_columns:
            raise InputError(
                f"the data have {signal.n_columns} columns for {len(set(rows))} distinct electrodes",
                place=_path_of(item),
                remedy="Write the data as (time, channel), with one electrode for each column.",
            )
        parts.append(FieldSeries(signal, {channels[row]: column for column, row in enumerate(rows)}, invalid_times))
    for index, part in enumerate(parts):
        for earlier, other in enumerate(parts[:index]):
            shared = [channel for channel in part.columns if channel in other.columns]
            common_time = spans.intersect(part.signal.recorded, other.signal.recorded) if shared else np.empty((0, 2))
            if spans.duration(common_time) > 1 / part.rate:
                raise InputError(
                    f"'{_path_of(series[earlier][0])}' and '{_path_of(series[index][0])}' both hold "
                    f"{shared[0].name} at the same time",
                    remedy="Choose one of them with `series:` in the recipe.",
                )
    return Fields(parts)


def _path_of(item: Any) -> str:
    names = []
    while item.parent is not None:
        names.append(item.name)
        item = item.parent
    return "/".join(reversed(names))

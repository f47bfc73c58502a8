"""The field potentials of a file: which series hold them, and each channel's name, area and tetrode."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ndx_sync.errors import InputError
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.artefacts import Artefacts
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.hum import Hum, MainsRemoval
from ndx_sync.store.reading.sampling_offsets import SamplingOffsets
from ndx_sync.store.reading.series import Run, Series
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class FieldSeries:
    """The chosen channels of one series."""

    signal: Series
    columns: dict[Channel, int]
    all_channels: tuple[Channel, ...]
    invalid_times: Floats
    offsets: SamplingOffsets
    inverted: frozenset[str] = field(default_factory=frozenset)
    remove_mains: MainsRemoval = "none"
    remove_artefacts: bool = False

    @cached_property
    def hum(self) -> Hum:
        def unusable() -> list[Floats]:
            return [self._left_out([channel]) for channel in self.columns]

        return Hum(self.signal, self._columns_of(None), unusable, self.remove_mains)

    @cached_property
    def artefacts(self) -> Artefacts:
        return Artefacts(self.signal, self.columns)

    @cached_property
    def _surveyed(self) -> Series:
        """All the channels together, on every thread, as those who ask about one go on to the next."""
        self.signal.survey(self._columns_of(None))
        return self.signal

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
        columns = self._columns_of(channels)

        def without_hum(low: int, high: int) -> Floats:
            recorded = self.signal.read(low, high, columns, dtype)
            self.hum.take_off(recorded, low, columns)
            return recorded

        volts = self.offsets.read_aligned(without_hum, first, stop, columns)
        for position, channel in enumerate(self.columns if channels is None else channels):
            if channel.name in self.inverted:
                volts[position] *= -1
        return volts

    def usable(self, channels: Sequence[Channel] | None = None) -> Floats:
        """When all the channels are recorded, finite, not clipped and not left out."""
        return spans.subtract(self._surveyed.usable(self._columns_of(channels)), self._left_out(channels))

    def usable_or_in_artefacts(self, channel: Channel) -> Floats:
        """The same for one channel, but with the time of its artefacts."""
        return spans.subtract(self._surveyed.usable([self.columns[channel]]), self.invalid_times)

    def _left_out(self, channels: Sequence[Channel] | None) -> Floats:
        """The invalid times, and the gross artefacts of any of the channels if those are to be removed."""
        chosen = self.channels if channels is None else channels
        return spans.union(
            self.invalid_times, *map(self.artefacts.with_margins, chosen if self.remove_artefacts else ())
        )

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

    @property
    def has_electrodes(self) -> bool:
        """A plain TimeSeries has none: its channels are numbered by themselves, and its name is their area."""
        return all(part.signal.is_electrical for part in self.series)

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
        self,
        keep: Callable[[Channel], bool],
        *,
        invert: Collection[str] = (),
        remove_mains: MainsRemoval = "none",
        remove_artefacts: bool = False,
    ) -> Fields:
        parts = [
            replace(
                part,
                columns={channel: column for channel, column in part.columns.items() if keep(channel)},
                inverted=part.inverted ^ frozenset(invert),
                remove_mains=remove_mains,
                remove_artefacts=remove_artefacts,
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


def gather_fields(series: Mapping[str, tuple[Series, list[Channel] | None]], invalid_times: Floats) -> Fields:
    """From each place's signal, and its electrodes if it has any."""
    if len({channels is None for _, channels in series.values()}) > 1:
        cause = "a plain TimeSeries cannot be analysed together with an ElectricalSeries"
        raise InputError(cause, place="series", remedy="Give each kind an analysis of its own.")
    parts: dict[str, FieldSeries] = {}
    for place, (signal, wired) in series.items():
        channels = _numbered(signal, sum(len(part.columns) for part in parts.values())) if wired is None else wired
        if not len(set(channels)) == len(channels) == signal.n_columns:
            raise InputError(
                f"the data have {signal.n_columns} columns for {len(set(channels))} distinct electrodes",
                place=place,
                remedy="Write the data as (time, channel), with one electrode for each column.",
            )
        columns = {channel: column for column, channel in enumerate(channels)}
        offsets = SamplingOffsets(signal, {column: channel.sampling_offset for channel, column in columns.items()})
        parts[place] = FieldSeries(signal, columns, tuple(channels), invalid_times, offsets)
    for (first, one), (second, other) in combinations(parts.items(), 2):
        shared = [channel for channel in other.columns if channel in one.columns]
        if shared and spans.duration(spans.intersect(one.signal.recorded, other.signal.recorded)) > 1 / other.rate:
            raise InputError(
                f"'{first}' and '{second}' both hold {shared[0].name} at the same time",
                remedy="Choose one of them with `series:` in the recipe.",
            )
    return Fields(list(parts.values()))


def _numbered(signal: Series, first: int) -> list[Channel]:
    if signal.n_columns > signal.n_samples:
        cause = f"the data have {signal.n_samples} samples of {signal.n_columns} channels"
        raise InputError(cause, place=signal.name, remedy="Write the data as (time, channel).")
    names = [f"{signal.name} {column}" for column in range(signal.n_columns)]
    return [Channel(name, signal.name, name, first + column) for column, name in enumerate(names)]

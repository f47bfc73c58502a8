"""An NWB file as the analyses see it, whichever software wrote it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pynwb

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.columns import column_values, ragged_values
from ndx_sync.store.epochs import WHOLE_RECORDING, Epoch
from ndx_sync.store.reading.behaviour import Speed, read_events, read_speed, read_trials
from ndx_sync.store.reading.damage import require_whole
from ndx_sync.store.reading.fields import Channel, Fields, choose_series, gather_fields, read_channels
from ndx_sync.store.reading.intervals import read_epoch, read_invalid_times
from ndx_sync.store.reading.opening import read_nwb
from ndx_sync.store.reading.series import Series
from ndx_sync.store.reading.tiles import TileCache
from ndx_sync.store.reading.units import Unit, Waveform, read_spike_times, read_units, read_waveform
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.store.results.tables import from_table, read_provenance, stored_tables
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean

_DERIVED_BYTES = 128 << 20


@contextmanager
def open_source(path: str | os.PathLike[str], jobs: int = 1) -> Iterator[Source]:
    """Open a file to read with ``jobs`` threads. An InputError from the block that names no file gets this one."""
    with ExitStack() as stack:
        try:
            yield Source(Path(path), read_nwb(Path(path), stack), jobs)
        except InputError as error:
            raise error.located(file=path).with_traceback(error.__traceback__) from None
        except Exception:
            require_whole(path)  # damage surfaces as any error at all, wherever the values are first read
            raise


def read_result(path: str | os.PathLike[str], name: str) -> Result:
    """The result stored under ``name`` in the NWB file at ``path``, in memory; the file is closed again.

    ``result["ppc1"]`` is an array with one entry for each row, and ``result.to_dataframe()`` a tidy table. Values are
    in SI units, and phases in radians with 0 at the field's peak. ``describe(path)`` lists the names.
    """
    with open_source(path) as source:
        return source.result(name)


class Source:
    """An open NWB file, read lazily. A method uses ``jobs``, ``trials``, ``event``, ``epoch`` and ``result``.

    Results computed in this run are laid over the stored ones with ``add_result``.
    """

    def __init__(self, path: Path, nwbfile: Any, jobs: int) -> None:
        self.path, self.jobs = path, jobs
        self.nwb = nwbfile
        self._tiles, self._derived = TileCache(), TileCache(_DERIVED_BYTES)
        self._signals: dict[int, Series] = {}
        self._results: dict[str, Any] = stored_tables(nwbfile)
        self._invalid = read_invalid_times(nwbfile.invalid_times)
        tables = {name: table for name, table in nwbfile.intervals.items() if name != "invalid_times"}
        self._epochs: dict[str, Any] = dict(tables)
        self._epoch_makers: dict[str, str | None] = {name: getattr(t, "made_by", None) for name, t in tables.items()}

    def signal(self, series: Any) -> Series:
        """The reader of a pynwb TimeSeries, shared by all analyses so that it is surveyed once."""
        if id(series) not in self._signals:
            self._signals[id(series)] = Series(series, self._tiles, self.jobs, self._derived)
        return self._signals[id(series)]

    @cached_property
    def channels(self) -> list[Channel]:
        """Every row of the electrodes table."""
        return read_channels(self.nwb.electrodes)

    def fields(self, series: str | Sequence[str] | None = None) -> Fields:
        chosen = choose_series(self.nwb, [series] if isinstance(series, str) else series)
        return gather_fields([(item, self.signal(item)) for item in chosen], self.channels, self.invalid_times)

    @cached_property
    def _spike_trains(self) -> list[Floats]:
        return read_spike_times(self.nwb.units)

    @cached_property
    def units(self) -> list[Unit]:
        return read_units(self.nwb.units, self._spike_trains, self.channels, self.whole_recording.spans)

    def waveform(self, unit: Unit) -> Waveform | None:
        return read_waveform(self.nwb.units, unit.row)

    def unit_column(self, name: str) -> Array | None:
        return column_values(self.nwb.units, name)

    @cached_property
    def whole_recording(self) -> Epoch:
        """One interval from the first sample or spike to the last."""
        times = [float(t) for train in self._spike_trains if len(train) for t in (train[0], train[-1] + 1e-6)]
        times += [float(t) for watched in ragged_values(self.nwb.units, "obs_intervals") or [] for t in watched.flat]
        for item in self.nwb.objects.values():
            if isinstance(item, pynwb.ecephys.ElectricalSeries | pynwb.icephys.PatchClampSeries):
                times += _extent(item)
        finite = [time for time in times if np.isfinite(time)]
        return Epoch.of(WHOLE_RECORDING, [min(finite), max(finite)] if finite else [])

    @property
    def epoch_names(self) -> list[str]:
        return list(self._epochs)

    def epoch_maker(self, name: str) -> str | None:
        """The result that made an epoch, if one did."""
        return self._epoch_makers.get(name)

    def epoch(self, name: str) -> Epoch:
        if name == WHOLE_RECORDING and name not in self._epochs:
            return self.whole_recording
        if name not in self._epochs:
            raise AbsentError(f"the file has no epoch '{name}'", remedy=did_you_mean(name, self._epochs))
        if not isinstance(self._epochs[name], Epoch):
            self._epochs[name] = read_epoch(self._epochs[name])
        epoch: Epoch = self._epochs[name]
        return epoch

    @cached_property
    def trials(self) -> pd.DataFrame:
        return read_trials(self.nwb.trials)

    @cached_property
    def _events(self) -> dict[str, Floats]:
        return read_events(self.nwb, self.trials)

    @property
    def event_names(self) -> list[str]:
        return list(self._events)

    def event(self, name: str) -> Floats:
        if name not in self._events:
            raise AbsentError(f"the file has no event '{name}'", remedy=did_you_mean(name, self._events))
        return self._events[name]

    @cached_property
    def _speed(self) -> Speed | None:
        return read_speed(self.nwb)

    @property
    def speed(self) -> Speed:
        if self._speed is None:
            raise AbsentError("the file has no position or speed", remedy="Convert the session with its .nvt file.")
        return self._speed

    @property
    def invalid_times(self) -> Floats:
        return spans.union(*self._invalid.values())

    def without_marked_times(self) -> Source:
        """This file without the invalid times that analyses marked, which is what a marking analysis must see."""
        view = copy.copy(self)
        view._invalid = {maker: times for maker, times in self._invalid.items() if maker is None}
        return view

    @property
    def result_names(self) -> list[str]:
        return list(self._results)

    @property
    def stored_names(self) -> list[str]:
        return list(stored_tables(self.nwb))

    def result(self, name: str) -> Result:
        if name not in self._results:
            remedy = did_you_mean(name, self._results) if self._results else "Run `ndx-sync analyze` on it first."
            raise AbsentError(f"the file has no result '{name}'", remedy=remedy)
        if not isinstance(self._results[name], Result):
            result = from_table(self._results[name])
            result.epochs = [self.epoch(epoch) for epoch, maker in self._epoch_makers.items() if maker == name]
            result.invalid_times = self._invalid.get(name)
            self._results[name] = result
        found: Result = self._results[name]
        return found

    def provenance(self, name: str) -> Provenance:
        """Of a result as it is stored, without reading its columns."""
        return read_provenance(stored_tables(self.nwb)[name])

    def result_type(self, name: str) -> str:
        return str(stored_tables(self.nwb)[name].neurodata_type)

    def marks_times(self, name: str) -> bool:
        return name in self._invalid

    def add_result(self, name: str, result: Result) -> None:
        """Let later analyses see a result, its epochs and its invalid times, in place of any earlier version."""
        for epoch_name in [epoch for epoch, maker in self._epoch_makers.items() if maker == name]:
            del self._epochs[epoch_name], self._epoch_makers[epoch_name]
        self._results[name] = result
        self._invalid[name] = spans.as_spans([] if result.invalid_times is None else result.invalid_times)
        for epoch in filter(len, result.epochs):
            self._epochs[epoch.name], self._epoch_makers[epoch.name] = epoch, name


def _extent(series: Any) -> list[float]:
    count = len(series.data)
    if series.timestamps is None:
        start = float(series.starting_time or 0.0)
        return [start, start + count / float(series.rate)] if count and series.rate else []
    if len(series.timestamps) < 2:
        return []
    first, second, last = (float(series.timestamps[index]) for index in (0, 1, len(series.timestamps) - 1))
    return [first, last + (0 if isinstance(series, pynwb.ecephys.SpikeEventSeries) else second - first)]

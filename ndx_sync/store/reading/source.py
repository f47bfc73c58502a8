"""An NWB file as the analyses see it, whichever software wrote it."""

from __future__ import annotations

import copy
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pynwb import TimeSeries
from pynwb.ecephys import ElectricalSeries
from pynwb.epoch import TimeIntervals
from pynwb.icephys import PatchClampSeries

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.columns import column_values
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import WHOLE_RECORDING, Epoch
from ndx_sync.store.reading.behaviour import Speed, read_events, read_speed, read_trials
from ndx_sync.store.reading.damage import require_whole
from ndx_sync.store.reading.electrodes import Channel, Electrodes
from ndx_sync.store.reading.field_choice import choose_series, electrical_series
from ndx_sync.store.reading.fields import Fields, gather_fields
from ndx_sync.store.reading.files import Files
from ndx_sync.store.reading.intervals import Epochs, read_invalid_times
from ndx_sync.store.reading.invalid import InvalidError, reading
from ndx_sync.store.reading.opening import OpenFile, open_file
from ndx_sync.store.reading.series import Series, extent_of
from ndx_sync.store.reading.tiles import TileCache
from ndx_sync.store.reading.units import (
    Unit,
    UnitTable,
    choose_table,
    unit_tables,
)
from ndx_sync.store.reading.waveforms import Waveform, Waveforms
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.store.results.tables import from_table, read_provenance, stored_tables
from ndx_sync.support import spans
from ndx_sync.support.addresses import Address, is_url, is_zarr, name_of, shown
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean

_DERIVED_BYTES = 128 << 20


@dataclass(frozen=True)
class Choice:
    """The recipe keys that change what a session is."""

    series: tuple[str, ...] = ()
    units_table: str | None = None
    unit_place: str | None = None


@contextmanager
def open_source(path: Address, jobs: int = 1, others: Sequence[Address] = ()) -> Iterator[Source]:
    """Open a session's files to read with ``jobs`` threads. An InputError that names no file gets the first one."""
    files: list[OpenFile] = []
    with ExitStack() as stack:
        try:
            try:
                files += (open_file(address, stack) for address in (path, *others))
                yield Source(files, jobs)
            finally:
                # Whatever was made of it since: an optional analysis must not go missing for a dropped connection.
                for file in files:
                    if file.remote and file.remote.failure:
                        raise file.remote.failure.located(file=shown(file.address))
        except Exception as error:
            if isinstance(error, InvalidError) or not isinstance(error, InputError):
                for file in (file for file in files if not file.remote and not is_zarr(file.address)):
                    require_whole(file.address)  # damage surfaces as any error at all, where values are first read
            if isinstance(error, InputError):
                raise error.located(file=shown(path)).with_traceback(error.__traceback__) from None
            raise


def read_result(path: str | os.PathLike[str], name: str) -> Result:
    """The result stored under ``name`` in the NWB file at ``path``, in memory; the file is closed again.

    ``result["ppc1"]`` is an array with one entry for each row, and ``result.to_dataframe()`` a tidy table. Values are
    in SI units, and phases in radians with 0 at the field's peak. ``describe(path)`` lists the names.
    """
    with open_source(path) as source:
        return source.result(name)


class Source:
    """A session's open files, read lazily. A method uses ``jobs``, ``trials``, ``event``, ``epoch`` and ``result``.

    Results computed in this run are laid over the stored ones with ``add_result``. ``home`` is the NWBFile that results
    are stored in: the first file, or after ``keep_results_in`` one of results alone.
    """

    def __init__(self, files: Sequence[OpenFile], jobs: int) -> None:
        self.files, self.jobs = Files(files), jobs
        self.address, self.nwb = files[0].address, files[0].nwb
        self.path = Path(name_of(self.address) if is_url(self.address) else self.address)
        self.home = self.nwb
        self.epochs = Epochs(self.files.of_type(TimeIntervals))
        self._tiles, self._derived = TileCache(), TileCache(_DERIVED_BYTES)
        self._signals: dict[int, Series] = {}
        self._results: dict[str, Any] = stored_tables(self.nwb)
        self._invalid: dict[str | None, Floats] = {}
        for file in files:
            with reading("invalid_times"):
                for maker, times in read_invalid_times(file.nwb.invalid_times).items():
                    self._invalid[maker] = np.vstack([self._invalid.get(maker, times[:0]), times])
        self._electrodes = cache(partial(Electrodes, self.files))
        self._choice = Choice()
        self._views = {self._choice: self}
        self._unit_tables: dict[tuple[str, str | None], UnitTable] = {}

    def choosing(self, choice: Choice) -> Source:
        """This session as one analysis sees it: with its table of units, and a recording as long as its series."""
        plain = [name for name in choice.series if not self._is_electrical(name)]
        choice = replace(choice, series=tuple(plain))
        if choice not in self._views:
            view = self._views[choice] = copy.copy(self)
            view._choice = choice
            for name in ("unit_table", "units", "units_digest", "whole_recording"):
                vars(view).pop(name, None)
        return self._views[choice]

    def _is_electrical(self, name: str) -> bool:
        return any(f"/{place}".endswith("/" + name.strip("/")) for place in electrical_series(self.files))

    def choice_of(self, parameters: Mapping[str, Any], results: Iterable[str], seen: Collection[str] = ()) -> Choice:
        """What an analysis has no key for, it takes over from the ``results`` that it reads."""
        found: dict[str, Any] = {}
        for name in (name for name in results if name in self._results and name not in seen):
            found |= {
                key: own for key, own in asdict(self.choice_behind(self.result(name), {*seen, name})).items() if own
            }
        found |= {key: parameters[key] for key in ("series", "units_table", "unit_place") if key in parameters}
        series = found.pop("series", None) or ()
        return Choice((series,) if isinstance(series, str) else tuple(series), **found)

    def choice_behind(self, result: Result, seen: Collection[str] = ()) -> Choice:
        if result.provenance is None:
            return Choice()
        read = [key.removeprefix("result ") for key in result.provenance.inputs if key.startswith("result ")]
        return self.choice_of(result.provenance.parameters, read, seen)

    def signal(self, series: Any) -> Series:
        """The reader of a pynwb TimeSeries, shared by all analyses so that it is surveyed once."""
        if id(series) not in self._signals:
            remote = self.files.home_of(series).remote
            with reading(series.name):
                self._signals[id(series)] = Series(series, self._tiles, self.jobs, self._derived, remote)
        return self._signals[id(series)]

    @property
    def electrodes(self) -> Electrodes:
        return self._electrodes()

    @property
    def channels(self) -> list[Channel]:
        """Every row of the electrodes table."""
        return self.electrodes.channels

    def wiring(self, series: Any) -> list[Channel] | None:
        if not isinstance(series, ElectricalSeries):
            return None
        with reading(f"{series.name}/electrodes"):
            return self.electrodes.at(
                self.files.home_of(series), series.electrodes.data[:], f"{series.name}/electrodes"
            )

    def fields(self, series: str | Sequence[str] | None = None) -> Fields:
        with reading("series"):
            chosen = choose_series(self.files, [series] if isinstance(series, str) else series)
        signals = {place: (self.signal(item), self.wiring(item)) for place, item in chosen.items()}
        return gather_fields(signals, self.invalid_times)

    @property
    def plain_channels(self) -> list[Channel]:
        """Those of the plain TimeSeries that this view has chosen."""
        return self.fields(self._choice.series).channels if self._choice.series else []

    @cached_property
    def unit_table(self) -> UnitTable | None:
        """Raises if there are several to choose from."""
        tables = unit_tables(self.files)
        if (place := choose_table(tables, self._choice.units_table)) is None:
            return None
        column = self._choice.unit_place
        own = UnitTable(place, tables[place], self.files.home_of(tables[place]), self._electrodes, column)
        return self._unit_tables.setdefault((place, column), own)

    @property
    def settled_units(self) -> UnitTable | None:
        """For all that can do without units."""
        try:
            return self.unit_table
        except InputError:
            return None

    @cached_property
    def units(self) -> list[Unit]:
        table = self.settled_units
        return table.units(self.whole_recording.spans) if table and table.trains else []

    @cached_property
    def units_digest(self) -> str:
        return digest_of([[u.name, u.times, sorted(u.groups), u.area, u.observed] for u in self.units])

    @property
    def waveforms(self) -> Waveforms:
        return table.waveforms if (table := self.settled_units) else Waveforms(None)

    def waveform(self, unit: Unit) -> Waveform | None:
        return self.waveforms[unit.row]

    def unit_column(self, name: str) -> Array | None:
        return column_values(table.table, name) if (table := self.settled_units) else None

    @cached_property
    def whole_recording(self) -> Epoch:
        """One interval from the first sample or spike to the last."""
        times = []
        if table := self.settled_units:
            times += [float(t) for train in table.trains if len(train) for t in (train[0], train[-1] + 1e-6)]
            times += [float(t) for watched in table.observed for t in watched.flat]
        plain = choose_series(self.files, self._choice.series) if self._choice.series else {}
        for item in (self.files.of_type(ElectricalSeries, PatchClampSeries) | plain).values():
            with reading(item.name):
                times += extent_of(item)
        finite = [time for time in times if np.isfinite(time)]
        return Epoch.of(WHOLE_RECORDING, [min(finite), max(finite)] if finite else [])

    @property
    def epoch_names(self) -> list[str]:
        return self.epochs.names

    def epoch_maker(self, name: str) -> str | None:
        """The result that made an epoch, if one did."""
        return self.epochs.makers.get(name)

    def epoch(self, name: str) -> Epoch:
        if name == WHOLE_RECORDING and name not in self.epochs.tables:
            return self.whole_recording
        if (epoch := self.epochs.get(name)) is None:
            raise AbsentError(f"the file has no epoch '{name}'", remedy=did_you_mean(name, self.epoch_names))
        return epoch

    @cached_property
    def trials(self) -> pd.DataFrame:
        with reading("trials"):
            return read_trials(self.files.first("trials"))

    @cached_property
    def event_tables(self) -> dict[str, Any]:
        return {name: table for file in reversed(self.files.all) for name, table in file.nwb.events.items()}

    @cached_property
    def _events(self) -> dict[str, Floats]:
        with reading("events"):
            return read_events(self.event_tables, self.files.first("trials"), self.trials)

    @property
    def event_names(self) -> list[str]:
        return list(self._events)

    def event(self, name: str) -> Floats:
        if name not in self._events and name in self.trials:
            cause = f"the trial column '{name}' holds no times, as its values do not lie near their trials"
            raise AbsentError(cause, remedy=did_you_mean(name, self._events))
        if name not in self._events:
            raise AbsentError(f"the file has no event '{name}'", remedy=did_you_mean(name, self._events))
        return self._events[name]

    @cached_property
    def _speed(self) -> Speed | None:
        with reading("position or speed"):
            return read_speed(self.files.of_type(TimeSeries).values())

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
        return list(stored_tables(self.home))

    def result(self, name: str) -> Result:
        if name not in self._results:
            remedy = did_you_mean(name, self._results) if self._results else "Run `ndx-sync analyze` on it first."
            raise AbsentError(f"the file has no result '{name}'", remedy=remedy)
        if not isinstance(self._results[name], Result):
            with reading(name):
                result = from_table(self._results[name])
            result.epochs = [self.epoch(epoch) for epoch in self.epochs.made_by(name)]
            result.invalid_times = self._invalid.get(name)
            self._results[name] = result
        found: Result = self._results[name]
        return found

    def provenance(self, name: str) -> Provenance:
        """Of a result as it is stored, without reading its columns."""
        with reading(name):
            return read_provenance(stored_tables(self.home)[name])

    def result_type(self, name: str) -> str:
        return str(stored_tables(self.home)[name].neurodata_type)

    def marks_times(self, name: str) -> bool:
        return name in self._invalid

    def add_result(self, name: str, result: Result) -> None:
        """Let later analyses see a result, its epochs and its invalid times, in place of any earlier version."""
        self._results[name] = result
        self._invalid[name] = spans.as_spans([] if result.invalid_times is None else result.invalid_times)
        self.epochs.replace(name, result.epochs)

    def keep_results_in(self, home: Any, results: Source | None = None) -> None:
        """Make a file of results alone the ``home``, and lay any ``results`` that it has over the session."""
        for view in self._views.values():
            view.home = home
        for name in results.stored_names if results else ():
            assert results is not None
            self.add_result(name, results.result(name))

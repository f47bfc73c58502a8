"""Any sampled signal of an NWB file: its true sample times, its values in SI units, and where it can be used."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

from ndx_sync.errors import InputError
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.invalid import invalid, reading
from ndx_sync.store.reading.jitter import fitted_timebase
from ndx_sync.store.reading.survey import ChannelSurvey
from ndx_sync.store.reading.tiles import TileCache, Tiles
from ndx_sync.store.reading.timebase import Timebase, exact_timebase
from ndx_sync.store.reading.volts import volts_per
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import share_jobs, thread_map
from ndx_sync.support.progress import progress

if TYPE_CHECKING:
    from ndx_sync.store.remote.remote_file import RemoteFile


@dataclass(frozen=True)
class Run:
    """Unbroken, usable samples [first, stop) within one interval of an epoch."""

    first: int
    stop: int
    start_time: float
    stop_time: float
    interval: int
    rate: float


class Series:
    """A pynwb TimeSeries of one or two dimensions. Safe to read from several threads."""

    def __init__(
        self, series: Any, cache: TileCache, jobs: int, derived: TileCache, remote: "RemoteFile | None" = None
    ) -> None:
        self.derived = derived  # for small things that take a pass over the samples, which would crowd them out
        self.name: str = series.name
        if len(series.data.shape) > 2:
            raise InputError("the data have three dimensions", place=self.name, remedy="Choose another series.")
        if np.dtype(series.data.dtype).kind not in "biuf":
            raise invalid("the data are not numbers", self.name)
        self._series, self.jobs, self._remote = series, jobs, remote
        self._tiles = Tiles(series.data, cache)
        self.n_samples, self.n_columns = self._tiles.n_samples, self._tiles.n_columns
        self.is_electrical, self.unit = isinstance(series, ElectricalSeries), str(series.unit)
        in_volts = volts_per(self.unit) or 1.0
        per_channel = getattr(series, "channel_conversion", None)
        self._scale = np.full(self.n_columns, float(series.conversion) * in_volts)
        if per_channel is not None:
            self._scale *= np.asarray(per_channel[:], dtype=np.float64)
        self._offset = float(series.offset or 0.0) * in_volts
        self.holds_counts = self._tiles.dtype.kind != "f" and bool(np.isfinite([*self._scale, self._offset]).all())
        self._surveys: dict[int, ChannelSurvey] = {}
        self._survey_lock = threading.Lock()

    @cached_property
    def timebase(self) -> Timebase:
        timestamps = self._series.timestamps
        try:
            with reading("timestamps"):
                if timestamps is None:
                    start, rate = float(self._series.starting_time or 0.0), float(self._series.rate)
                    return Timebase.regular(start, rate, self.n_samples)
                if len(timestamps) != self.n_samples:
                    raise InputError(
                        f"there are {len(timestamps)} timestamps for {self.n_samples} samples",
                        remedy="Write the data with time as the first axis, and one timestamp for each sample.",
                    )
                if self._remote:
                    self._remote.fetch_columns(timestamps, [0], f"Fetching the times of {self.name}")
                return exact_timebase(timestamps, self.jobs) or fitted_timebase(timestamps)
        except InputError as error:
            raise error.located(place=self.name) from None

    @property
    def rate(self) -> float:
        return self.timebase.rate

    @cached_property
    def recorded(self) -> Floats:
        """The unbroken stretches, in seconds."""
        return self.timebase.time_spans(self.timebase.stretches)

    def time_of(self, indices: ArrayLike) -> Floats:
        return self.timebase.time_of(indices)

    def index_of(self, times: ArrayLike) -> Floats:
        return self.timebase.index_of(times)

    def read(
        self, first: int, stop: int, columns: Sequence[int] | None = None, dtype: DTypeLike = np.float32
    ) -> Floats:
        """Samples [first, stop) as (column, sample), scaled to the series' unit."""
        if not 0 <= first <= stop <= self.n_samples:
            raise IndexError(f"samples {first} to {stop} are outside '{self.name}', which has {self.n_samples}")
        chosen = self._columns(columns)
        if chosen and not 0 <= min(chosen) <= max(chosen) < self.n_columns:
            raise IndexError(f"'{self.name}' has only {self.n_columns} columns")
        values = np.empty((len(chosen), stop - first), dtype)
        scales, height = self._scale[chosen].astype(dtype), self._tiles.height
        groups, within = np.divmod(np.array(chosen, np.int64), self._tiles.width)
        pairs = np.column_stack([within, np.arange(len(chosen))])
        for group in set(groups.tolist()):
            rows = pairs[groups == group]
            for row in range(first // height, -(-stop // height)):
                low, high = max(first - row * height, 0), min(stop - row * height, height)
                _scale(self._tiles.get(row, group), low, high, rows, scales, values, row * height + low - first)
        if self._offset:
            values += self._offset
        return values

    def survey(self, columns: Sequence[int] | None = None) -> list[ChannelSurvey]:
        """Pass over the columns once, for their digests and their unusable samples."""
        chosen = self._columns(columns)
        with self._survey_lock:
            groups = sorted({column // self._tiles.width for column in chosen if column not in self._surveys})
            if self._remote and groups:
                self._remote.fetch_columns(self._series.data, chosen, f"Fetching {self.name}")
            across, along = share_jobs(self.jobs, len(groups))
            surveyed = thread_map(partial(self._survey_group, jobs=along), groups, across)
            for group, surveys in zip(groups, progress(surveyed, f"Reading {self.name}", len(groups)), strict=True):
                self._surveys.update(enumerate(surveys, start=group * self._tiles.width))
        return [self._surveys[column] for column in chosen]

    def _survey_group(self, group: int, jobs: int) -> list[ChannelSurvey]:
        width = min(self._tiles.width, self.n_columns - group * self._tiles.width)
        surveys = [ChannelSurvey() for _ in range(width)]
        rows = range(-(-self.n_samples // self._tiles.height))
        for tile in thread_map(partial(self._tiles.get, column=group), rows, jobs):
            for survey, block in zip(surveys, tile, strict=True):
                survey.add(block)
        return surveys

    def usable(self, columns: Sequence[int] | None = None) -> Floats:
        """When all the columns are recorded, finite and not clipped, in seconds."""
        faults = spans.union(*(survey.unusable(self.rate) for survey in self.survey(columns)))
        kept = spans.subtract(self.timebase.stretches, faults)
        return self.timebase.time_spans(kept)

    def runs(self, usable: Floats, epoch: Epoch | None = None) -> list[Run]:
        """Cut the ``usable`` spans by the epoch's intervals. Without an epoch, each span is its own interval."""
        usable = spans.intersect(usable, self.recorded)
        pieces, intervals, _ = spans.overlaps(usable if epoch is None else epoch.spans, usable)
        samples = self.timebase.index_spans(pieces)
        return [
            Run(int(first), int(stop), float(start_time), float(stop_time), int(interval), self._rate_at(first))
            for (first, stop), (start_time, stop_time), interval in zip(samples, pieces, intervals, strict=True)
            if stop > first
        ]

    @property
    def digest(self) -> str:
        return self.digest_columns()

    def digest_columns(self, columns: Sequence[int] | None = None) -> str:
        chosen = self._columns(columns)
        samples = [survey.digest for survey in self.survey(chosen)]
        clock = self.timebase
        return digest_of(samples, self._scale[chosen], self._offset, clock.knot_indices, clock.knot_times)

    def _columns(self, columns: Iterable[int] | None) -> list[int]:
        return list(range(self.n_columns) if columns is None else columns)

    def _rate_at(self, sample: int) -> float:
        """A stretch's own rate where it truly differs; otherwise one number, so that kernels can be shared."""
        stretches = self.timebase.stretches
        first, stop = stretches[np.searchsorted(stretches[:, 0], sample, side="right") - 1]
        seconds = float(np.diff(self.time_of([first, stop - 1]))[0])
        drift_in_samples = abs(seconds * self.rate - (stop - 1 - first))
        return self.rate if drift_in_samples < 0.5 else float((stop - 1 - first) / seconds)


def _scale(tile: Array, first: int, stop: int, rows: Ints, scales: Array, out: Array, at: int) -> None:
    if tile.dtype == np.int16 and out.dtype == np.float32:
        from ndx_sync.store.reading.tile_loops import scale_counts

        scale_counts(tile, first, stop, rows, scales, out, at)
        return
    for row, place in rows.tolist():
        np.multiply(tile[row, first:stop], scales[place : place + 1], out=out[place, at : at + stop - first])


def extent_of(series: Any) -> list[float]:
    """The first and last time of a pynwb TimeSeries, from as few timestamps as will do."""
    count = len(series.data)
    if series.timestamps is None:
        start = float(series.starting_time or 0.0)
        return [start, start + count / float(series.rate)] if count and series.rate else []
    head, tail = (np.asarray(series.timestamps[part], dtype=float) for part in (slice(2), slice(-1, None)))
    if not np.isfinite([*head, *tail]).all():
        head = tail = (times := np.asarray(series.timestamps[:], dtype=float))[np.isfinite(times)]
    if len(head) < 2:
        return []
    return [head[0], tail[-1] + (0 if isinstance(series, SpikeEventSeries) else max(head[1] - head[0], 0))]

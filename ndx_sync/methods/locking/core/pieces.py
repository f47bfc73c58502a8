"""Finding the unbroken samples around a block of spikes, on every channel of every series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ndx_sync.measures.padding import padded
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.fields import Fields, FieldSeries
from ndx_sync.store.reading.series import Run
from ndx_sync.support.arrays import Bools, Floats, Ints
from ndx_sync.support.spans import as_spans

_BLOCK_VALUES = 1 << 21  # samples times channels that one block of spikes spans, margins aside


@dataclass(frozen=True)
class Piece:
    """Samples [first, stop) of some channels, all usable, and the spikes of a block that lie in them."""

    series: FieldSeries
    channels: list[Channel]
    columns: Ints  # the channels' positions in the selected fields
    first: int
    stop: int
    rate: float
    spikes: slice

    def read(self) -> Floats:
        return self.series.read(self.first, self.stop, self.channels)

    def positions(self, times: Floats) -> Floats:
        return self.series.index_of(times[self.spikes]) - self.first

    def bounds(self, limits: Floats | None) -> Ints:
        """For each spike, the samples of the piece that lie within its ``limits``, in seconds."""
        if limits is None:
            return np.tile([0, self.stop - self.first], (self.spikes.stop - self.spikes.start, 1))
        return np.clip(self.series.signal.timebase.index_spans(limits[self.spikes]), self.first, self.stop) - self.first


class PieceFinder:
    """``reach(rate)`` is how many samples on either side of a spike are needed."""

    def __init__(self, fields: Fields, reach: Callable[[float], int]) -> None:
        self._channels, self._reach = fields.channels, reach
        column_of = {channel: column for column, channel in enumerate(fields.channels)}
        self._groups: list[tuple[FieldSeries, list[int], tuple[Run, ...], Floats]] = []
        for series in fields.series:
            alike: dict[tuple[Run, ...], list[int]] = {}
            for channel in series.channels:
                alike.setdefault(tuple(series.runs(None, [channel])), []).append(column_of[channel])
            for runs, columns in alike.items():
                self._groups.append((series, columns, runs, as_spans([(r.start_time, r.stop_time) for r in runs])))
        rate = max(series.rate for series in fields.series)
        self._block_seconds = max(_BLOCK_VALUES / padded(len(fields.channels)), reach(rate)) / rate

    def blocks(self, times: Floats, most: int) -> list[slice]:
        """Cut sorted times into blocks of bounded length and count. The cuts never depend on the number of jobs."""
        blocks, first = [], 0
        while first < len(times):
            stop = min(int(np.searchsorted(times, times[first] + self._block_seconds, "right")), first + most)
            blocks.append(slice(first, stop))
            first = stop
        return blocks

    def around(self, times: Floats, wanted: Bools) -> Iterator[Piece]:
        """The pieces for one block, on the ``wanted`` channels. Channels whose faults lie elsewhere go together."""
        found: dict[tuple[FieldSeries, int, int, float, int, int], list[int]] = {}
        for series, columns, runs, run_spans in self._groups:
            first_run = np.searchsorted(run_spans[:, 1], times[0], "right")
            for run in runs[first_run : np.searchsorted(run_spans[:, 0], times[-1], "right")]:
                low, high = map(int, np.searchsorted(times, [run.start_time, run.stop_time]))
                if high > low:
                    earliest, latest = map(int, series.index_of(times[[low, high - 1]]))
                    reach = self._reach(run.rate)
                    first, stop = max(run.first, earliest - reach), min(run.stop, latest + 2 + reach)
                    found.setdefault((series, first, stop, run.rate, low, high), []).extend(columns)
        for (series, first, stop, rate, low, high), columns in found.items():
            needed = sorted(column for column in columns if wanted[column])
            at_once = padded(max(1, 2 * _BLOCK_VALUES // (stop - first)))
            for start in range(0, len(needed), at_once):
                part = needed[start : start + at_once]
                channels = [self._channels[column] for column in part]
                yield Piece(series, channels, np.array(part), first, stop, rate, slice(low, high))

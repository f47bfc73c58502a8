"""A few coarse traces of the LFP during an epoch, in which to look for evoked responses."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.fields import Fields, FieldSeries
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.parallel import thread_map

_FASTEST = 250.0
_SIGNALS = 8
_BLOCK_VALUES = 1 << 21


class Traces:
    """``values`` (signal, sample) hold the spans of time that were asked for, end to end.

    A signal is the mean of some neighbouring channels of one area. It is stored as its change from sample to sample,
    which takes off slow drifts, and is 0 where the LFP cannot be used. A *tick* is a time in samples of ``rate``.
    """

    def __init__(self, fields: Fields, times: Floats, jobs: int) -> None:
        self.rate = min(_FASTEST, *(series.rate for series in fields.series))
        recorded = spans.union(*(series.signal.recorded for series in fields.series))
        self._ticks = spans.union(self.ticks(spans.intersect(spans.union(times), recorded))).astype(np.int64)
        self._firsts = np.r_[0, np.cumsum(np.diff(self._ticks))]
        self._members = _neighbouring_channels(fields)
        self.values = np.zeros((len(self._members), self._firsts[-1]), np.float32)
        for series in fields.series:
            self._add(series, jobs)
        # Each signal then counts alike, and single precision holds their squares.
        sizes = np.abs(self.values).mean(axis=1, keepdims=True) if self.values.size else np.ones(1)
        self.values /= np.where(sizes > 0, sizes, 1)

    def ticks(self, times: Floats) -> Ints:
        return np.asarray(np.round(times * self.rate).astype(np.int64))

    def pieces(self, windows: Ints) -> Iterator[tuple[int, int, Floats]]:
        """What is held of each window of ticks: its number, the first tick held, and a view of those values."""
        held, numbers, rows = spans.overlaps(windows, self._ticks)  # type: ignore[arg-type]
        for (first, stop), number, row in zip(held.tolist(), numbers.tolist(), rows.tolist(), strict=True):
            place = self._firsts[row] + first - self._ticks[row, 0]
            yield number, first, self.values[:, place : place + stop - first]

    def _add(self, series: FieldSeries, jobs: int) -> None:
        weights = np.array([[channel in members for channel in series.channels] for members in self._members], "f4")
        usable = [series.usable([channel]) for channel in series.channels]
        step = max(round(_BLOCK_VALUES / len(series.channels) * self.rate / series.rate), 16)
        blocks = [
            block for first, stop in self._ticks.tolist() for block in pairwise([*range(first, stop, step), stop])
        ]

        def add_block(piece: tuple[int, int, Floats]) -> None:
            _, first, out = piece
            # Each value is a mean over one tick. The change between two of them belongs to the tick in between.
            edges = (first - 1 + np.arange(out.shape[1] + 2)) / self.rate
            samples = np.clip(np.round(series.index_of(edges)), 0, series.signal.n_samples).astype(np.int64)
            if samples[-1] == samples[0]:
                return
            volts = np.nan_to_num(series.read(samples[0], samples[-1]), posinf=0, neginf=0, copy=False)
            totals = np.pad(np.cumsum(weights @ volts, axis=1, dtype=np.float64), [(0, 0), (1, 0)])
            means = np.diff(totals[:, samples - samples[0]]) / np.maximum(np.diff(samples), 1)
            is_filled = np.diff(samples) > 0
            changes = np.diff(means) * (is_filled[1:] & is_filled[:-1])
            for column, good in enumerate(usable):
                rows = spans.span_of(good, edges[[0, -1]])
                if rows[0] < 0 or rows[0] != rows[1]:
                    rows = spans.span_of(good, edges)
                    changes[weights[:, column] > 0] *= (rows[:-2] >= 0) & (rows[:-2] == rows[2:])
            out += changes

        list(thread_map(add_block, self.pieces(np.array(blocks, np.int64).reshape(-1, 2)), jobs))


def _neighbouring_channels(fields: Fields) -> list[list[Channel]]:
    """Each area's channels in a few runs, as a response may turn over across a layer. Many areas are run together."""
    areas = list(fields.areas.values()) if len(fields.areas) <= 2 * _SIGNALS else [fields.channels]
    runs = max(_SIGNALS // len(areas), 1)
    return [
        [channels[row] for row in rows]
        for channels in areas
        for rows in np.array_split(np.arange(len(channels)), min(runs, len(channels)))
    ]

"""When some channels of a series have gross artefacts."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ndx_sync.measures.artefacts import UsualSizes, find_artefacts
from ndx_sync.store.reading.electrodes import TETRODE, Channel
from ndx_sync.store.reading.series import Series
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map

MARGIN_SECONDS = 0.1  # left out on either side, for an amplifier's recovery
_SEARCHED_RATE = 1000.0
_PROBES = 24
_BLOCK_VALUES = 1 << 21
_SAME_MOMENT = 0.003
_SHARED_BY = 0.25  # of the channels


class Artefacts:
    """Searches the channels once, on first use. ``columns`` are their columns in the series."""

    def __init__(self, signal: Series, columns: Mapping[Channel, int]) -> None:
        self._signal, self._channels, self._columns = signal, list(columns), tuple(columns.values())
        # Means over about a millisecond take the spikes out of a wideband signal.
        self._averaged = max(int(signal.rate / _SEARCHED_RATE), 1)

    def of(self, channel: Channel) -> Floats:
        """The spans of a channel's artefacts, in seconds. Those that many channels share count for all."""
        return self._by_channel[channel]

    def with_margins(self, channel: Channel) -> Floats:
        return spans.union(self.of(channel) + np.array([-MARGIN_SECONDS, MARGIN_SECONDS]))

    @cached_property
    def _by_channel(self) -> dict[Channel, Floats]:
        listed = self._signal.derived.get((self._signal, "artefacts", self._columns), self._search)
        return {channel: listed[listed[:, 0] == row, 1:] for row, channel in enumerate(self._channels)}

    def _search(self) -> Array:
        """A line for each artefact: the number of its channel, its start and its stop."""
        stretches, probe = self._signal.timebase.stretches, max(round(self._signal.rate), 64)
        probe = min(probe, self._signal.n_samples)
        if probe < 16 * self._averaged:
            return np.zeros((0, 3))
        firsts = np.unique(np.linspace(0, self._signal.n_samples - probe, _PROBES).astype(int))
        with np.errstate(invalid="ignore"):
            usual = UsualSizes.of(np.stack([self._read(first, first + probe) for first in firsts], axis=1))
        step = max(_BLOCK_VALUES // len(self._columns), 2 * probe) // self._averaged * self._averaged
        # Blocks overlap by one value, so that no jump lies between two. None spans a gap, where the signal may jump.
        blocks = [
            (first, min(first + step + self._averaged, stop))
            for start, stop in stretches.tolist()
            for first in range(start, stop - 2 * self._averaged, step)
        ]
        by_block = list(thread_map(lambda block: self._search_block(*block, usual), blocks, self._signal.jobs))
        gross, smaller = (
            [spans.union(*(block[kind][row] for block in by_block)) for row in range(len(self._columns))]
            for kind in range(2)
        )
        shared = self._shared([spans.union(*both) for both in zip(gross, smaller, strict=True)])
        by_channel = [spans.union(times, shared) for times in gross]
        return np.vstack([np.column_stack([np.full(len(times), row), times]) for row, times in enumerate(by_channel)])

    def _read(self, first: int, stop: int) -> Floats:
        count = (stop - first) // self._averaged
        volts = self._signal.read(first, first + count * self._averaged, self._columns)
        if self._averaged == 1:
            return volts
        parts = volts.reshape(len(volts), count, self._averaged)
        return np.asarray(np.einsum("csa->cs", parts) if self._averaged > 2 else parts[..., 0] + parts[..., 1])

    def _search_block(self, first: int, stop: int, usual: UsualSizes) -> list[list[Floats]]:
        def as_spans(samples: Ints) -> Floats:
            if not len(samples):
                return np.zeros((0, 2))
            times = self._signal.time_of(first + (samples + 0.5) * self._averaged)
            reach = max(_SAME_MOMENT, 1 / self._signal.rate)
            return spans.union(times[:, None] + np.array([-reach, reach]))

        with np.errstate(invalid="ignore"):
            kinds = find_artefacts(self._read(first, stop), self._signal.rate / self._averaged, usual)
        return [list(map(as_spans, by_channel)) for by_channel in kinds]

    def _shared(self, by_channel: list[Floats]) -> Floats:
        """When so many channels have an artefact that it cannot be a spike: over a quarter, on several tetrodes."""
        edges = np.unique(np.concatenate([times.ravel() for times in by_channel]))
        cells = np.column_stack([edges[:-1], edges[1:]])
        middles, counts = cells.mean(axis=1), np.zeros(len(cells), int)
        in_group = {channel.group: np.zeros(len(cells), bool) for channel in self._channels}
        for channel, times in zip(self._channels, by_channel, strict=True):
            is_hit = spans.contains(times, middles)
            counts += is_hit
            in_group[channel.group] |= is_hit
        is_widespread = (np.sum(list(in_group.values()), axis=0) > 1) | (counts > TETRODE)
        return spans.union(cells[is_widespread & (counts > _SHARED_BY * len(self._channels))])

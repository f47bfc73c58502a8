"""The spikes of one tetrode, stereotrode or single electrode, joined over its files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, Ints, narrowed
from ndx_sync.support.names import natural_key
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.spilling import spilling
from ndx_sync_converters.neuralynx.calibration import filter_delay, signed_scale
from ndx_sync_converters.neuralynx.options import NeuralynxOptions
from ndx_sync_converters.neuralynx.records import WAVEFORM_SAMPLES, RecordFile


@spilling("clock", "cells", "owner", "record")
@dataclass(frozen=True, eq=False)
class SpikeSource:
    """Spikes in time order, with the corrected clock. ``owner`` and ``record`` say where each one is stored."""

    name: str
    files: list[RecordFile]
    clock: Ints
    cells: Ints
    owner: Ints
    record: Ints
    delay: int
    scales: Floats | None  # (file, wire), in volts per count with the sign
    rate: float | None

    @property
    def wires(self) -> int:
        return int(self.files[0].layout["waveform"].shape[1])

    def counts(self, rows: Array) -> Array:
        """Snippets as (spike, sample, wire)."""
        snippets = np.empty((len(rows), WAVEFORM_SAMPLES, self.wires), np.int16)
        for index, file in enumerate(self.files):
            own = self.owner[rows] == index
            snippets[own] = file.take("waveform", self.record[rows[own]])
        return snippets

    def volts(self, rows: Array) -> Floats:
        assert self.scales is not None
        return np.asarray(self.counts(rows) * self.scales[self.owner[rows]][:, None, :].astype(np.float32))

    @property
    def wire_names(self) -> list[str]:
        return [f"{self.name} wire {wire + 1}" for wire in range(self.wires)]

    @property
    def before(self) -> int | None:
        """The samples of a snippet before the spike's time. The header counts that one from 1."""
        point = self.files[0].header.positive("AlignmentPt")
        return int(point) - 1 if point and 1 <= point <= WAVEFORM_SAMPLES else None


def read_spike_sources(files: Sequence[RecordFile], options: NeuralynxOptions, account: Account) -> list[SpikeSource]:
    names = sorted({file.entity for file in files}, key=natural_key)
    sources = [_join(name, [file for file in files if file.entity == name], options, account) for name in names]
    return [source for source in sources if len(source.clock)]


def _join(name: str, files: list[RecordFile], options: NeuralynxOptions, account: Account) -> SpikeSource:
    parts: list[tuple[Array, ...]] = []
    for index, file in enumerate(files):
        time, cell = file.columns("time", "cell")
        record = np.flatnonzero(file.sound_times(time, account))
        clock = time[record].astype(np.int64) - filter_delay(file, account)
        for other, (earlier, *_) in zip(files, parts, strict=False):
            overlap = len(clock) and len(earlier) and clock.min() <= earlier.max() and earlier.min() <= clock.max()
            if overlap or other.layout != file.layout:
                is_less_sorted = np.count_nonzero(cell) <= np.count_nonzero(other.columns("cell")[0])
                kept, spare = (other, file) if is_less_sorted else (file, other)
                raise InputError(
                    f"{kept.path.name} holds the spikes of {name} too, as when a sorted copy lies beside the original",
                    file=spare.path,
                    remedy="List one of the two files under `neuralynx.exclude`.",
                )
        parts.append((clock, cell[record].astype(np.int64), np.full(len(record), index), record))
    clock, cells, owner, record = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(clock, kind="stable")
    wires = files[0].layout["waveform"].shape[1]
    scales = [signed_scale(file, wires, options, account) for file in files]
    return SpikeSource(
        name,
        files,
        clock[order],
        narrowed(cells[order]),
        narrowed(owner[order]),
        narrowed(record[order]),
        filter_delay(files[0], account),
        None if None in scales else np.array(scales),
        files[0].header.positive("SamplingFrequency") or options.spike_sampling_rate,
    )

"""The Neuralynx readers as SpikeInterface objects."""

from typing import Any

import numpy as np
from spikeinterface.core import BaseRecording, BaseRecordingSegment, NumpySorting

from ndx_sync.support.arrays import Array
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.session.sources import Sources


class _Stretch(BaseRecordingSegment):
    def __init__(self, signal: Signal, first: int, stop: int, origin: int) -> None:
        start = float(signal.times.seconds(np.array(first), origin))
        super().__init__(sampling_frequency=signal.times.rate, t_start=start)
        self._signal, self._first, self._stop = signal, first, stop

    def get_num_samples(self) -> int:
        return self._stop - self._first

    def get_traces(self, start_frame: int | None, end_frame: int | None, channel_indices: Any) -> Array:
        stop = self._stop if end_frame is None else self._first + end_frame
        columns = slice(None) if channel_indices is None else channel_indices
        return self._signal.read(self._first + (start_frame or 0), stop, columns)


class _Recording(BaseRecording):
    """One segment for each unbroken stretch."""

    def __init__(self, signal: Signal, origin: int) -> None:
        super().__init__(signal.times.rate, signal.names, "int16")
        self._serializability.update(json=False, pickle=False, memory=False)
        for first, stop in signal.times.stretches.tolist():
            self.add_recording_segment(_Stretch(signal, first, stop, origin))
        if all(channel.scale for channel in signal.channels):
            self.set_channel_gains([1e6 * (channel.scale or 0) for channel in signal.channels])
            self.set_channel_offsets(0)


def recordings_of(sources: Sources) -> list[Any]:
    signals = sources.folder.signals if sources.folder else []
    recordings = [_Recording(signal, sources.context.origin or 0) for signal in signals]
    for recording in recordings:
        recording.set_channel_groups([sources.layout.groups[name] for name in recording.channel_ids])
    return recordings


def sorting_of(sources: Sources) -> Any:
    origin = sources.context.origin or 0
    trains = {unit.name: np.rint(unit.clock - origin).astype(np.int64) for unit in sources.units}
    sorting = NumpySorting.from_unit_dict(trains, sampling_frequency=1e6)
    sorting.set_property("group", [sources.layout.group_named(unit.tetrode) for unit in sources.units])
    return sorting

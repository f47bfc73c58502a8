"""The Neuralynx readers as SpikeInterface objects."""

import warnings
from typing import Any

import numpy as np
from spikeinterface.core import BaseRecording, BaseRecordingSegment, NumpySorting

from ndx_sync.errors import NdxSyncWarning, warn
from ndx_sync.support.arrays import Array, Bools, Ints
from ndx_sync.support.yaml_input import parse_model
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.options import NeuralynxOptions
from ndx_sync_converters.session.sources import Sources
from ndx_sync_converters.sorters.cluster import Cluster

# Micrometres. Sorters ask for positions, and a tetrode has none: its wires are put close together, and far from others.
_WIRES_APART, _GROUPS_APART = 15, 500


class _Stretch(BaseRecordingSegment):
    def __init__(self, signal: Signal, first: int, stop: int, start: float, is_turned: Bools) -> None:
        super().__init__(sampling_frequency=signal.times.rate, t_start=start)
        self._signal, self._first, self._stop, self._is_turned = signal, first, stop, is_turned

    def get_num_samples(self) -> int:
        return self._stop - self._first

    def get_traces(self, start_frame: int | None, end_frame: int | None, channel_indices: Any) -> Array:
        stop = self._stop if end_frame is None else min(self._first + end_frame, self._stop)
        columns = slice(None) if channel_indices is None else channel_indices
        counts = self._signal.read(self._first + (start_frame or 0), stop, columns)
        return np.where(self._is_turned[columns], -np.maximum(counts, -32767), counts)


class NeuralynxRecording(BaseRecording):
    """One segment for each unbroken stretch. SpikeInterface makes it again from these arguments in each of its
    workers."""

    def __init__(
        self,
        options: dict[str, Any],
        index: int,
        starts: list[float],
        true_polarity: bool,
        signal: Signal | None = None,
    ) -> None:
        if signal is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NdxSyncWarning)  # given when the folder was first read
                signal = Folder(parse_model(NeuralynxOptions, options, file=None), Context()).signals[index]
        super().__init__(signal.times.rate, signal.names, "int16")
        scales = np.array([channel.scale or 0 for channel in signal.channels])
        for (first, stop), start in zip(signal.times.stretches.tolist(), starts, strict=True):
            self.add_recording_segment(_Stretch(signal, first, stop, start, (scales < 0) & true_polarity))
        if scales.all():
            self.set_channel_gains(1e6 * (np.abs(scales) if true_polarity else scales))
            self.set_channel_offsets(0)
        self._kwargs = {"options": options, "index": index, "starts": starts, "true_polarity": true_polarity}


def recordings_of(sources: Sources, true_polarity: bool = False) -> list[Any]:
    assert sources.folder is not None
    options = sources.folder.options.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    options["folder"] = [str(root.absolute()) for root in sources.folder.roots]
    recordings = []
    for index, signal in enumerate(sources.folder.signals):
        starts = sources.context.aligned(signal.times.spans(sources.context.origin or 0)[:, 0])
        recordings.append(recording := NeuralynxRecording(options, index, starts.tolist(), true_polarity, signal))
        groups = [sources.layout.groups[name] for name in signal.names]
        wires = np.array([groups[:at].count(group) for at, group in enumerate(groups)])
        across = np.array([list(dict.fromkeys(groups)).index(group) for group in groups]) * _GROUPS_APART
        recording.set_dummy_probe_from_locations(
            np.column_stack([across + wires % 2 * _WIRES_APART, wires // 2 * _WIRES_APART])
        )
        recording.set_channel_groups(groups)
    return recordings


def sorting_of(sources: Sources) -> Any:
    assert sources.folder is not None
    origin, signals = sources.context.origin or 0, sources.folder.signals
    wideband = [index for index, signal in enumerate(signals) if signal.is_wideband]
    if wideband:
        sorting = _in_samples(sources.units, signals[wideband[0]])
        sorting.register_recording(recordings_of(sources)[wideband[0]])
    else:
        seconds = {unit.name: sources.context.aligned((unit.clock - origin) / 1e6) for unit in sources.units}
        sorting = NumpySorting.from_unit_dict(
            {n: np.rint(own * 1e6).astype(np.int64) for n, own in seconds.items()}, 1e6
        )
    sorting.set_property("group", [sources.layout.group_named(unit.tetrode) for unit in sources.units])
    return sorting


def _in_samples(units: list[Cluster], signal: Signal) -> Any:
    times = signal.times
    segments: list[dict[str, Ints]] = [{} for _ in times.stretches]
    lost = 0
    for unit in units:
        samples = times.samples_at(unit.clock)
        lost += len(unit.clock) - len(samples)
        for segment, (first, stop) in zip(segments, times.stretches, strict=True):
            segment[unit.name] = samples[np.searchsorted(samples, first) : np.searchsorted(samples, stop)] - first
    if lost:
        warn(f"{lost:,} spikes lie where the recording has no samples, and are not in the sorting.")
    return NumpySorting.from_unit_dict(segments, times.rate)

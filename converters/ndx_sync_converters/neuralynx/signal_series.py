"""Continuous channels as ElectricalSeries."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pynwb.ecephys import LFP, ElectricalSeries

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.results.tables import MODULES
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array
from ndx_sync.support.names import counted
from ndx_sync_converters.base.account import some_of
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.base.streams import Stream
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.lfp import Decimated


def require_scales(signals: Sequence[Signal]) -> None:
    unscaled = [channel for signal in signals for channel in signal.channels if channel.scale is None]
    cause = f"the header of {some_of(channel.name for channel in unscaled)} gives no scale (ADBitVolts)"
    remedy = "Set `neuralynx.volts_per_count` in the session file."
    raise_all([InputError(cause, file=channel.files[0].path, remedy=remedy) for channel in unscaled[:1]])


def add_wideband(nwbfile: Any, signals: Sequence[Signal], layout: Layout, context: Context) -> None:
    for number, signal in enumerate(signal for signal in signals if signal.is_wideband):
        nwbfile.add_acquisition(
            _series(nwbfile, _numbered("ElectricalSeriesRaw", number), signal, None, layout, context)
        )


def add_lfp(nwbfile: Any, signals: Sequence[Signal], lfp_rate: float, layout: Layout, context: Context) -> None:
    if not signals:
        return
    module = nwbfile.processing.get("ecephys") or nwbfile.create_processing_module("ecephys", MODULES["ecephys"])
    if "LFP" not in module.data_interfaces:
        module.add(LFP())
    for signal in signals:
        name = _numbered("ElectricalSeriesLFP", len(module["LFP"].electrical_series))
        decimated = Decimated(signal, lfp_rate) if signal.is_wideband else None
        module["LFP"].add_electrical_series(_series(nwbfile, name, signal, decimated, layout, context))


def _numbered(name: str, earlier: int) -> str:
    return f"{name}{earlier + 1}" if earlier else name


def _series(
    nwbfile: Any, name: str, signal: Signal, decimated: Decimated | None, layout: Layout, context: Context
) -> Any:
    times, origin = signal.times, context.origin or 0
    source = decimated or times
    read: Callable[[int, int, slice], Array] = decimated.read if decimated else signal.read

    def seconds(first: int, stop: int, _: slice) -> Array:
        samples = np.arange(first, stop)
        return times.seconds(decimated.wideband_index(samples) if decimated else samples, origin)

    if times.is_regular:
        timing = {"rate": source.rate, "starting_time": float(seconds(0, 1, slice(None))[0])}
    else:
        stream = Stream(f"{name} times", (source.n_samples,), np.dtype("<f8"), seconds)
        timing = {"timestamps": context.streams.dataset(stream)}
    scales = np.array([channel.scale for channel in signal.channels], dtype=np.float64)
    filters = {channel.files[0].header.filtering() for channel in signal.channels} - {None}
    filtering = "; ".join([*sorted(map(str, filters)), *([decimated.filtering] if decimated else [])])
    recorded = times.spans(origin)
    context.account.gaps += [(name, float(a), float(b)) for a, b in zip(recorded[:-1, 1], recorded[1:, 0], strict=True)]
    context.account.included(
        name,
        f"{counted(len(scales), 'channel')} ({some_of(signal.names)}) at {source.rate:.8g} Hz, "
        f"{spans.duration(recorded):,.1f} s, gaps: {len(recorded) - 1}"
        + (", derived from the wideband signal" if decimated else ""),
    )
    return ElectricalSeries(
        name=name,
        description=("LFP derived from the wideband counts." if decimated else "The counts as they were recorded.")
        + " The scale, which may be negative, gives volts in true polarity.",
        data=context.streams.dataset(Stream(name, (source.n_samples, len(scales)), np.dtype("<i2"), read)),
        electrodes=layout.region(nwbfile, signal.names),
        conversion=float(scales[0]),
        channel_conversion=None if np.all(scales == scales[0]) else scales / scales[0],
        resolution=float(np.abs(scales).max()),
        filtering=filtering or None,
        **timing,
    )

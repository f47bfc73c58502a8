"""Continuous channels as ElectricalSeries."""

import itertools
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from pynwb import TimeSeries
from pynwb.ecephys import LFP, ElectricalSeries

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.results.tables import MODULES
from ndx_sync.store.writing.streams import Stream
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array
from ndx_sync.support.names import counted
from ndx_sync_converters.base.account import some_of
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.lfp import Decimated

# A channel that was high-passed from here up has no field potential left.
_SPIKE_BAND_FROM = 100


def require_scales(signals: Sequence[Signal]) -> None:
    unscaled = [channel for signal in signals for channel in signal.channels if channel.scale is None]
    cause = f"the header of {some_of(channel.name for channel in unscaled)} gives no scale (ADBitVolts)"
    remedy = "Set `neuralynx.volts_per_count` in the session file."
    raise_all([InputError(cause, file=channel.files[0].path, remedy=remedy) for channel in unscaled[:1]])


def add_wideband(nwbfile: Any, signals: Sequence[Signal], layout: Layout, context: Context) -> None:
    for signal in (signal for signal in signals if signal.is_wideband):
        _add_raw(nwbfile, signal, layout, context)


def add_lfp(nwbfile: Any, signals: Sequence[Signal], lfp_rate: float, layout: Layout, context: Context) -> None:
    for whole in signals:
        without = Signal(whole.times, [channel for channel in whole.channels if channel.low_cut >= _SPIKE_BAND_FROM])
        signal = Signal(whole.times, [channel for channel in whole.channels if channel not in without.channels])
        if without.channels:
            cut = min(channel.low_cut for channel in without.channels)
            context.account.warn(
                without.names, f"high-passed at {cut:g} Hz, so there is no LFP in it. Its counts are kept."
            )
            if not whole.is_wideband:
                _add_raw(nwbfile, without, layout, context)
        if not signal.channels:
            continue
        context.account.warn(
            _flat_channels(signal), "it never changes. List it under `neuralynx.exclude` if it is dead."
        )
        if "ecephys" not in nwbfile.processing:
            nwbfile.create_processing_module("ecephys", MODULES["ecephys"])
        module = nwbfile.processing["ecephys"]
        if "LFP" not in module.data_interfaces:
            module.add(LFP())
        name = _free_name("ElectricalSeriesLFP", module["LFP"].electrical_series)
        decimated = Decimated(signal, lfp_rate) if signal.is_wideband else None
        module["LFP"].add_electrical_series(_series(nwbfile, name, signal, decimated, layout, context))


def _series(
    nwbfile: Any, name: str, signal: Signal, decimated: Decimated | None, layout: Layout, context: Context
) -> Any:
    times, origin = signal.times, context.origin or 0
    source = decimated or times
    read: Callable[[int, int, slice], Array] = decimated.read if decimated else signal.read
    timing = _timing(name, signal, decimated, context)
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


def add_auxiliary(nwbfile: Any, signals: Sequence[Signal], context: Context) -> None:
    for signal in (Signal(whole.times, [channel]) for whole in signals for channel in whole.channels):
        name, times = _free_name(signal.names[0], nwbfile.acquisition), signal.times
        stream = Stream(name, (times.n_samples,), np.dtype("<i2"), lambda a, b, _, own=signal: own.read(a, b)[:, 0])  # type: ignore[misc]
        nwbfile.add_acquisition(
            TimeSeries(
                name=name,
                description="A channel that is not neural. The scale gives the volts at the input.",
                data=context.streams.dataset(stream),
                unit="volts",
                conversion=signal.channels[0].scale,
                **_timing(name, signal, None, context),
            )
        )
        context.account.included(name, f"an auxiliary channel at {times.rate:.8g} Hz")


def _add_raw(nwbfile: Any, signal: Signal, layout: Layout, context: Context) -> None:
    name = _free_name("ElectricalSeriesRaw", nwbfile.acquisition)
    nwbfile.add_acquisition(_series(nwbfile, name, signal, None, layout, context))


def _flat_channels(signal: Signal) -> list[str]:
    total = signal.times.n_samples
    parts = [signal.read(first, min(first + 512, total)) for first in np.linspace(0, total - 1, 9).astype(int)]
    return [
        name for name, counts in zip(signal.names, np.concatenate(parts).T, strict=True) if counts.min() == counts.max()
    ]


def _free_name(name: str, taken: Collection[str]) -> str:
    return next(own for number in itertools.count(1) if (own := f"{name}{number}" if number > 1 else name) not in taken)


def _timing(name: str, signal: Signal, decimated: Decimated | None, context: Context) -> dict[str, Any]:
    source = decimated or signal.times

    def seconds(first: int, stop: int, _: slice) -> Array:
        samples = np.arange(first, stop)
        indices = decimated.wideband_index(samples) if decimated else samples
        return context.aligned(signal.times.seconds(indices, context.origin or 0))

    if signal.times.is_regular and context.aligned.is_shift:
        return {"rate": source.rate, "starting_time": float(seconds(0, 1, slice(None))[0])}
    return {
        "timestamps": context.streams.dataset(Stream(f"{name} times", (source.n_samples,), np.dtype("<f8"), seconds))
    }

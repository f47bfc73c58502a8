"""Figures of the recording itself. Each takes a matplotlib axis and a pynwb NWBFile."""

from typing import Any

import numpy as np
from pynwb.behavior import Position

from ndx_sync.report.style import colours, plain, small_legend
from ndx_sync.store.epochs import read_spans
from ndx_sync.store.result import Result
from ndx_sync.store.units import read_waveform

_MOST_LANES = 30
_MOST_POINTS = 60_000


def plot_timeline(axis: Any, nwbfile: Any) -> None:
    """Events as ticks; trials, epochs and gaps as bars."""
    events = {name: table["timestamp"].data[:] for name, table in nwbfile.events.items() if name != "raw_events"}
    bars = {name: read_spans(table) for name, table in nwbfile.intervals.items()}
    record = nwbfile.lab_meta_data.get("conversion")
    if record is not None and "gaps" in record:
        bars["gaps"] = read_spans(record["gaps"])
    lanes = [*bars.items(), *events.items()][:_MOST_LANES]
    for lane, ((_, times), colour) in enumerate(zip(lanes, colours(), strict=False)):
        if times.ndim == 2:
            axis.broken_barh(
                np.column_stack([times[:, 0], np.diff(times)]), (lane - 0.35, 0.7), color=colour, linewidth=0.3
            )
        else:
            axis.vlines(times[:: len(times) // 5000 + 1], lane - 0.35, lane + 0.35, color="0.2", linewidth=0.6)
    axis.set_yticks(range(len(lanes)), [plain(name) for name, _ in lanes], fontsize=8)
    axis.set(xlabel="time (s)", ylim=(len(lanes) - 0.4, -0.6))


def position_of(nwbfile: Any) -> Any:
    found = (
        series
        for item in nwbfile.objects.values()
        if isinstance(item, Position)
        for series in item.spatial_series.values()
    )
    return next((series for series in found if len(series.data.shape) == 2 and series.data.shape[1] >= 2), None)


def plot_path(axis: Any, nwbfile: Any) -> None:
    """The animal's path, as the camera saw it."""
    series = position_of(nwbfile)
    place = series.data[:: len(series.data) // _MOST_POINTS + 1] * series.conversion
    axis.plot(place[:, 0], place[:, 1], ".", markersize=1, alpha=0.4, color=next(colours()))
    axis.set(xlabel=plain(f"x ({series.unit})"), ylabel=plain(f"y ({series.unit})"), aspect="equal")
    axis.invert_yaxis()


def plot_waveforms(axis: Any, nwbfile: Any, *, classes: Result | None = None) -> None:
    """Each unit's mean waveform on its strongest wire, coloured by class."""
    labels = dict(zip(classes["unit"], classes["label"], strict=True)) if classes is not None else {}
    palette = dict(zip([*sorted(set(labels.values())), ""], colours(), strict=False))
    named, rate = set(), None
    for row in range(len(nwbfile.units)):
        if waveform := read_waveform(nwbfile.units, row):
            wires, label, rate = waveform.volts.reshape(len(waveform.volts), -1), labels.get(row, ""), waveform.rate
            trace = wires[:, np.nan_to_num(np.abs(wires)).max(axis=0).argmax()]
            times = np.arange(len(trace)) * (1e3 / rate if rate else 1)
            axis.plot(
                times,
                trace * 1e6,
                color=palette[label],
                linewidth=0.7,
                alpha=0.6,
                label=None if label in named else plain(label),
            )
            named.add(label)
    axis.set(xlabel="time (ms)" if rate else "sample", ylabel="voltage (µV)")
    small_legend(axis)

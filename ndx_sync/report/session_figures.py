"""Figures of the recording itself. Each takes a matplotlib axis and a pynwb NWBFile."""

from typing import Any

import numpy as np
from pynwb.behavior import Position

from ndx_sync.store.reading.intervals import read_spans
from ndx_sync.support.drawing import colours, plain

_MOST_LANES = 30
_MOST_POINTS = 60_000


def plot_timeline(axis: Any, nwbfile: Any) -> None:
    """Events as ticks, and trials, epochs and gaps as bars, by seconds of the session on a matplotlib ``axis``.

    ``nwbfile`` is an open pynwb NWBFile. At most 30 lanes are drawn, and 5000 ticks in each.
    """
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
    """The animal's path as the camera saw it, in the file's unit, on a matplotlib ``axis``.

    ``nwbfile`` is an open pynwb NWBFile with a Position; its frames are thinned to 60,000.
    """
    series = position_of(nwbfile)
    place = series.data[:: len(series.data) // _MOST_POINTS + 1] * series.conversion
    axis.plot(place[:, 0], place[:, 1], ".", markersize=1, alpha=0.4, color=next(colours()))
    axis.set(xlabel=plain(f"x ({series.unit})"), ylabel=plain(f"y ({series.unit})"), aspect="equal")
    axis.invert_yaxis()

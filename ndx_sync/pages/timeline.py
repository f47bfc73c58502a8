"""A session's pulses, events and intervals in lanes, to zoom and pan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ndx_sync.pages.charts import Chart, outlines
from ndx_sync.support.arrays import Bools, Floats, Ints
from ndx_sync.support.drawing import colours_of

_MOST_IN_A_LANE = 20_000
_MOST_MARKERS = 3000
_LANE_PIXELS, _FRAME_PIXELS = 22, 90


@dataclass(frozen=True, eq=False)
class Lane:
    """Without ``stops``, moments. ``texts`` are shown on hovering, and what ``is_excluded`` is pale and crossed out."""

    name: str
    starts: Floats
    stops: Floats | None = None
    texts: Sequence[str] | None = None
    is_excluded: Bools | None = None


def timeline(lanes: Sequence[Lane]) -> dict[str, Any]:
    chart, names = Chart("time (s)", exact=True), []
    colours = colours_of(lane.name for lane in lanes if lane.stops is not None)
    for at, lane in enumerate(lanes):
        step = -(-len(lane.starts) // _MOST_IN_A_LANE) or 1
        names.append(lane.name + (f" (1 in {step})" if step > 1 else ""))
        rows = np.arange(0, len(lane.starts), step)
        excluded = np.zeros(len(rows), bool) if lane.is_excluded is None else lane.is_excluded[rows]
        _add_lane(chart, lane, rows[~excluded], at, colours.get(lane.name, "#333"))
        if excluded.any():
            _add_lane(chart, lane, rows[excluded], at, "#ccc")
            middles = (lane.starts + (lane.starts if lane.stops is None else lane.stops))[rows[excluded]] / 2
            marker = {"symbol": "x-thin-open", "color": "#b00020", "size": 8}
            chart.add(middles, np.full(len(middles), at), "excluded", mode="markers", marker=marker, hoverinfo="skip")
    chart.axis("y", ticks=(range(len(lanes)), names), range=(len(lanes) - 0.4, -0.6), fixedrange=True)
    chart.axis("x", hoverformat=".4f", tickformat="~f")
    chart.layout |= {"height": _FRAME_PIXELS + _LANE_PIXELS * max(len(lanes), 3), "dragmode": "pan"}
    return chart.spec() | {"wheel": True}


def _add_lane(chart: Chart, lane: Lane, rows: Ints, at: int, colour: str) -> None:
    starts = lane.starts[rows]
    stops = starts if lane.stops is None else np.where(np.isfinite(lane.stops[rows]), lane.stops[rows], starts)
    # The outline keeps a pulse in sight however narrow it is.
    hover = "skip" if len(rows) <= _MOST_MARKERS else "x"
    chart.area(
        *outlines(np.column_stack([starts, stops]), at - 0.35, at + 0.35),
        colour,
        1,
        line={"color": colour, "width": 1, "simplify": False},
        hoverinfo=hover,
    )
    if len(rows) <= _MOST_MARKERS:
        lengths = ["" if lane.stops is None else f" for {length:.4g} s" for length in stops - starts]
        texts = [
            f"{lane.name}{length}" + (f"\n{lane.texts[row]}" if lane.texts else "")
            for row, length in zip(rows, lengths, strict=True)
        ]
        chart.add(
            starts,
            np.full(len(rows), at),
            mode="markers",
            marker={"color": colour, "opacity": 0},
            text=texts,
            hoverinfo="x+text",
        )

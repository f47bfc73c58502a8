"""A unit's raster and histogram around each of a session's main events."""

from collections.abc import Iterator

import numpy as np

from ndx_sync.measures.locking import mean_where_known
from ndx_sync.methods.base.trial_events import kept_trials, trial_of
from ndx_sync.methods.base.unit_rows import rates_in
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Panel
from ndx_sync.report.overview import shown_events
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit

_MOST_EVENTS, _MOST_LINES, _BINS = 6, 200, 60
_SPIKES_IN_ALL, _SPIKES_OF_A_UNIT = 1_080_000, 90_000
_MOST_OCCURRENCES = 2000
_USUAL_WINDOW, _FURTHEST = (-1.0, 2.0), 30.0
RASTER_NOTE = (
    f"There are rasters for up to {_MOST_EVENTS} events, with {_MOST_LINES} lines each, or fewer for a fast unit; "
    f"one that leaves lines out says so. A histogram is of up to {_MOST_OCCURRENCES:,} occurrences, without "
    "excluded trials."
)


class Rasters:
    """The events are those that results are aligned to, then the trials' start, then any other."""

    def __init__(self, source: Source, n_units: int) -> None:
        self._source, self._most_spikes = source, min(_SPIKES_IN_ALL // max(n_units, 1), _SPIKES_OF_A_UNIT)
        windows: dict[str, tuple[float, float]] = {}
        for keys in (source.provenance(name).parameters for name in source.result_names):
            if keys.get("event") in source.event_names and keys.get("window"):
                low, high = windows.get(keys["event"], (0, 0))
                windows[keys["event"]] = (
                    max(min(low, keys["window"][0]), -_FURTHEST),
                    min(max(high, keys["window"][1]), _FURTHEST),
                )
        others = [name for name in ("start_time", *shown_events(source)) if name in source.event_names]
        self._events = {}
        for name in [name for name in dict.fromkeys([*windows, *others]) if len(source.event(name)) > 1][:_MOST_EVENTS]:
            times = source.event(name)[:: -(-len(source.event(name)) // _MOST_OCCURRENCES)]
            self._events[name] = (
                times,
                np.r_[kept_trials(source), True][trial_of(source, times)],
                windows.get(name, _USUAL_WINDOW),
            )

    def of(self, unit: Unit, colour: str) -> Iterator[Panel]:
        for name, (times, is_kept, window) in self._events.items():
            label, limits = f"time from {name} (ms)", np.array(window) * 1e3
            firsts, stops = (np.searchsorted(unit.times, times + edge) for edge in window)
            step = max(
                -(-len(times) // _MOST_LINES),
                -(-int((stops - firsts).sum()) * len(self._events) // self._most_spikes),
                1,
            )
            raster = (
                Chart(label, "occurrence")
                .rule(x=0)
                .axis("x", range=limits, exponentformat="none")
                .axis("y", range=(len(times) + 1, 0))
            )
            size = float(np.clip(200 * step / len(times), 2, 9))
            for kept in (True, False):
                lines = [line for line in range(0, len(times), step) if is_kept[line] == kept]
                parts = [(unit.times[firsts[line] : stops[line]] - times[line]) * 1e3 for line in lines]
                if lines:
                    x, y = np.rint(np.concatenate(parts)), np.repeat(lines, list(map(len, parts))) + 1
                    raster.ticks(
                        x, y, None if kept else "excluded trials", "#000" if kept else "#e8a0a8", size, dtype="i2"
                    )
            yield Panel("raster" + f" (1 line in {step})" * (step > 1), raster.spec(), variant=("event", name))
            edges = times[is_kept, None] + np.linspace(*window, _BINS + 1)
            rates = mean_where_known(
                rates_in(self._source, unit, np.stack([edges[:, :-1], edges[:, 1:]], axis=-1)), axis=0
            )
            histogram = Chart(label, "rate (Hz)").bars(
                np.linspace(limits[0], limits[1], _BINS + 1), rates, colour=colour
            )
            yield Panel(
                "peri-event histogram",
                histogram.rule(x=0).axis("x", range=limits, exponentformat="none").spec(),
                variant=("event", name),
            )

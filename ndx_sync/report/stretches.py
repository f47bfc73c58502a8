"""A few short stretches of the field, from all over the session."""

from functools import cached_property

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.pages.charts import Chart
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats

SECONDS = 2.0
_COUNT = 12
_MOST_SAMPLES = 2500


class Stretches:
    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def fields(self) -> Fields:
        """Those that the results are of."""
        source = self._source
        series = next(
            filter(None, (source.choice_behind(source.result(name)).series for name in source.result_names)), None
        )
        try:
            return source.fields(series).select(lambda channel: not channel.bad_by)
        except InputError:
            return Fields([])

    def fields_behind(self, result: Result) -> Fields:
        """The channels that a result is of, as recorded. Artefacts are judged among those."""
        names = [name for name in ("electrodes", "electrode_a", "electrode_b") if name in result]
        electrodes = set(np.concatenate([np.hstack(list(result[name])) for name in names]).tolist())
        return self.fields.select(lambda channel: channel.electrode in electrodes)

    def epoch_time(self, name: str) -> Floats:
        """An epoch's spans; all time if the file no longer has it."""
        try:
            return self._source.epoch(name).spans
        except InputError:
            return spans.as_spans([-np.inf, np.inf])

    def samples(self, channel: Channel, seconds: float) -> tuple[Floats, float]:
        """So many seconds of a channel in volts, or all if it has fewer, and their rate."""
        series = next(series for series in self.fields.series if channel in series.columns)
        count = min(round(seconds * series.rate), series.signal.n_samples)
        first = (series.signal.n_samples - count) // 2
        return series.read(first, first + count, [channel])[0], series.rate

    def starts(self, channel: Channel) -> Floats:
        recorded = spans.union(*(part.signal.recorded for part in self.fields.series if channel in part.columns))
        room = spans.subtract(recorded, self._source.invalid_times) - np.array([0, SECONDS])
        room = room[room[:, 1] > room[:, 0]] if np.any(room[:, 1] > room[:, 0]) else recorded[:1, [0, 0]]
        passed = np.r_[0, np.cumsum(np.diff(room))]
        along = (np.arange(_COUNT) + 0.5) / _COUNT * passed[-1]
        rows = np.minimum(np.searchsorted(passed, along, side="right") - 1, len(room) - 1)
        return np.asarray(room[rows, 0] + along - passed[rows])

    def add(self, chart: Chart, channel: Channel, start: float, colour: str) -> Floats:
        """Returns the microvolts that were drawn. A fast series is averaged in blocks."""
        for part in (part for part in self.fields.series if channel in part.columns):
            for run in part.signal.runs(spans.as_spans([start, start + SECONDS]))[:1]:
                step = -(-(run.stop - run.first) // _MOST_SAMPLES)
                volts = part.read(run.first, run.stop, [channel])[0]
                shown = volts[: len(volts) // step * step].reshape(-1, step).mean(axis=1) * 1e6
                first = float(part.time_of(run.first + (step - 1) / 2))
                chart.samples(first, step / run.rate, shown, f"{channel.name} ({channel.area})", colour)
                return np.asarray(shown)
        return np.zeros(1)


def field_chart() -> Chart:
    return Chart("time (s)", "field (µV)", exact=True).axis("x", tickformat="~f", hoverformat=".4f")

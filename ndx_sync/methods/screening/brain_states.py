"""Epochs of running, and of slow-wave sleep: no movement, and frequent hippocampal ripples."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, PositiveFloat

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass
from ndx_sync.measures.movement import smoothed_speed
from ndx_sync.methods.base.citations import VINCK_2016
from ndx_sync.methods.base.cost import Cost, band_pass_cost, held, recorded_seconds
from ndx_sync.methods.base.figures import plot_bars
from ndx_sync.methods.base.method import Correction, Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Band, EpochParameters, FieldParameters, Seconds, key
from ndx_sync.methods.base.selection import above_nyquist, select_epochs, select_fields
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.behaviour import Speed
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.fields import Fields, FieldSeries
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import check_object_name
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

_METRIC = {"m/s": 1.0, "meters/s": 1.0, "cm/s": 0.01, "centimeters/s": 0.01}
_BLOCK = 1 << 18
_SHORTEST_RIPPLE = 0.015
_BRIEF_LAPSE = 0.5
_CHANNELS_AT_ONCE = 4


class StateParameters(EpochParameters, FieldParameters):
    """``epochs`` are where sleep is looked for, and the channels are the hippocampus's."""

    still_below: PositiveFloat = key("The animal is still under this speed.", 0.02, unit="m/s")
    running_above: PositiveFloat = key("It runs over this speed.", 0.1, unit="m/s")
    min_running: Seconds = key("Shortest bout of running.", 1, unit="s")
    ripple_band: Band = key("The band of ripples.", (150, 250), unit="Hz")
    ripple_threshold: PositiveFloat = key("A ripple stays 15 ms over this multiple of the median envelope.", 3)
    min_ripple_rate: PositiveFloat = key("Sleep has at least this rate of ripples.", 0.2, unit="Hz")
    window: Seconds = key("Still time is judged in windows of about this length.", 10, unit="s")
    sleep_name: Annotated[str, AfterValidator(check_object_name)] = key("Name of the epoch of sleep.", "sws")
    running_name: Annotated[str, AfterValidator(check_object_name)] = key("Name of the epoch of running.", "running")

    def heard(self, frequencies: Floats | None) -> Floats:
        return spans.as_spans(self.ripple_band)


COLUMNS = (
    Heading("state", "Name of the epoch under /intervals."),
    Heading("n_intervals", "Its number of intervals."),
    Heading("seconds", "Their total length.", "s"),
)


def check(source: Source, parameters: StateParameters) -> list[InputError]:
    errors = above_nyquist(select_fields(source, parameters), parameters.ripple_band, "ripple_band")
    if source.speed.unit not in _METRIC:
        remedy = "Set `neuralynx.meters_per_pixel` in the session file and convert again."
        errors.append(InputError(f"the speed is in {source.speed.unit}, and the thresholds in m/s", remedy=remedy))
    return errors


def _while(speed: Speed, holds: Array) -> Floats:
    """A lost or deviant frame does not end a state; a pause in the video does."""
    step = float(np.median(np.diff(speed.times)))
    margin = np.array([-1, 1]) * _BRIEF_LAPSE / 2
    return spans.as_spans(spans.union(speed.times[holds, None] + np.array([0, step]) + margin) - margin)


def _ripples(fields: Fields, within: Floats, parameters: StateParameters, jobs: int) -> list[Floats]:
    """Each channel's start times at which the envelope stays above a multiple of its block's median."""
    blocks: dict[tuple[FieldSeries, int, int, tuple[int, int]], list[Channel]] = {}
    for series, channel in ((part, own) for part in fields.series for own in part.channels):
        for whole in series.runs(None, [channel]):
            inside = spans.intersect(within, [whole.start_time, whole.stop_time])
            for run in series.runs(None, [channel], within=inside):
                cuts = np.linspace(run.first, run.stop, -(-(run.stop - run.first) // _BLOCK) + 1).astype(int)
                for first, stop in pairwise(cuts.tolist()):
                    blocks.setdefault((series, first, stop, (whole.first, whole.stop)), []).append(channel)
    bands = {series: BandPass(series.rate, parameters.ripple_band) for series in fields.series}

    def search(block: tuple[FieldSeries, int, int, tuple[int, int]]) -> list[Floats]:
        series, first, stop, stretch = block
        found = []
        for at in range(0, len(blocks[block]), _CHANNELS_AT_ONCE):
            read = partial(series.read, channels=blocks[block][at : at + _CHANNELS_AT_ONCE])
            for envelope in np.abs(bands[series].analytic(read, first, stop, stretch)):
                high = spans.true_runs(envelope > parameters.ripple_threshold * np.median(envelope))
                found.append(series.time_of(first + high[np.diff(high)[:, 0] >= _SHORTEST_RIPPLE * series.rate, 0]))
        return found

    starts: dict[Channel, list[Floats]] = {channel: [np.empty(0)] for channel in fields.channels}
    searched = progress(thread_map(search, blocks, jobs), "Ripples", len(blocks))
    for channels, found in zip(blocks.values(), searched, strict=True):
        for channel, times in zip(channels, found, strict=True):
            starts[channel].append(times)
    return [np.sort(np.concatenate(own)) for own in starts.values()]


def cost(source: Source, parameters: StateParameters) -> Cost:
    fields, seconds = select_fields(source, parameters), recorded_seconds(source)
    ripples = band_pass_cost(max(series.rate for series in fields.series), parameters.ripple_band, 4, 1, seconds)
    return ripples.in_threads(len(fields.channels), source.jobs) + held(seconds / parameters.window, 100)


def compute(source: Source, parameters: StateParameters) -> Table:
    fields, speed = select_fields(source, parameters), source.speed
    values = speed.values if speed.position is None else smoothed_speed(speed.times, speed.position)
    meters = values * _METRIC[speed.unit]
    running = _while(speed, meters > parameters.running_above)
    running = running[np.diff(running)[:, 0] >= parameters.min_running]
    resting = spans.union(*(epoch.spans for epoch in select_epochs(source, parameters)))
    still = spans.intersect(_while(speed, meters < parameters.still_below), resting)
    still = still[np.diff(still)[:, 0] >= parameters.window]
    found = _ripples(fields, still, parameters, source.jobs)
    best = int(np.argmax([len(times) for times in found]))
    edges = [np.linspace(start, stop, int((stop - start) / parameters.window) + 1) for start, stop in still]
    windows = np.vstack([np.empty((0, 2)), *(np.column_stack([e[:-1], e[1:]]) for e in edges)])
    rates = np.diff(np.searchsorted(found[best], windows))[:, 0] / np.diff(windows)[:, 0]
    states = {
        parameters.sleep_name: spans.union(windows[rates >= parameters.min_ripple_rate]),
        parameters.running_name: running,
    }
    notes = [f"Ripples were taken from {fields.channels[best].name}, which has the most ({len(found[best])})."]
    cautions = [f"No '{name}' was found, so there is no such epoch." for name, own in states.items() if not len(own)]
    rows = [{"state": name, "n_intervals": len(own), "seconds": spans.duration(own)} for name, own in states.items()]
    epochs = [Epoch.of(name, own, rule=describe(parameters)) for name, own in states.items()]
    return Table(by_column(rows), notes=notes, cautions=cautions, epochs=epochs)


def describe(parameters: StateParameters) -> str:
    return (
        f"Slow-wave sleep was a speed under {parameters.still_below:g} m/s with at least "
        f"{parameters.min_ripple_rate:g} ripples per second "
        f"({parameters.ripple_band[0]:g}-{parameters.ripple_band[1]:g} Hz) "
        f"in windows of about {parameters.window:g} s; "
        f"running was a speed over {parameters.running_above:g} m/s."
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("time in each state", lambda axis: plot_bars(axis, result["state"], result["seconds"], "time (s)"))


METHOD = Method(
    summary="Adds epochs of running and of slow-wave sleep.",
    columns=COLUMNS,
    figures=figures,
    parameters=StateParameters,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    reads={"fields", "speed"},
    citations=(VINCK_2016,),
    corrections=[
        Correction(
            version="0.2.0",
            reason="the position is smoothed first, as the tracker's jitter passed for movement.",
            unchecked=("n_intervals", "seconds"),
            products=True,
        )
    ],
    makes_epochs=lambda parameters: [parameters.sleep_name, parameters.running_name],
)

"""Epochs of running, and of slow-wave sleep: no movement, and frequent hippocampal ripples."""

from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, PositiveFloat

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Band, EpochParameters, FieldParameters, Seconds
from ndx_sync.analyses.selection import above_nyquist, select_epochs, select_fields
from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass
from ndx_sync.store.behaviour import Speed
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.fields import Channel, Fields
from ndx_sync.store.result import Column, Result, caution
from ndx_sync.store.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import check_object_name
from ndx_sync.support.parallel import thread_map

_METRIC = {"m/s": 1.0, "meters/s": 1.0, "cm/s": 0.01, "centimeters/s": 0.01}
_BLOCK = 1 << 18
_SHORTEST_RIPPLE = 0.015
_BRIEF_LAPSE = 0.5


class StateParameters(EpochParameters, FieldParameters):
    """``epochs`` are where sleep is looked for, and the channels are the hippocampus's."""

    still_below: PositiveFloat = 0.02
    running_above: PositiveFloat = 0.1
    min_running: Seconds = 1
    ripple_band: Band = (150, 250)
    ripple_threshold: PositiveFloat = 3
    min_ripple_rate: PositiveFloat = 0.2
    window: Seconds = 10
    sleep_name: Annotated[str, AfterValidator(check_object_name)] = "sws"
    running_name: Annotated[str, AfterValidator(check_object_name)] = "running"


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
    return spans.union(speed.times[holds, None] + np.array([0, step]) + margin) - margin


def _ripples(fields: Fields, channel: Channel, within: Floats, parameters: StateParameters) -> Floats:
    """Start times at which the envelope stays above a multiple of its block's median."""
    starts: list[Floats] = [np.empty(0)]
    for series in (series for series in fields.series if channel in series.columns):
        band, read = BandPass(series.rate, parameters.ripple_band), partial(series.read, channels=[channel])
        for whole in series.runs(None, [channel]):
            inside = spans.intersect(within, [whole.start_time, whole.stop_time])
            for run in series.runs(None, [channel], within=inside):
                cuts = np.linspace(run.first, run.stop, -(-(run.stop - run.first) // _BLOCK) + 1).astype(int)
                for first, stop in pairwise(cuts):
                    envelope = np.abs(band.analytic(read, first, stop, (whole.first, whole.stop))[0])
                    high = spans.true_runs(envelope > parameters.ripple_threshold * np.median(envelope))
                    long_enough = np.diff(high)[:, 0] >= _SHORTEST_RIPPLE * series.rate
                    starts.append(series.time_of(first + high[long_enough, 0]))
    return np.sort(np.concatenate(starts))


def compute(source: Source, parameters: StateParameters, jobs: int) -> Result:
    fields, speed = select_fields(source, parameters), source.speed
    meters = speed.values * _METRIC[speed.unit]
    running = _while(speed, meters > parameters.running_above)
    running = running[np.diff(running)[:, 0] >= parameters.min_running]
    resting = spans.union(*(epoch.spans for epoch in select_epochs(source, parameters)))
    still = spans.intersect(_while(speed, meters < parameters.still_below), resting)
    still = still[np.diff(still)[:, 0] >= parameters.window]
    found = list(thread_map(lambda channel: _ripples(fields, channel, still, parameters), fields.channels, jobs))
    best = int(np.argmax([len(times) for times in found]))
    edges = [np.linspace(start, stop, int((stop - start) / parameters.window) + 1) for start, stop in still]
    windows = np.vstack([np.empty((0, 2)), *(np.column_stack([e[:-1], e[1:]]) for e in edges)])
    rates = np.diff(np.searchsorted(found[best], windows))[:, 0] / np.diff(windows)[:, 0]
    states = {
        parameters.sleep_name: spans.union(windows[rates >= parameters.min_ripple_rate]),
        parameters.running_name: running,
    }
    notes = [f"Ripples were taken from {fields.channels[best].name}, which has the most ({len(found[best])})."]
    for name in (name for name, found_spans in states.items() if not len(found_spans)):
        notes.append(caution(f"No '{name}' was found, so there is no such epoch."))
    columns = [
        Column("state", list(states), "Name of the epoch under /intervals."),
        Column("n_intervals", [len(own) for own in states.values()], "Its number of intervals."),
        Column("seconds", [spans.duration(own) for own in states.values()], "Their total length.", "s"),
    ]
    epochs = [Epoch.of(name, own, rule=describe(parameters)) for name, own in states.items()]
    return Result("AnalysisTable", describe(parameters), columns, notes=notes, epochs=epochs)


def describe(parameters: StateParameters) -> str:
    return (
        f"Slow-wave sleep was a speed under {parameters.still_below:g} m/s with at least "
        f"{parameters.min_ripple_rate:g} ripples per second "
        f"({parameters.ripple_band[0]:g}-{parameters.ripple_band[1]:g} Hz) "
        f"in windows of about {parameters.window:g} s; "
        f"running was a speed over {parameters.running_above:g} m/s."
    )


METHOD = Method(
    parameters=StateParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields", "speed"},
    citations=(VINCK_2016,),
    makes_epochs=lambda parameters: [parameters.sleep_name, parameters.running_name],
)

"""Marking large deflections as invalid times, which every other analysis then leaves out."""

from collections.abc import Iterator

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.figures import plot_bars
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import FieldParameters, key
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.store.reading.fields import FieldSeries
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map

_BLOCK_VALUES = 1 << 21
_PROBES = 64
_PROBE_SAMPLES = 2048


class ArtefactParameters(FieldParameters):
    threshold: PositiveFloat = key("Distance from the median that makes an artefact.", 8, unit="robust SD")
    volts: PositiveFloat | None = key("That distance as a voltage, in place of `threshold`.", None, unit="V")
    margin: NonNegativeFloat = key("Time marked on either side.", 0.1, unit="s")
    whole_trials: bool = key("Mark all of a trial that holds an artefact.", False)


def _level_and_limit(series: FieldSeries, parameters: ArtefactParameters) -> tuple[Floats, Floats]:
    """From the median and its absolute deviation, which the artefacts themselves hardly move."""
    count = series.signal.n_samples
    firsts = np.unique(np.linspace(0, max(count - _PROBE_SAMPLES, 0), _PROBES).astype(int))
    probes = np.hstack([series.read(at, min(at + _PROBE_SAMPLES, count)) for at in firsts])
    known = [row[np.isfinite(row)] if np.isfinite(row).any() else np.zeros(1) for row in probes]
    level = np.array([np.median(row) for row in known])
    sigma = 1.4826 * np.array([np.median(np.abs(row - centre)) for row, centre in zip(known, level, strict=True)])
    limit = np.where(sigma > 0, parameters.threshold * sigma, np.inf)
    return level, np.full(len(limit), parameters.volts) if parameters.volts else limit


def _beyond(series: FieldSeries, level: Floats, limit: Floats, jobs: int) -> list[Floats]:
    step, count = _BLOCK_VALUES // len(level), series.signal.n_samples

    def search(first: int) -> list[Floats]:
        rows = zip(series.read(first, min(first + step, count)), level, limit, strict=True)
        return [
            spans.as_spans(
                []
                if centre - reach <= row.min() and row.max() <= centre + reach
                else first + spans.true_runs(np.abs(row - centre) > reach)
            )
            for row, centre, reach in rows
        ]

    found = list(thread_map(search, range(0, count, step), jobs))
    return [series.signal.timebase.time_spans(spans.union(*blocks)) for blocks in zip(*found, strict=True)]


COLUMNS = (
    Heading("electrode", "The channel's electrode.", refers_to="electrodes"),
    Heading("channel", "Name of the channel."),
    Heading("limit", "Distance from the median beyond which a sample is an artefact.", "V"),
    Heading("n_artefacts", "Stretches marked for this channel."),
    Heading("seconds", "Their total length.", "s"),
)


def compute(source: Source, parameters: ArtefactParameters) -> Table:
    rows, marked = [], []
    for series in select_fields(source, parameters).series:
        level, limit = _level_and_limit(series, parameters)
        beyond = _beyond(series, level, limit, source.jobs)
        for channel, volts, found in zip(series.channels, limit, beyond, strict=True):
            marked.append(spans.union(found + np.array([-1, 1]) * parameters.margin))
            counts = {"n_artefacts": len(marked[-1]), "seconds": spans.duration(marked[-1])}
            rows.append({"electrode": channel.electrode, "channel": channel.name, "limit": volts, **counts})
    invalid, notes, cautions = spans.union(*marked), [], []
    if parameters.whole_trials:
        trials = source.trials[["start_time", "stop_time"]].to_numpy()
        spoiled = [trial for trial in trials if len(spans.intersect(trial, invalid))]
        invalid = spans.union(invalid, *spoiled)
        notes.append(f"{len(spoiled)} of {len(trials)} trials hold an artefact, and are marked whole.")
    invalid = spans.intersect(invalid, source.whole_recording.spans)
    total = f"{spans.duration(invalid):.1f} s in {len(invalid)} stretches are marked invalid."
    if spans.duration(invalid) > 0.25 * spans.duration(source.whole_recording.spans):
        cautions.append(f"{total} That is over a quarter of the recording: look for a bad channel in the result.")
    else:
        notes.append(total)
    return Table(by_column(rows), notes=notes, cautions=cautions, invalid_times=invalid)


def describe(parameters: ArtefactParameters) -> str:
    limit = (
        f"{parameters.volts * 1e3:g} mV" if parameters.volts else f"{parameters.threshold:g} robust standard deviations"
    )
    extent = "whole trials" if parameters.whole_trials else f"{parameters.margin:g} s on either side"
    return f"Deflections beyond {limit} on any channel were left out of all analyses, with {extent}."


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("time marked", lambda axis: plot_bars(axis, result["channel"], result["seconds"], "time marked (s)"))


METHOD = Method(
    summary="Marks large deflections as invalid times, before any other analysis.",
    parameters=ArtefactParameters,
    columns=COLUMNS,
    compute=compute,
    describe=describe,
    figures=figures,
    reads=lambda parameters: {"fields", "trials"} if parameters.whole_trials else {"fields"},
    citations=(RUIKES_2024,),
    marks_invalid_times=True,
)

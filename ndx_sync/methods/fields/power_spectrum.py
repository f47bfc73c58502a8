"""The power of each channel in each epoch, against a baseline if one is named."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import VINCK_2016
from ndx_sync.methods.base.cost import Cost
from ndx_sync.methods.base.figures import plot_power
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import EpochName, key
from ndx_sync.methods.base.references import derived_channels
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.methods.controls.checks import check_fields
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.parameters import EpochSpectrumParameters
from ndx_sync.methods.fields.core.power import (
    BASELINE,
    CHANNEL_NAMES,
    N_SEGMENTS,
    by_channel_then_epoch,
    channel_values,
    mean_power,
    power_heading,
)
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import require_room
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result

_AXES = ("frequency",)


class PowerParameters(EpochSpectrumParameters):
    baseline: EpochName | None = key(BASELINE, None)


def check(source: Source, parameters: PowerParameters) -> None:
    fields = select_fields(source, parameters)
    SpectrumReader(fields, parameters, parameters.frequency_axis(fields))
    derived_channels(fields, parameters.reference)
    shortest = min(parameters.min_segment or np.inf, parameters.segment)
    require_room(fields, select_epochs(source, parameters), shortest)
    if parameters.baseline:
        require_room(fields, [source.epoch(parameters.baseline)], shortest)


COLUMNS = (
    *CHANNEL_NAMES,
    N_SEGMENTS,
    *band_headings("power", "power", "V^2/Hz"),
    power_heading(*_AXES),
    Heading("slope", "Of log power against log frequency; it turns at a peak.", axes=_AXES),
    Heading("log_relative_power", "log10 of power over the baseline's sum over frequencies.", axes=_AXES),
    Heading("decibels", "Power against the baseline's.", "dB", _AXES),
)


def cost(source: Source, parameters: PowerParameters) -> Cost:
    baseline = [source.epoch(parameters.baseline)] if parameters.baseline else []
    return SpectraCost(source, parameters).epochs([*select_epochs(source, parameters), *baseline])


def compute(source: Source, parameters: PowerParameters) -> Table:
    fields, names = select_fields(source, parameters), [epoch.name for epoch in select_epochs(source, parameters)]
    frequencies = parameters.frequency_axis(fields)
    needed = [source.epoch(name) for name in dict.fromkeys(filter(None, [*names, parameters.baseline]))]
    found = {e.name: mean_power(fields, parameters.for_epoch(e, fields), frequencies, e, source.jobs) for e in needed}
    power, counts = (by_channel_then_epoch([found[name][part] for name in names]) for part in (0, 1))
    values = channel_values(fields, parameters.reference, names) | {"n_segments": counts.max(axis=1), "power": power}
    values |= band_means("power", power, frequencies)
    if len(frequencies) > 1:
        values["slope"] = np.gradient(np.log10(power), np.log10(frequencies), axis=1)
    if parameters.baseline:
        baseline = np.repeat(found[parameters.baseline][0], len(names), axis=0)
        values["log_relative_power"] = np.log10(power / baseline.sum(axis=1, keepdims=True))
        values["decibels"] = 10 * np.log10(power / baseline)
    return Table(values, frequencies, notes=parameters.shortened(needed, fields), cautions=parameters.cautions)


def describe(parameters: PowerParameters) -> str:
    against = f", and normalised to the epoch '{parameters.baseline}'" if parameters.baseline else ""
    return f"Field power was estimated from {parameters.describe_spectra()}{against}."


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("power by epoch", partial(plot_power, power=result))
    if "decibels" in result:
        yield Drawing("power against the baseline", partial(plot_power, power=result, column="decibels"))


METHOD = Method(
    summary="The power of each channel in each epoch, against a baseline if one is named.",
    parameters=PowerParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_fields,),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields"},
    citations=(VINCK_2016,),
    stored_as="PowerSpectrum",
    counts="n_segments",
)

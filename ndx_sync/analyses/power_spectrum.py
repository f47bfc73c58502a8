"""The power of each channel in each epoch, against a baseline if one is named."""

import numpy as np

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import EpochName
from ndx_sync.analyses.selection import select_epochs, select_fields
from ndx_sync.analyses.spectral.parameters import SpectrumParameters
from ndx_sync.analyses.spectral.power import DENSITY, by_channel_then_epoch, channel_columns, mean_power
from ndx_sync.analyses.spectral.reader import SpectrumReader
from ndx_sync.analyses.spectral.segments import require_room
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source

_AXES = ("frequency",)


class PowerParameters(SpectrumParameters):
    baseline: EpochName | None = None


def check(source: Source, parameters: PowerParameters) -> None:
    fields = select_fields(source, parameters)
    SpectrumReader(fields, parameters, parameters.frequency_axis(fields))
    require_room(fields, select_epochs(source, parameters), parameters.segment)
    if parameters.baseline:
        require_room(fields, [source.epoch(parameters.baseline)], parameters.segment)


def compute(source: Source, parameters: PowerParameters, jobs: int) -> Result:
    fields, names = select_fields(source, parameters), [epoch.name for epoch in select_epochs(source, parameters)]
    frequencies = parameters.frequency_axis(fields)
    needed = dict.fromkeys(filter(None, [*names, parameters.baseline]))
    found = {name: mean_power(fields, parameters, frequencies, source.epoch(name), jobs) for name in needed}
    power, counts = (by_channel_then_epoch([found[name][part] for name in names]) for part in (0, 1))
    columns = [
        *channel_columns(fields.channels, names),
        Column("n_segments", counts.max(axis=1)),
        Column("power", power, unit=DENSITY, axes=_AXES),
    ]
    if len(frequencies) > 1:
        slope = np.gradient(np.log10(power), np.log10(frequencies), axis=1)
        columns.append(Column("slope", slope, "Of log power against log frequency; it turns at a peak.", axes=_AXES))
    if parameters.baseline:
        baseline = np.repeat(found[parameters.baseline][0], len(names), axis=0)
        relative = np.log10(power / baseline.sum(axis=1, keepdims=True))
        columns += [
            Column(
                "log_relative_power", relative, "log10 of power over the baseline's sum over frequencies.", axes=_AXES
            ),
            Column("decibels", 10 * np.log10(power / baseline), "Power against the baseline's.", "dB", _AXES),
        ]
    return Result("PowerSpectrum", describe(parameters), columns, frequencies=frequencies)


def describe(parameters: PowerParameters) -> str:
    against = f", and normalised to the epoch '{parameters.baseline}'" if parameters.baseline else ""
    return f"Field power was estimated from {parameters.describe_spectra()}{against}."


METHOD = Method(
    parameters=PowerParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields"},
    citations=(VINCK_2016,),
)

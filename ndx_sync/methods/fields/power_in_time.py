"""The power of each channel by time from an event, averaged over trials."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.citations import RUIKES_2024, VAN_WINGERDEN_2010
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.figures import plot_time_frequency
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import EpochName, key
from ndx_sync.methods.base.references import derived_channels
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.methods.base.trial_events import AlignedParameters, aligned_epoch_name, aligned_events
from ndx_sync.methods.controls.checks import check_fields
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.parameters import SpectrumParameters
from ndx_sync.methods.fields.core.power import (
    BASELINE,
    CHANNEL_NAMES,
    channel_values,
    mean_power,
    power_heading,
)
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import require_room
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

_AXES = ("frequency", "time")


class PowerInTimeParameters(AlignedParameters, SpectrumParameters):
    baseline: EpochName | None = key(BASELINE, None)


def check(source: Source, parameters: PowerInTimeParameters) -> None:
    fields = select_fields(source, parameters)
    SpectrumReader(fields, parameters, parameters.frequency_axis(fields))
    aligned_events(source, parameters)
    if parameters.baseline:
        require_room(fields, [source.epoch(parameters.baseline)], parameters.segment)


def cost(source: Source, parameters: PowerInTimeParameters) -> Cost:
    spectra, events, times = (
        SpectraCost(source, parameters),
        len(aligned_events(source, parameters)[0]),
        len(parameters.times),
    )
    stored = held(spectra.channels * spectra.frequencies * times, 100 + 12 * source.jobs)
    return stored + spectra.windows(events * times, parameters.segment)


def compute(source: Source, parameters: PowerInTimeParameters) -> Table:
    fields, (events, _) = select_fields(source, parameters), aligned_events(source, parameters)
    frequencies = parameters.frequency_axis(fields)
    reader = SpectrumReader(fields, parameters, frequencies)

    def one_trial(event: float) -> Floats:
        return np.moveaxis(np.concatenate(list(reader.blocks(event + parameters.times, taper_power, 1))), 0, -1)

    total, counts = np.zeros((2, len(fields.channels), len(frequencies), len(parameters.times)))
    for trial in progress(thread_map(one_trial, events, source.jobs), "Trials", len(events)):
        total += trial
        counts += trial > 0
    derived = list(derived_channels(fields, parameters.reference))
    power, counts = ratio(total, counts)[derived], counts[derived]
    values = channel_values(fields, parameters.reference, [aligned_epoch_name(parameters)])
    values |= {
        "n_segments": counts.max(axis=(1, 2)).astype(np.int64),
        "power": power,
        "n_windows": counts.astype(np.int32),
    }
    if parameters.baseline:
        baseline, _ = mean_power(fields, parameters, frequencies, source.epoch(parameters.baseline), source.jobs)
        values["relative_power"] = power / baseline[..., None]
        values["decibels"] = 10 * np.log10(values["relative_power"])
    return Table(values, frequencies, parameters.times)


def describe(parameters: PowerInTimeParameters) -> str:
    against = f", against the epoch '{parameters.baseline}'" if parameters.baseline else ""
    return (
        f"Field power was followed every {parameters.step:g} s around '{parameters.event}' with "
        f"{parameters.describe_spectra()}{against}."
    )


COLUMNS = (
    *CHANNEL_NAMES,
    Heading("n_segments", "Trials averaged, at most."),
    power_heading(*_AXES),
    Heading("n_windows", "Usable windows behind each value.", axes=_AXES),
    Heading("relative_power", "Power over the baseline's mean power.", axes=_AXES),
    Heading("decibels", "The same ratio.", "dB", _AXES),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    column = "decibels" if "decibels" in result else "power"
    yield Drawing("power in time", partial(plot_time_frequency, result=result, column=column))


METHOD = Method(
    summary="The power of each channel by time from an event, averaged over trials.",
    parameters=PowerInTimeParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_fields,),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields"},
    citations=(VAN_WINGERDEN_2010, RUIKES_2024),
    stored_as="PowerSpectrum",
    counts="n_segments",
)

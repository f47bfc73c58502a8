"""The power of each channel by time from an event, averaged over trials."""

import numpy as np

from ndx_sync.analyses.citations import RUIKES_2024, VAN_WINGERDEN_2010
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.power_spectrum import PowerParameters
from ndx_sync.analyses.selection import select_fields
from ndx_sync.analyses.spectral.power import DENSITY, channel_columns, mean_power
from ndx_sync.analyses.spectral.reader import SpectrumReader
from ndx_sync.analyses.spectral.segments import require_room
from ndx_sync.analyses.trial_events import AlignedParameters, aligned_epoch_name, aligned_events
from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import ratio
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

_AXES = ("frequency", "time")


class PowerInTimeParameters(AlignedParameters, PowerParameters):
    pass


def check(source: Source, parameters: PowerInTimeParameters) -> None:
    fields = select_fields(source, parameters)
    SpectrumReader(fields, parameters, parameters.frequency_axis(fields))
    aligned_events(source, parameters)
    if parameters.baseline:
        require_room(fields, [source.epoch(parameters.baseline)], parameters.segment)


def compute(source: Source, parameters: PowerInTimeParameters, jobs: int) -> Result:
    fields, (events, _) = select_fields(source, parameters), aligned_events(source, parameters)
    frequencies = parameters.frequency_axis(fields)
    reader = SpectrumReader(fields, parameters, frequencies)

    def one_trial(event: float) -> Floats:
        return np.moveaxis(np.concatenate(list(reader.blocks(event + parameters.times, taper_power, 1))), 0, -1)

    total, counts = np.zeros((2, len(fields.channels), len(frequencies), len(parameters.times)))
    for trial in progress(thread_map(one_trial, events, jobs), "Trials", len(events)):
        total += trial
        counts += trial > 0
    power = ratio(total, counts)
    columns = [
        *channel_columns(fields.channels, [aligned_epoch_name(parameters)]),
        Column("n_segments", counts.max(axis=(1, 2)).astype(np.int64), "Trials averaged, at most."),
        Column("power", power, unit=DENSITY, axes=_AXES),
        Column("n_windows", counts.astype(np.int32), "Usable windows behind each value.", axes=_AXES),
    ]
    if parameters.baseline:
        relative = (
            power / mean_power(fields, parameters, frequencies, source.epoch(parameters.baseline), jobs)[0][..., None]
        )
        columns += [
            Column("relative_power", relative, "Power over the baseline's mean power.", axes=_AXES),
            Column("decibels", 10 * np.log10(relative), "The same ratio.", "dB", _AXES),
        ]
    return Result("PowerSpectrum", describe(parameters), columns, frequencies, parameters.times)


def describe(parameters: PowerInTimeParameters) -> str:
    against = f", against the epoch '{parameters.baseline}'" if parameters.baseline else ""
    return (
        f"Field power was followed every {parameters.step:g} s around '{parameters.event}' with "
        f"{parameters.describe_spectra()}{against}."
    )


METHOD = Method(
    parameters=PowerInTimeParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields"},
    citations=(VAN_WINGERDEN_2010, RUIKES_2024),
)

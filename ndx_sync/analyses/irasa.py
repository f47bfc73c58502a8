"""Power split into its 1/f part and its oscillations (IRASA)."""

from typing import Literal

import numpy as np
from pydantic import Field

from ndx_sync.analyses.citations import RUIKES_2024
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Frequencies, Seconds
from ndx_sync.analyses.selection import above_nyquist, select_epochs, select_fields
from ndx_sync.analyses.spectral.parameters import SegmentParameters
from ndx_sync.analyses.spectral.power import DENSITY, by_channel_then_epoch, channel_columns, mean_power
from ndx_sync.analyses.spectral.segments import require_room
from ndx_sync.errors import InputError
from ndx_sync.stats.correlation import linear_trend
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source

_FACTORS = np.linspace(1.1, 1.9, 17)
_AXES = ("frequency",)


class IrasaParameters(SegmentParameters):
    segment: Seconds = 2.0
    taper: Literal["slepian", "hann"] = "hann"
    frequencies: Frequencies = Field(default_factory=lambda: np.arange(2.0, 61).tolist())


def check(source: Source, parameters: IrasaParameters) -> list[InputError]:
    fields = select_fields(source, parameters)
    require_room(fields, select_epochs(source, parameters), parameters.segment)
    return above_nyquist(fields, max(parameters.frequencies) * _FACTORS[-1], "frequencies, times 1.9")


def compute(source: Source, parameters: IrasaParameters, jobs: int) -> Result:
    fields, epochs = select_fields(source, parameters), select_epochs(source, parameters)
    asked = np.array(parameters.frequencies)
    # Resampling by h moves the spectrum along its axis, so reading it at f h and f / h needs no interpolation.
    moved = np.outer(np.r_[1, _FACTORS, 1 / _FACTORS], asked)
    found = [mean_power(fields, parameters, moved.ravel(), epoch, jobs) for epoch in epochs]
    spectra = by_channel_then_epoch([power for power, _ in found]).reshape(-1, *moved.shape)
    power, (up, down) = spectra[:, 0], np.split(spectra[:, 1:], 2, axis=1)
    fractal = np.median(np.sqrt(up * down), axis=1)
    columns = [
        *channel_columns(fields.channels, [epoch.name for epoch in epochs]),
        Column("n_segments", by_channel_then_epoch([counts for _, counts in found]).max(axis=1)),
        Column(
            "exponent", -linear_trend(np.log(asked), np.log(fractal))[0], "The fractal part falls as f to minus this."
        ),
        Column("power", power, unit=DENSITY, axes=_AXES),
        Column("fractal", fractal, "The 1/f part of the power.", DENSITY, _AXES),
        Column("oscillatory", power - fractal, "Power less its 1/f part; may be negative.", DENSITY, _AXES),
    ]
    return Result("PowerSpectrum", describe(parameters), columns, frequencies=asked)


def describe(parameters: IrasaParameters) -> str:
    return (
        "The 1/f part of the power was separated by irregular resampling (IRASA, factors 1.1 to 1.9), on "
        f"{parameters.describe_spectra()}."
    )


METHOD = Method(
    parameters=IrasaParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields"},
    citations=(RUIKES_2024,),
)

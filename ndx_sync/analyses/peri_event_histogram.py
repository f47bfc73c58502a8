"""Each unit's firing rate by time from an event, and the rhythms in it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Frequencies, Seconds, UnitParameters
from ndx_sync.analyses.selection import select_units
from ndx_sync.analyses.trial_events import AlignedParameters, aligned_events
from ndx_sync.analyses.unit_rows import rates_in, unit_columns
from ndx_sync.errors import InputError
from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.measures.tapers import Kernels, wavelets
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source
from ndx_sync.store.units import Unit
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map


class HistogramParameters(AlignedParameters, UnitParameters):
    frequencies: Frequencies | None = None
    cycles: float = Field(default=7, ge=1, le=100)
    spectrum_bin: Seconds = 0.002


def check(source: Source, parameters: HistogramParameters) -> None:
    aligned_events(source, parameters)
    if max(parameters.frequencies or [0]) >= (nyquist := 0.5 / parameters.spectrum_bin):
        cause = f"the frequencies are not all below the bins' Nyquist frequency, {nyquist:g} Hz"
        raise InputError(cause, remedy="Lower them, or shorten `spectrum_bin`.")


def _rates(source: Source, unit: Unit, events: Floats, centres: Floats, width: float) -> Floats:
    return rates_in(source, unit, events[:, None, None] + centres[:, None] + np.array([-0.5, 0.5]) * width)


def _spectrum(
    source: Source, unit: Unit, events: Floats, bank: list[Kernels], parameters: HistogramParameters
) -> Floats:
    """The fine histogram reaches beyond the window, so that no wavelet meets an edge."""
    width, margin = parameters.spectrum_bin, max(kernels.length for kernels in bank) // 2 + 1
    places = np.rint((parameters.times - parameters.times[0]) / width).astype(int) + margin
    centres = parameters.times[0] + (np.arange(places[-1] + margin + 1) - margin) * width
    fine = mean_where_known(_rates(source, unit, events, centres, width), axis=0).astype(np.float32)
    powers = [taper_power(k.apply(sliding_window_view(fine, k.length)[places - k.length // 2])) for k in bank]
    return np.hstack(powers).T


def compute(source: Source, parameters: HistogramParameters, jobs: int) -> Result:
    units, (events, _) = select_units(source, parameters), aligned_events(source, parameters)

    def histogram(unit: Unit) -> tuple[Floats, Floats]:
        rates = _rates(source, unit, events, parameters.times, parameters.step)
        return mean_where_known(rates, axis=0), np.isfinite(rates).sum(axis=0)

    rates, counts = zip(*thread_map(histogram, units, jobs), strict=True)
    columns = [
        *unit_columns(units),
        Column("firing_rate", rates, f"Mean over the occurrences of '{parameters.event}'.", "Hz", ("time",)),
        Column("n_events", counts, "Occurrences in which the bin was observed and valid.", axes=("time",)),
    ]
    frequencies = np.array(parameters.frequencies) if parameters.frequencies else None
    if frequencies is not None:
        bank = wavelets(1 / parameters.spectrum_bin, frequencies, parameters.cycles, "hann")
        spectra = list(thread_map(lambda unit: _spectrum(source, unit, events, bank, parameters), units, jobs))
        columns.append(Column("power", spectra, "Wavelet power of the mean rate.", "Hz^2/Hz", ("frequency", "time")))
    return Result("AnalysisTable", describe(parameters), columns, frequencies, parameters.times)


def describe(parameters: HistogramParameters) -> str:
    spectrum = f", with the spectrum of {parameters.cycles:g}-cycle wavelets" if parameters.frequencies else ""
    return f"Firing rates were averaged in {parameters.step:g} s bins around '{parameters.event}'{spectrum}."


METHOD = Method(
    parameters=HistogramParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"units"},
    citations=(VINCK_2016,),
)

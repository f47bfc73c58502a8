"""Each unit's firing rate by time from an event, and the rhythms in it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.measures.tapers import Kernels, wavelets
from ndx_sync.methods.base.citations import VINCK_2016
from ndx_sync.methods.base.cost import Cost, held, work
from ndx_sync.methods.base.figures import plot_time_frequency, time_label
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Frequencies, Seconds, UnitParameters, key
from ndx_sync.methods.base.selection import select_units
from ndx_sync.methods.base.trial_events import AlignedParameters, aligned_events
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS, rates_in, unit_values
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats
from ndx_sync.support.drawing import colours_of, plain
from ndx_sync.support.parallel import thread_map

_MOST_AREAS, _MOST_BARS = 8, 120


class HistogramParameters(AlignedParameters, UnitParameters):
    frequencies: Frequencies | None = key("Adds the wavelet spectrum of the mean rate, at these.", None, unit="Hz")
    cycles: float = key("Length of those Hann wavelets.", 7, unit="cycles", ge=1, le=100)
    spectrum_bin: Seconds = key("Width of the bins that the spectrum is taken from.", 0.002, unit="s")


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
    powers = [taper_power(k.apply(fine[None], places - k.length // 2)[:, 0]) for k in bank]
    return np.hstack(powers).T


COLUMNS = (
    *UNIT_COLUMNS,
    Heading("firing_rate", "Mean over the occurrences of the event.", "Hz", ("time",)),
    Heading("n_events", "Occurrences in which the bin was observed and valid.", axes=("time",)),
    Heading("power", "Wavelet power of the mean rate.", "Hz^2/Hz", ("frequency", "time")),
)


def cost(source: Source, parameters: HistogramParameters) -> Cost:
    units, events, times = (
        len(select_units(source, parameters)),
        len(aligned_events(source, parameters)[0]),
        len(parameters.times),
    )
    one, shared = held(events * times, 120), held(units * times, 40)
    if parameters.frequencies:
        lengths = [parameters.cycles / own / parameters.spectrum_bin for own in parameters.frequencies]
        fine = (parameters.window[1] - parameters.window[0]) / parameters.spectrum_bin + max(lengths)
        one += held(events * fine, 120) + held(times * max(lengths), 8) + work(times * sum(lengths), 0.2)
        shared += held(sum(lengths), 100) + held(units * times * len(lengths), 16)
    return shared + one.in_threads(units, source.jobs)


def compute(source: Source, parameters: HistogramParameters) -> Table:
    units, (events, _) = select_units(source, parameters), aligned_events(source, parameters)

    def histogram(unit: Unit) -> tuple[Floats, Floats]:
        rates = _rates(source, unit, events, parameters.times, parameters.step)
        return mean_where_known(rates, axis=0), np.isfinite(rates).sum(axis=0)

    rates, counts = zip(*thread_map(histogram, units, source.jobs), strict=True)
    values: dict[str, Any] = {**unit_values(units), "firing_rate": rates, "n_events": counts}
    frequencies = np.array(parameters.frequencies) if parameters.frequencies else None
    if frequencies is not None:
        bank = wavelets(1 / parameters.spectrum_bin, frequencies, parameters.cycles, "hann")
        values["power"] = list(thread_map(lambda u: _spectrum(source, u, events, bank, parameters), units, source.jobs))
    return Table(values, frequencies, parameters.times)


def describe(parameters: HistogramParameters) -> str:
    spectrum = f", with the spectrum of {parameters.cycles:g}-cycle wavelets" if parameters.frequencies else ""
    return f"Firing rates were averaged in {parameters.step:g} s bins around '{parameters.event}'{spectrum}."


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    for area in sorted(set(result["unit_area"]))[:_MOST_AREAS]:
        yield Drawing("histogram", partial(_draw_histogram, result, area))
    if "power" in result:
        yield Drawing("rhythms in the rate", partial(plot_time_frequency, result=result, column="power"))


METHOD = Method(
    summary="Each unit's rate by time from an event, and the rhythms in it.",
    parameters=HistogramParameters,
    columns=COLUMNS,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"units"},
    citations=(VINCK_2016,),
)


def _draw_histogram(result: Result, area: str, axis: Any) -> None:
    """Bars narrower than a pixel would show only the highest of them."""
    times, own = result.coordinates("time"), result["unit_area"] == area
    width, joined = times[1] - times[0] if len(times) > 1 else 1, -(-len(times) // _MOST_BARS)
    rates = mean_where_known(result["firing_rate"][own], axis=0)
    rates = mean_where_known(np.r_[rates, np.full(-len(rates) % joined, np.nan)].reshape(-1, joined), axis=1)
    edges = np.r_[times[::joined], times[-1] + width] - width / 2
    axis.bar(edges[:-1], rates, np.diff(edges), align="edge", color=colours_of([area])[area], linewidth=0)
    title = f"{area}, n = {own.sum()}" + f", bins joined to {joined * width * 1e3:.3g} ms" * (joined > 1)
    axis.set(xlabel=time_label(result), ylabel="mean rate (Hz)", title=plain(title), ylim=(0, None))

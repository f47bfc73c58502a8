"""For each flag on a unit or a pair of channels, a chart that shows why it was raised."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ndx_sync.measures.mains import lines_in_view
from ndx_sync.measures.spike_leak import STORED_LAGS
from ndx_sync.methods.base.flags import FEW_SPIKES, FLAGS, is_flagged
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Panel
from ndx_sync.report.stretches import SECONDS, Stretches, field_chart
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Ints
from ndx_sync.support.drawing import GREY, colours
from ndx_sync.support.names import counted

_RED = "#D55E00"
_MAINS_SECONDS, _MAINS_TOP = 16, 200


def flag_panels(
    result: Result, rows: Ints, stretches: Stretches, variant: tuple[str, str] | None = None
) -> Iterator[Panel]:
    """A panel for each flag on any of these ``rows`` of a locking or WPLI result. It shows the clearest such row."""
    for flag, draw in _CHARTS.items() if "flags" in result else ():
        if len(flagged := rows[is_flagged(result["flags"][rows], flag)]):
            sizes = result["peak_ppc" if "unit" in result else "peak_wpli_debiased"][flagged]
            row = int(flagged[np.nan_to_num(sizes, nan=-np.inf).argmax()])
            title, chart = draw(result, row, stretches)
            note = f"{FLAGS[flag]} The flag is on {len(flagged)} of {counted(len(rows), 'row')} here."
            yield Panel(f"flag {flag}: {title} ({_name(result, row)})", chart.spec(), variant=variant, note=note)


def _name(result: Result, row: int) -> str:
    who = result["field"][row] if "unit" in result else f"{result['channel_a'][row]} with {result['channel_b'][row]}"
    return f"{who}, {result['epoch'][row]}"


def _spectrum(result: Result, row: int) -> Chart:
    column, label = ("ppc1", "PPC") if "unit" in result else ("wpli_debiased", "debiased WPLI")
    values = result[column if np.isfinite(result[column][row]).any() or "unit" not in result else "ppc0"][row]
    return Chart("frequency (Hz)", label).rule(y=0).line(result.coordinates("frequency"), values, "raw", GREY)


def _few_spikes(result: Result, row: int, _: Stretches) -> tuple[str, Chart]:
    rows = np.flatnonzero((result["unit"] == result["unit"][row]) & (result["field"] == result["field"][row]))
    counts, places = result["n_phases"][rows].max(axis=1), range(len(rows))
    chart = (
        Chart("", "spikes with a phase").rule(y=FEW_SPIKES).axis("x", ticks=(places, result["epoch"][rows].tolist()))
    )
    chart.add(places, counts, type="bar", marker={"color": [_RED if count < FEW_SPIKES else GREY for count in counts]})
    return f"spikes in each epoch; the line is at {FEW_SPIKES}", chart.axis(
        "y", range=(0, 1.1 * max(*counts, FEW_SPIKES))
    )


def _spike_leak(result: Result, row: int, _: Stretches) -> tuple[str, Chart]:
    chart = Chart("time from the spike (ms)", "mean LFP (µV)").rule(x=0)
    return "the mean LFP around the spikes", chart.line(
        STORED_LAGS * 1e3, result["spike_average"][row] * 1e6, colour=_RED
    )


def _evoked(result: Result, row: int, _: Stretches) -> tuple[str, Chart]:
    corrected = result["corrected_ppc" if "unit" in result else "corrected_wpli"][row]
    chart = _spectrum(result, row).line(result.coordinates("frequency"), corrected, "minus its shuffles", _RED)
    return "the gap between the lines is evoked", chart


def _unstable(result: Result, row: int, _: Stretches) -> tuple[str, Chart]:
    rates = result["rate_course"][row]
    chart = Chart("share of the epoch's time (%)", "rate (Hz)").bars(
        np.linspace(0, 100, len(rates) + 1), rates, colour=_RED
    )
    return "the rate over the epoch", chart


def _channels(result: Result, row: int, stretches: Stretches) -> Sequence[Channel]:
    """Those of a row, if the file has its LFP."""
    electrodes = result["electrodes"][row] if "unit" in result else [result[f"electrode_{end}"][row] for end in "ab"]
    return [channel for channel in stretches.fields.channels if channel.electrode in electrodes]


def _artefacts(result: Result, row: int, stretches: Stretches) -> tuple[str, Chart]:
    channels, epoch = _channels(result, row, stretches), stretches.epoch_time(result["epoch"][row])
    found = [
        (channel, spans.intersect(series.artefacts.of(channel), epoch))
        for series in stretches.fields_behind(result).series
        for channel in channels
        if channel in series.columns
    ]
    channel, times = max(found, key=lambda both: len(both[1]), default=(None, np.zeros((0, 2))))
    if channel is None or not len(times):
        return "the spectrum; the LFP itself is in the source file", _spectrum(result, row)
    chart, start = field_chart(), float(times[len(times) // 2, 0]) - SECONDS / 2
    shown = stretches.add(chart, channel, start, GREY)
    marks = times[(times[:, 0] >= start) & (times[:, 0] < start + SECONDS), 0]
    chart.ticks(marks, np.full(len(marks), np.nan_to_num(shown).max() * 1.15), "artefact", _RED, size=14)
    return f"one of {counted(len(times), 'artefact')}", chart


def _mains(result: Result, row: int, stretches: Stretches) -> tuple[str, Chart]:
    from scipy.signal import welch

    chart, title = _spectrum(result, row), "the spectrum; the lines are mains frequencies"
    top = float(result.coordinates("frequency")[-1])
    if channels := _channels(result, row, stretches):
        chart, title = Chart("frequency (Hz)", "power (µV²/Hz)").axis("y", type="log"), "the LFP's power, as recorded"
        for channel, colour in zip(channels, colours(), strict=False):
            volts, rate = stretches.samples(channel, _MAINS_SECONDS)
            frequencies, power = welch(np.nan_to_num(volts) * 1e6, rate, nperseg=min(round(2 * rate), len(volts)))
            shown = (frequencies > 0) & (frequencies < _MAINS_TOP)
            chart.line(frequencies[shown], power[shown], channel.name, colour, width=1, showlegend=False)
        return title, chart
    for line in sorted({line for _, line in lines_in_view(top)}):
        chart.rule(x=line)
    return title, chart


def _channel_delay(result: Result, row: int, _: Stretches) -> tuple[str, Chart]:
    frequencies, delay = result.coordinates("frequency"), result["delay"][row]
    coherency = result["real_coherency"][row] + 1j * result["imaginary_coherency"][row]
    degrees = np.degrees(np.angle(coherency * (-1 if np.nansum(coherency.real) < 0 else 1)))
    chart = (
        Chart("frequency (Hz)", "phase of a ahead of b (degrees)")
        .rule(y=0)
        .line(frequencies, degrees, "measured", GREY)
    )
    chart.line(
        frequencies,
        (360 * frequencies * delay + 180) % 360 - 180,
        f"a delay of {delay * 1e3:.2g} ms",
        _RED,
        dash="dash",
    )
    return "the phase grows with frequency", chart


_CHARTS: dict[str, Callable[[Result, int, Stretches], tuple[str, Chart]]] = {
    "few_spikes": _few_spikes,
    "spike_leak": _spike_leak,
    "evoked": _evoked,
    "unstable": _unstable,
    "artefacts": _artefacts,
    "mains": _mains,
    "channel_delay": _channel_delay,
}

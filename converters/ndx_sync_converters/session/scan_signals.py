"""A look at each channel, tetrode and whole-cell file of a folder."""

from collections.abc import Iterator

import numpy as np

from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Choice, Explorer, Grid, Panel
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.drawing import GREY, colours_of
from ndx_sync.support.names import counted
from ndx_sync.support.progress import progress
from ndx_sync_converters.base.account import some_of
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.spike_files import SpikeSource
from ndx_sync_converters.session.sources import Sources
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.whole_cell.recording import Recording

_WINDOWS, _WINDOW_SECONDS = 8, 3.0
_MOST_SAMPLES, _MOST_SNIPPETS, _MOST_UNITS = 6000, 300, 16
_FLAT_COUNTS, _CLIPPED_SHARE = 2, 0.001
# A line this many times over its neighbours' power is in every analysis of its band.
_MAINS_OVER = 10


def channel_explorer(folder: Folder, origin: int) -> tuple[tuple[Explorer, Grid], list[str]]:
    """With a sentence for each kind of fault."""
    channels = [(signal, column) for signal in folder.signals for column in range(len(signal.channels))]
    choices, rows, marked = [], [], dict[str, list[str]]()
    for signal, column in progress(channels, "Channels", len(channels)):
        channel, rate = signal.channels[column], signal.times.rate
        firsts, counts = _windows(signal, column)
        scale, unit = (channel.scale * 1e6, "µV") if channel.scale else (1.0, "counts")
        frequencies, power = _spectrum(counts * scale, rate)
        faults = list(_faults(counts, channel.files[0].header.positive("ADMaxValue") or 32767, frequencies, power))
        for fault in faults:
            marked.setdefault(fault, []).append(channel.name)
        middle = len(counts) // 2
        trace = _trace(counts[middle] * scale, float(signal.times.seconds(firsts[middle], origin)), rate, unit)
        spectrum = Chart("frequency (Hz)", f"power ({unit}²/Hz)")
        spectrum.axis("x", type="log", dtick=1, exponentformat="none").axis("y", type="log", dtick=1)
        shown = np.unique(np.r_[1:500, np.geomspace(1, len(power), 300)].astype(int))
        shown = shown[shown < len(power)]
        panels = [
            Panel("a few seconds, midway", trace.spec(), is_wide=True),
            Panel("spectrum", spectrum.line(frequencies[shown], power[shown]).spec()),
        ]
        choices.append(Choice(channel.name, ", ".join(faults), panels))
        rows.append(
            (
                channel.name,
                round(rate),
                f"{counts.std(axis=1).mean() * abs(scale):.3g} {unit}",
                channel.files[0].header.filtering(),
                ", ".join(faults),
            )
        )
    note = (
        f"From {_WINDOWS} stretches of {_WINDOW_SECONDS:g} s over the session. A fast trace shows the lowest and "
        "highest sample of each of its parts."
    )
    marks = {at: "marked" for at, row in enumerate(rows) if row[-1]}
    grid = Grid.of(
        ("channel", "rate (Hz)", "standard deviation", "filters", "faults"),
        rows,
        marks=marks,
        links={at: at for at in range(len(rows))},
    )
    return (Explorer("channel", choices, note), grid), [
        f"{some_of(names)}: {fault}." for fault, names in marked.items()
    ]


def _windows(signal: Signal, column: int) -> tuple[Ints, Floats]:
    stretches = signal.times.stretches
    length = min(round(_WINDOW_SECONDS * signal.times.rate), int(np.diff(stretches).max()))
    firsts = np.concatenate([np.arange(first, stop - length + 1, length) for first, stop in stretches])
    firsts = firsts[np.linspace(0, len(firsts) - 1, min(_WINDOWS, len(firsts))).round().astype(int)]
    return firsts, np.array([signal.read(first, first + length, [column])[:, 0] for first in firsts], dtype=float)


def _spectrum(windows: Floats, rate: float) -> tuple[Floats, Floats]:
    from scipy.signal import welch

    frequencies, power = welch(windows, rate, nperseg=min(round(rate), windows.shape[1]))
    return frequencies, power.mean(axis=0)


def _faults(counts: Floats, limit: float, frequencies: Floats, power: Floats) -> Iterator[str]:
    if np.median(np.ptp(counts, axis=1)) <= _FLAT_COUNTS:
        yield "flat"
        return
    if np.mean(np.abs(counts) >= limit) >= _CLIPPED_SHARE:
        yield "clipped"
    for line in (50, 60):
        apart = np.abs(frequencies - line)
        near, flanks = power[apart <= 1], power[(apart >= 3) & (apart <= 7)]
        if len(near) and len(flanks) and near.max() > _MAINS_OVER * np.median(flanks):
            yield f"mains at {line} Hz"


def _trace(values: Floats, start: float, rate: float, unit: str) -> Chart:
    chart = Chart("time (s)", unit).axis("x", tickformat="~f", hoverformat=".4f")
    if len(values) <= _MOST_SAMPLES:
        return chart.samples(start, 1 / rate, values)
    size = -(-2 * len(values) // _MOST_SAMPLES)
    parts = values[: len(values) // size * size].reshape(-1, size)
    return chart.samples(start, size / rate / 2, np.column_stack([parts.min(axis=1), parts.max(axis=1)]).ravel())


def tetrode_explorer(sources: Sources) -> tuple[Explorer, None]:
    assert sources.folder is not None
    folder, origin, choices = sources.folder, sources.context.origin or 0, []
    names = dict.fromkeys(
        [*(source.name for source in folder.spike_sources), *(unit.tetrode for unit in sources.units)]
    )
    for name in progress(names, "Tetrodes", len(names)):
        units = [unit for unit in sources.units if unit.tetrode == name]
        source = next((own for own in folder.spike_sources if own.name == name), None)
        shown, palette = units[:_MOST_UNITS], colours_of(unit.name for unit in units[:_MOST_UNITS])
        shapes = list(_of_spike_file(source, shown, palette) if source else _of_wideband(folder, shown, palette))
        clocks: dict[str, Array] = {unit.name: unit.clock for unit in shown} or (
            {"all spikes": source.clock} if source else {}
        )
        edges = np.linspace(min(own[0] for own in clocks.values()), max(own[-1] for own in clocks.values()) + 1, 101)
        rates = Chart("time (s)", "rate (Hz)").axis("x", tickformat="~f")
        for label, clock in clocks.items():
            counts = np.histogram(clock, edges)[0]
            rates.line(
                ((edges[:-1] + edges[1:]) / 2 - origin) / 1e6,
                counts * 1e6 / np.diff(edges),
                label,
                palette.get(label, GREY),
                width=1,
            )
        panels = [*shapes, Panel("rates over the session", rates.spec(), is_wide=True)]
        choices.append(
            Choice(
                name,
                counted(len(units), "unit") + (f", {len(source.clock):,} spikes in its file" if source else ""),
                panels,
            )
        )
    return Explorer(
        "tetrode",
        choices,
        f"Each waveform is the mean of up to {_MOST_SNIPPETS} spikes, for up to {_MOST_UNITS} units.",
    ), None


def _side_by_side(means: dict[str, Floats], wires: list[str], unit: str, palette: dict[str, str]) -> Iterator[Panel]:
    """Of (sample, wire) each."""
    if means:
        length = len(next(iter(means.values()))) + 4
        chart = Chart("", unit).axis("x", ticks=([(at + 0.4) * length for at in range(len(wires))], wires))
        for name, mean in means.items():
            chart.samples(
                0, 1, np.pad(mean, ((0, 4), (0, 0)), constant_values=np.nan).T.ravel(), name, palette.get(name, GREY)
            )
        yield Panel("mean waveforms, wire by wire", chart.spec(), is_wide=True)


def _of_spike_file(source: SpikeSource, units: list[Cluster], palette: dict[str, str]) -> Iterator[Panel]:
    rows = {unit.name: unit.rows for unit in units if unit.rows is not None and unit.source is source}
    read, scale, unit = (source.counts, 1, "counts") if source.scales is None else (source.volts, 1e6, "µV")
    means = {
        name: read(own[:: -(-len(own) // _MOST_SNIPPETS)]).mean(axis=0) * scale
        for name, own in (rows or {"all spikes": np.arange(len(source.clock))}).items()
    }
    return _side_by_side(means, source.wire_names, unit, palette)


def _of_wideband(folder: Folder, units: list[Cluster], palette: dict[str, str]) -> Iterator[Panel]:
    """On the eight channels that show these units best."""
    for signal in [signal for signal in folder.signals if signal.is_wideband][:1]:
        reach, scales = round(0.001 * signal.times.rate), np.array([1e6 * (c.scale or 1e-6) for c in signal.channels])
        cuts = {
            unit.name: signal.cut_outs(unit.clock[:: -(-len(unit.clock) // 50)], reach, 3 * reach, range(len(scales)))
            for unit in units
        }
        means = {
            name: (mean := own.mean(axis=0) * scales) - np.linspace(mean[0], mean[-1], len(mean))
            for name, own in cuts.items()
            if len(own)
        }
        if means:
            best = np.sort(np.argsort(-np.abs(list(means.values())).max(axis=(0, 1)))[:8])
            yield from _side_by_side(
                {name: mean[:, best] for name, mean in means.items()}, [signal.names[at] for at in best], "µV", palette
            )


def file_explorer(recordings: list[Recording]) -> tuple[Explorer, None]:
    choices = []
    for recording in recordings:
        sweep = len(recording.lengths) // 2
        first = int(recording.firsts[sweep])
        stop = first + min(int(recording.lengths[sweep]), round(10 * recording.rate))
        panels = [
            Panel(
                trace.name,
                _trace(
                    recording.scaled(trace, first, stop), recording.starts[sweep], recording.rate, trace.unit
                ).spec(),
                is_wide=True,
            )
            for trace in [*recording.traces, *recording.commands]
        ]
        choices.append(Choice(recording.path.name, counted(len(recording.lengths), "sweep"), panels))
    return Explorer("file", choices, "Up to 10 s of the middle sweep."), None

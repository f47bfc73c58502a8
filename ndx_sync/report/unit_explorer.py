"""One unit at a time: its waveform, intervals, raster, phases and spectra, and its spikes on the field."""

import warnings
from collections.abc import Iterator

import numpy as np

from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.methods.base.flags import count_flags
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Choice, Explorer, Panel
from ndx_sync.report.flag_evidence import flag_panels
from ndx_sync.report.rasters import RASTER_NOTE, Rasters
from ndx_sync.report.stretches import SECONDS, Stretches, field_chart
from ndx_sync.report.unit_locking import MOST_FIELDS, locking_panels
from ndx_sync.report.unit_table import class_labels, lockings_of, results_on_units
from ndx_sync.runner.running import compute_result
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit, spike_counts
from ndx_sync.store.results.result import Result
from ndx_sync.support.drawing import colours, colours_of
from ndx_sync.support.names import counted
from ndx_sync.support.progress import progress

_MOST_WIRES, _MOST_SPECTRA, _MOST_FREQUENCIES = 8, 2, 4
_INTERVAL_EDGES = np.linspace(np.log10(0.5), 4, 61)
_SAMPLED_SECONDS, _SAMPLED_PARTS = 300, 10
_SAMPLE = "a sample of the session"


def unit_explorer(source: Source, stretches: Stretches, most: int) -> tuple[Explorer, list[int]]:
    """With the rows of the units that it has."""
    if (table := source.settled_units) is None:
        return Explorer("unit", []), []
    counts = spike_counts(table.table)
    rows = sorted(np.argsort(-counts, kind="stable")[:most].tolist())
    labels, rasters = class_labels(source), Rasters(source, len(rows))
    lockings = dict(list(lockings_of(source).items())[:_MOST_SPECTRA])
    phases, choices = _phase_histograms(source, stretches, rows), []
    for row in progress(rows, "Units", len(rows)):
        area, name = table.places.found[row].area, table.names[row]
        colour = colours_of([labels.get(row, area)])[labels.get(row, area)]
        panels = list(_waveform(source, row))
        if source.units:
            panels += [
                _intervals(source.units[row], colour),
                *_phases(phases, row),
                *rasters.of(source.units[row], colour),
            ]
        else:
            panels += _phases(phases, row)
        flags: dict[str, int] = {}
        for result_name, locking in lockings.items():
            of_unit, variant = (
                np.flatnonzero(locking["unit"] == row),
                ("result", result_name) if len(lockings) > 1 else None,
            )
            panels += [*locking_panels(locking, row, variant), *flag_panels(locking, of_unit, stretches, variant)]
            flags |= count_flags(locking["flags"][of_unit]) if "flags" in locking else {}
        panels += _on_the_field(source.units[row], stretches) if source.units else []
        summary = [area, labels.get(row), counted(int(counts[row]), "spike"), *(f"flagged {flag}" for flag in flags)]
        choices.append(Choice(name, ", ".join(filter(None, summary)), panels))
    notes = [f"These are the {len(rows)} units with the most spikes; a report on one file has up to 120."] * (
        len(rows) < len(counts)
    )
    if source.units:
        stretch = f"The field is the one of 12 stretches of {SECONDS:g} s in which the unit fired most."
        notes += [RASTER_NOTE, *[stretch] * bool(stretches.fields.channels)]
    else:
        notes.append("The spikes, waveforms and fields are in the source file.")
    notes.append(f"At most {_MOST_WIRES} wires and {MOST_FIELDS} fields are shown.")
    return Explorer("unit", choices, " ".join(notes)), rows


def _waveform(source: Source, row: int) -> Iterator[Panel]:
    if waveform := source.waveforms[row]:
        wires, rate = waveform.wires(source.waveforms.axes), waveform.rate
        chart, sizes = Chart("time (ms)" if rate else "sample", "µV"), np.nan_to_num(np.abs(wires)).max(axis=0)
        for wire, colour in zip(
            sorted(np.argsort(-sizes)[: min(_MOST_WIRES, np.count_nonzero(sizes))]), colours(), strict=False
        ):
            chart.samples(0, 1e3 / rate if rate else 1, wires[:, wire] * 1e6, f"wire {wire + 1}", colour)
        yield Panel("mean waveform", chart.spec())


def _intervals(unit: Unit, colour: str) -> Panel:
    milliseconds = np.diff(unit.times) * 1e3
    counts = np.histogram(np.log10(np.clip(milliseconds, 0.5, None)), _INTERVAL_EDGES)[0]
    chart = Chart("interval (ms); the line is at 2", "intervals").axis("x", type="log", dtick=1, exponentformat="none")
    edges = np.repeat(10**_INTERVAL_EDGES, 2)
    chart.area(edges, np.r_[0, np.repeat(counts, 2), 0], colour, 1, hoverinfo="x+y", hoveron="points").rule(x=2)
    return Panel("intervals between spikes", chart.spec())


def _phase_histograms(source: Source, stretches: Stretches, rows: list[int]) -> list[Result]:
    """The stored ones; else some that are computed here, on a part of the session."""
    stored = [
        own for name, own in results_on_units(source).items() if source.provenance(name).method == "phase_histogram"
    ]
    if stored or not source.units or not stretches.fields.channels:
        return stored
    whole = source.whole_recording.spans[0]
    length = min(_SAMPLED_SECONDS, whole[1] - whole[0]) / _SAMPLED_PARTS
    starts = np.linspace(whole[0], whole[1], _SAMPLED_PARTS, endpoint=False)
    source.epochs.replace(_SAMPLE, [Epoch.of(_SAMPLE, np.column_stack([starts, starts + length]))])
    slowest = min(part.rate for part in stretches.fields.series)
    block = {
        "method": "phase_histogram",
        "epochs": [_SAMPLE],
        "frequencies": [frequency for frequency in (8, 40) if frequency < slowest / 2],
        "units": list(dict.fromkeys(source.units[row].name for row in rows)),
        "exclude_within": 0.0002,
        "phase": {"border": "extend"},
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NdxSyncWarning)
            return [compute_result(source, block)]
    except InputError:
        return []
    finally:
        source.epochs.replace(_SAMPLE, [])


def _phases(results: list[Result], unit: int) -> Iterator[Panel]:
    """Against its own area if it has that field, in the epoch with most spikes. Two cycles show a peak at the
    border."""
    chart, titles = Chart("phase (degrees; 180 is the trough)", "share of the spikes"), dict[str, None]()
    lines = []
    for result in results:
        for row in sorted(
            np.flatnonzero(result["unit"] == unit),
            key=lambda r: (result["is_own_area"][r], result["n_phases"][r].max()),
        )[-1:]:
            titles[f"{result['field'][row]}, {result['epoch'][row]}"] = None
            lines += [
                (frequency, result, result["counts"][row, at])
                for at, frequency in enumerate(result.coordinates("frequency"))
            ]
    for (frequency, result, counts), colour in zip(lines[:_MOST_FREQUENCIES], colours(), strict=False):
        degrees = np.degrees(result.coordinates("bin")) % 360
        order = np.argsort(degrees)
        shares = np.tile(counts[order] / max(counts.sum(), 1), 2)
        chart.line(np.r_[degrees[order], degrees[order] + 360], shares, f"{frequency:.3g} Hz", colour, shape="hvh")
    if lines:
        yield Panel(
            f"phases in {'; '.join(titles)}",
            chart.axis("x", dtick=180, range=(0, 720)).axis("y", rangemode="tozero").spec(),
        )


def _on_the_field(unit: Unit, stretches: Stretches) -> Iterator[Panel]:
    channels = stretches.fields.channels
    if channels:
        channel = min(
            channels,
            key=lambda own: (
                own.group in unit.groups and not unit.sites - {own.electrode},
                own.area != unit.area,
                own.group in unit.groups,
            ),
        )
        starts = stretches.starts(channel)
        start = float(
            starts[np.argmax(np.searchsorted(unit.times, starts + SECONDS) - np.searchsorted(unit.times, starts))]
        )
        chart = field_chart()
        shown = stretches.add(chart, channel, start, colours_of([channel.area])[channel.area])
        times = unit.times[(unit.times >= start) & (unit.times < start + SECONDS)]
        chart.ticks(times, np.full(len(times), np.nan_to_num(shown).max() * 1.15), "spikes", size=14)
        yield Panel(
            "its spikes on the field" + " of its own tetrode or probe" * (channel.group in unit.groups),
            chart.spec(),
            is_wide=True,
        )

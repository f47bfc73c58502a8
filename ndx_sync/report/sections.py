"""What the report says of one file."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.methods.base.unit_rows import unit_classes
from ndx_sync.methods.cells.core.figures import draw_waveforms
from ndx_sync.report.markup import bullets, element, picture, table
from ndx_sync.report.session_figures import plot_path, plot_timeline, position_of
from ndx_sync.runner.analysis import Analysis
from ndx_sync.runner.catalogue import find_method
from ndx_sync.runner.corrections import corrections_of, explain
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import spike_counts
from ndx_sync.store.results.result import CAUTION, Result

_MOST_ROWS = 500
_FEW_SPIKES = 50


def _account(source: Source) -> list[tuple[str, str, str]]:
    record = source.nwb.lab_meta_data.get("conversion")
    listed = record is not None and "account" in record
    return list(record["account"].to_dataframe().itertuples(index=False)) if listed else []


def cautions(source: Source) -> list[str]:
    found = [f"{subject}: {detail}" for kind, subject, detail in _account(source) if kind == "warning"]
    for name in source.result_names:
        result = source.result(name)
        found += [f"{name}: {note.removeprefix(CAUTION)}" for note in result.notes if note.startswith(CAUTION)]
        if corrections := corrections_of(name, source.provenance(name)):
            found.append(f"{name}: it is of an earlier release. {explain(source, name, corrections)}")
        if result.type_name == "SpikeFieldLocking" and (few := np.mean(result["n_spikes"] < _FEW_SPIKES)) > 0.25:
            found.append(f"{name}: {few:.0%} of the rows rest on fewer than {_FEW_SPIKES} spikes, and are noisy.")
    return found


def conversion(source: Source) -> Iterator[str]:
    nwb = source.nwb
    yield element("h3", "Recording and conversion")
    if nwb.events or nwb.intervals:
        height = 1 + 0.17 * min(len(nwb.events) + len(nwb.intervals), 30)
        yield picture("Timeline of events, trials and gaps", partial(plot_timeline, nwbfile=nwb), 9, max(height, 2))
    if position_of(nwb) is not None:
        yield picture("Path of the animal", partial(plot_path, nwbfile=nwb), 3.8, 3.3)
    alike: dict[tuple[str, str], list[str]] = {}
    for kind, subject, detail in _account(source):
        alike.setdefault((kind, detail), []).append(subject)
    if alike:
        order = sorted(alike.items(), key=lambda item: item[0][0] == "included")
        yield table(["kind", "of", "what"], [(kind, _few(names), detail) for (kind, detail), names in order])


def _few(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def results(source: Source) -> Iterator[str]:
    classes = unit_classes(source)
    order = ["CellClass", "SpikeFieldLocking", "PairwiseWPLI", "PowerSpectrum", "AnalysisTable"]
    if source.result_names:
        yield element("h3", "Results")
    if len(source.waveforms) and classes is None:
        yield picture("Mean waveforms", partial(draw_waveforms, waveforms=source.waveforms))
    for name in sorted(source.result_names, key=lambda name: order.index(source.result_type(name))):
        result = source.result(name)
        yield element("h4", name) + element("p", result.description)
        yield _figures(source, name)
        if result.type_name == "AnalysisTable" and len(result) <= _MOST_ROWS:
            yield f"<details><summary>Table</summary>{_scalar_table(result)}</details>"
        if result.notes:
            yield f"<details><summary>Notes</summary>{bullets(result.notes)}</details>"


def _figures(source: Source, name: str) -> str:
    try:
        method = find_method(source.provenance(name).method)
    except InputError as error:
        return element("p", f"There is no figure, as {error.cause} in this installation.")
    drawings = method.figures(source.result(name), source)
    return "".join(picture(f"{name}: {drawing.title}", drawing.draw) for drawing in drawings)


def _scalar_table(result: Result) -> str:
    shown = [column for column in result.columns if not column.axes and not column.refers_to]
    heads = [column.name + (f" ({column.unit})" if column.unit else "") for column in shown]
    return table(heads, zip(*(column.data for column in shown), strict=True))


def units(source: Source) -> Iterator[str]:
    if (own := source.settled_units) is None:
        return
    rows = range(len(own.table))
    columns: dict[str, Any] = {
        "unit": own.names,
        "area": [place.area for place in own.places.found],
        "spikes": spike_counts(own.table),
    }
    stored = {
        "rate (Hz)": "firing_rate",
        "SNR": "snr",
        "ISIs < 2 ms": "refractory_violations",
        "isolation": "isolation_distance",
    }
    columns |= {head: values for head, name in stored.items() if (values := source.unit_column(name)) is not None}

    def is_of_these(result: Result) -> bool:
        return source.choosing(source.choice_behind(result)).settled_units is own

    if (classes := unit_classes(source)) is not None and is_of_these(classes):
        labels = dict(zip(classes["unit"], classes["label"], strict=True))
        columns["class"] = [labels.get(row) for row in rows]
    lockings = [
        result for result in map(source.result, source.result_names) if "peak_ppc" in result and is_of_these(result)
    ]
    if locking := max(lockings, key=lambda result: result["ppc1"].size, default=None):
        # Each unit's row with the most spikes in its own area; the largest PPC would favour the noisiest.
        best = {locking["unit"][row]: row for row in np.lexsort((locking["n_spikes"], locking["is_own_area"]))}
        for head, name in (
            ("peak PPC", "peak_ppc"),
            ("at (Hz)", "peak_frequency"),
            ("field", "field"),
            ("epoch", "epoch"),
        ):
            columns[head] = [locking[name][best[row]] if row in best else None for row in rows]
    yield element("h3", "Units") + element("p", "Click a heading to sort.")
    yield table(list(columns), zip(*columns.values(), strict=True))


def methods(source: Source) -> Iterator[str]:
    sentences: dict[str, None] = {}
    citations: dict[str, int] = {}
    versions: dict[str, None] = {}
    for name in source.result_names:
        provenance = source.provenance(name)
        versions[provenance.software_versions[0]] = None
        try:
            analysis = Analysis.stored(name, provenance)
            text, papers = analysis.description, analysis.method.citations
        except InputError:  # stored by a later release
            text, papers = source.result(name).description, ()
        numbers = [str(citations.setdefault(paper, len(citations) + 1)) for paper in papers]
        first, *rest = text.removesuffix(".").split(". ") if papers else [text.removesuffix(".")]
        sentences |= dict.fromkeys([first + (f" [{', '.join(numbers)}]" if numbers else ""), *rest])
    if sentences:
        yield element("h3", "Methods") + element(
            "p", f"Analyses used {' and '.join(versions)}. " + ". ".join(sentences) + "."
        )
        yield "<ol>" + "".join(element("li", paper) for paper in citations) + "</ol>"

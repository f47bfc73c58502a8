"""One HTML file, with everything in it, for one NWB file or many."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ndx_sync.pages.parts import Grid
from ndx_sync.pages.rendering import page_kind, write_page
from ndx_sync.pages.saving import pixels_of, require_format, save_figure
from ndx_sync.report import overview
from ndx_sync.report.cell_explorer import cell_explorer
from ndx_sync.report.methods_text import methods_text
from ndx_sync.report.pair_explorer import pair_explorer
from ndx_sync.report.results import DrawnResult, draw_results
from ndx_sync.report.stretches import Stretches
from ndx_sync.report.unit_explorer import unit_explorer
from ndx_sync.report.unit_table import unit_table
from ndx_sync.store.reading.contents import contents_of
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.writing.figures import StoredFigure, store_figures
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.writer import check_writable
from ndx_sync.support.drawing import keep_colours, one_colour_each
from ndx_sync.support.files import replacing
from ndx_sync.support.names import safe_file_name
from ndx_sync.support.parallel import default_jobs
from ndx_sync.support.paths import Paths, as_paths, require_folder_or_nothing
from ndx_sync.support.progress import progress

_TITLE = "ndx-sync report"
REPORT = page_kind("report", _TITLE)
_SUMMARY = ("file", "subject", "session", "description", "electrodes", "units", "trials", "results", "warnings")
# What one page can hold of units' charts, and stay under 25 MB.
_MOST_UNITS = 120
_STORED_OF_A_RESULT = 2


def write_report(
    paths: Paths,
    output: str | os.PathLike[str],
    *,
    store: bool = False,
    figures: str | os.PathLike[str] | None = None,
    figure_format: str = "svg",
) -> None:
    """Write one HTML page, ``output``, on one NWB file or several. It needs no network and no other file.

    It holds the warnings and main findings, the recording, every unit, pair of areas and patched cell, each result's
    figures, and a methods text with its papers. With ``store``, the main figures are kept in each NWB file, as core
    images. ``figures`` is a folder that gets every result's figures as 'svg', 'pdf' or 'png' files.
    """
    files = as_paths(paths)
    require_format(figure_format)
    for path in files:
        require_nwb(path)
        if store:
            check_writable(path, overwrite=True)
    if figures is not None:
        require_folder_or_nothing(Path(figures))
    sessions: list[dict[str, Any]] = []
    with replacing(output, REPORT) as temporary, one_colour_each():
        for path in progress(files, "Report", len(files)):
            with locked(path) if store else nullcontext():
                with open_source(path, default_jobs()) as source:
                    _give_colours(source)
                    drawn = draw_results(source)
                    sessions.append(_session(source, drawn, max(_MOST_UNITS // len(files), 1)))
                if figures is not None:
                    _save(
                        drawn,
                        Path(figures, safe_file_name(path.stem)) if len(files) > 1 else Path(figures),
                        figure_format,
                    )
                if store:
                    store_figures(path, _main_figures(drawn))
        named = [(f"{own['name']}: " * (len(files) > 1), own) for own in sessions]
        write_page(
            temporary,
            Path(__file__).with_name("templates") / "report.html",
            _TITLE,
            summary=Grid.of(_SUMMARY, [own["summary"] for own in sessions]),
            warnings=[name + text for name, own in named for text in own["warnings"]],
            findings=[name + text for name, own in named for text in own["findings"]],
            finding_tables={
                name + result: grid for name, own in named for result, grid in own["finding_tables"].items()
            },
            sessions=sessions,
        )


def _session(source: Source, drawn: list[DrawnResult], most_units: int) -> dict[str, Any]:
    nwb, cautions, units = source.nwb, overview.cautions(source), source.settled_units
    counts = (len(source.channels), len(units.table) if units else 0, len(source.trials), len(drawn), len(cautions))
    stretches = Stretches(source)
    explorer, shown = unit_explorer(source, stretches, most_units)
    return {
        "name": source.path.name,
        "summary": (
            source.path.name,
            getattr(nwb.subject, "subject_id", ""),
            nwb.session_id,
            nwb.session_description,
            *counts,
        ),
        "warnings": cautions,
        "findings": [f"{own.name}: {finding}" for own in _locking_first(drawn) for finding in own.findings],
        "finding_tables": overview.finding_tables(source),
        "contents": contents_of(source),
        "recording": overview.recording(source),
        "trials": overview.trials(source),
        "account": overview.account(source),
        "units": unit_table(source, shown),
        "unit_explorer": explorer,
        "explorers": {"Pairs of areas": pair_explorer(source, stretches), "Patched cells": cell_explorer(source)},
        "results": [own.for_the_page() for own in drawn],
        "methods": methods_text(source),
    }


def _locking_first(drawn: list[DrawnResult]) -> list[DrawnResult]:
    """The results with a test for each row lead, those of units before those of pairs."""
    return sorted(drawn, key=lambda one: ("locking_p" not in one.result, "coupling_p" not in one.result))


def _save(drawn: list[DrawnResult], folder: Path, ending: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    named = {
        f"{safe_file_name(own.name)}-{at}-{safe_file_name(title)}": axis
        for own in drawn
        for at, (title, axis) in enumerate(own.axes, 1)
    }
    for name, axis in progress(named.items(), "Saving figures", len(named)):
        save_figure(axis.figure, folder / f"{name}.{ending}")


def _main_figures(drawn: list[DrawnResult]) -> list[StoredFigure]:
    chosen = [(own, title, axis) for own in drawn for title, axis in own.axes[:_STORED_OF_A_RESULT]]
    return [
        StoredFigure(own.name, f"{title}. {own.result.description}", pixels_of(axis.figure))
        for own, title, axis in progress(chosen, "Storing figures", len(chosen))
    ]


def _give_colours(source: Source) -> None:
    """The epochs that results compare get the colours that differ most."""
    compared = sorted((source.provenance(name).parameters.get("epochs") or [] for name in source.result_names), key=len)
    epochs = [*(epoch for own in reversed(compared) for epoch in own), *source.epochs.tables]
    keep_colours(areas=sorted({channel.area for channel in source.channels}), epochs=epochs)

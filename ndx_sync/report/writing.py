"""One HTML file, with everything in it, for one NWB file or many."""

import os

from ndx_sync.report import sections
from ndx_sync.report.markup import bullets, element, page, table
from ndx_sync.store.reading.contents import contents_of
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync.store.reading.source import open_source
from ndx_sync.support.files import Kind, replacing
from ndx_sync.support.paths import Paths, as_paths
from ndx_sync.support.progress import progress

_TITLE = "ndx-sync report"
REPORT = Kind("report", (".html", ".htm"), lambda head: element("title", _TITLE).encode() in head[:500])
_SUMMARY = ("file", "subject", "session", "description", "electrodes", "units", "trials", "results", "warnings")


def write_report(paths: Paths, output: str | os.PathLike[str]) -> None:
    """Write one HTML page, ``output``, on one NWB file or several. It needs no network and no other file.

    It holds the warnings, the conversion, each result's figures, the units, and a methods text with its papers.
    """
    files = as_paths(paths)
    for path in files:
        require_nwb(path)
    summary, warnings, parts = [], [], []
    with replacing(output, REPORT) as temporary:
        for path in progress(files, "Report", len(files)):
            with open_source(path) as source:
                nwb, cautions = source.nwb, sections.cautions(source)
                counts = (
                    len(source.channels),
                    len(source.settled_units.table) if source.settled_units else 0,
                    len(source.trials),
                    len(source.result_names),
                    len(cautions),
                )
                summary.append(
                    (
                        path.name,
                        getattr(nwb.subject, "subject_id", ""),
                        nwb.session_id,
                        nwb.session_description,
                        *counts,
                    )
                )
                warnings += [f"{path.name}: {caution}" for caution in cautions]
                parts.append(element("h2", path.name))
                parts.append(f"<details><summary>Contents</summary>{element('pre', contents_of(source))}</details>")
                for section in (sections.conversion, sections.results, sections.units, sections.methods):
                    parts += section(source)
        head = [
            element("h2", "Summary"),
            table(_SUMMARY, summary),
            bullets(warnings, "warnings") or element("p", "No warnings."),
        ]
        temporary.write_text(page(_TITLE, [*head, *parts]), encoding="utf-8")

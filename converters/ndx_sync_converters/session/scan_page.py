"""A page that shows a folder before it is converted: its TTL lines, its channels and its waveforms."""

from pathlib import Path
from typing import Any

from ndx_sync.pages.parts import Grid
from ndx_sync.pages.rendering import page_kind, write_page
from ndx_sync.support.files import replacing
from ndx_sync_converters.session.proposals import lines_of
from ndx_sync_converters.session.scan_lines import following_panels, line_explorer, timeline_panels
from ndx_sync_converters.session.scan_signals import channel_explorer, file_explorer, tetrode_explorer
from ndx_sync_converters.session.sources import Sources
from ndx_sync_converters.whole_cell.recording import Recording

_TITLE = "ndx-sync scan"
SCAN_PAGE = page_kind("page of a scan", _TITLE)


def write_scan_page(
    path: Path, name: str, rows: list[tuple[str, str, str]], sources: Sources | None, recordings: list[Recording]
) -> None:
    parts: dict[str, Any] = dict.fromkeys(("timeline", "lines", "following", "channels", "tetrodes"))
    warnings = [f"{subject}: {text}" for kind, subject, text in rows if kind in ("warning", "chosen", "needs a key")]
    if sources and sources.folder:
        origin, lines = sources.context.origin or 0, lines_of(sources.event_finder())
        parts["timeline"] = timeline_panels(sources.folder, origin, lines)
        parts["lines"], parts["following"] = line_explorer(lines), following_panels(lines)
        parts["channels"], marked = channel_explorer(sources.folder, origin)
        parts["tetrodes"] = tetrode_explorer(sources)
        warnings += marked
    with replacing(path, SCAN_PAGE) as temporary:
        write_page(
            temporary,
            Path(__file__).with_name("templates") / "scan.html",
            _TITLE,
            name=name,
            warnings=warnings,
            contents=Grid.of(["kind", "name", "what"], rows),
            files=file_explorer(recordings),
            **parts,
        )

"""Saying what a folder holds, and writing a session file to start from."""

import json
import os
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from ndx_sync.errors import AbsentError, InputError, NdxSyncWarning
from ndx_sync.support import spans
from ndx_sync.support.files import YAML, replacing
from ndx_sync.support.names import name_key, natural_key, safe_file_name
from ndx_sync_converters.base.account import some_of
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.session.inventory import name_unused
from ndx_sync_converters.session.proposals import channels_by_input, channels_in_fours, lines_of
from ndx_sync_converters.session.sources import Sources
from ndx_sync_converters.session.trying import Trial, try_folder
from ndx_sync_converters.whole_cell.cells import read_cell
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.readers import SUFFIXES, read_recording
from ndx_sync_converters.whole_cell.recording import AMPERES, VOLTS, Recording

_HEAD = """\
# Written by `ndx-sync scan`. Paths are relative to this file. Lines that start with # are ignored.
metadata:
  NWBFile:
    session_id: {session_id}
    # session_description: What was done in this session
{start}  # DANDI needs all four of these, as in R1, rat, M and 30 weeks:
  # Subject: {{subject_id: FILL_IN, species: FILL_IN, sex: FILL_IN, age: FILL_IN}}
# timezone: Europe/Amsterdam
"""
_START = "    # No file has a valid date, so this is required:\n    # session_start_time: 2020-01-31 13:00:00\n"
_TASK = """\
  # reward: {any_of: [EVENT, EVENT]}
# trials: {start: EVENT, stop: EVENT}  # where the start beam breaks several times, add repeated_start: first (or last)
# epochs:
#   baseline: {event: EVENT, window: [-2, 0]}
#   movement: {from: EVENT, to: EVENT}
"""


@dataclass
class Scan:
    """``rows`` of (kind, name, contents) print as a table."""

    rows: list[tuple[str, str, str]] = field(default_factory=list)
    starter: list[str] = field(default_factory=list)
    output: Path | None = None
    report: Path | None = None

    def __str__(self) -> str:
        kinds, names = (min(max(len(row[at]) for row in self.rows), 40) for at in (0, 1))
        lines = [f"{kind:<{kinds}}  {name:<{names}}  {contents}" for kind, name, contents in self.rows]
        return "\n".join(lines + [f"Wrote {path}" for path in (self.output, self.report) if path])


def scan(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    report: str | os.PathLike[str] | None = None,
) -> Scan:
    """Say what a recording ``folder`` holds: its channels, TTL lines, units and whole-cell files.

    With ``output``, a starter session file is written there, with its choices and proposals marked. ``report`` is an
    HTML page that shows the TTL lines, channels and waveforms. Returns a table that prints.
    """
    raw, found = Path(folder), Scan(output=None if output is None else Path(output))
    if raw.is_file():
        raise InputError("this is one file", file=raw, remedy=f"Give the folder that holds it: {raw.parent}")
    if not raw.is_dir():
        raise InputError("there is no such folder", file=raw, remedy="Give the folder of one recording.")
    if found.output:
        YAML.check(found.output)
    if report is not None:
        from ndx_sync_converters.session.scan_page import SCAN_PAGE, write_scan_page

        SCAN_PAGE.check(report)
        found.report = Path(report)
    sources, recordings = None, list[Recording]()
    base = (found.output or Path("session.yaml")).parent
    patched = sorted((p for p in raw.iterdir() if p.suffix.lower() in SUFFIXES), key=lambda p: natural_key(p.name))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NdxSyncWarning)  # they are rows of the table
        try:
            trial = try_folder(raw)
        except AbsentError:
            if not patched:
                raise
            context = Context(raw)
            dated = _scan_whole_cell(patched, base, found, context, recordings)
            for other in sorted(path for path in raw.iterdir() if path not in (*patched, found.output, found.report)):
                context.account.left_out(other.name, "not a whole-cell file")
        else:
            context, dated = trial.context, trial.sources is None or trial.sources.began is not None
            _scan_choices(trial, raw, base, found)
            if (sources := trial.sources) and sources.folder:
                _scan_neuralynx(sources, sources.folder, found)
                name_unused(sources.folder, context.account, list(filter(None, [found.output, found.report])))
    found.rows += [
        (kind, subject, detail)
        for kind, subject, detail in context.account.entries
        if kind == "warning" and "`neuralynx.tetrodes`" not in detail
    ]
    left_out = {
        why: own for why, own in context.account.subjects_by_detail("left out").items() if "units.check" not in why
    }
    found.rows += [
        ("left out", own[0], why) if len(own) == 1 else ("left out", f"{len(own)} files", f"{why}: {some_of(own, 40)}")
        for why, own in left_out.items()
    ]
    if found.report:
        write_scan_page(found.report, raw.resolve().name, found.rows, sources, recordings)
    if found.output:
        # Every session's folder may be called raw.
        named = raw.resolve().parent if raw.resolve().name.casefold() == "raw" else raw.resolve()
        head = _HEAD.format(session_id=_quoted(safe_file_name(named.name)), start="" if dated else _START)
        with replacing(found.output, YAML) as temporary:
            temporary.write_text(head + "\n".join(found.starter) + "\n", encoding="utf-8")
    return found


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _relative(path: Path, base: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), base.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _scan_choices(trial: Trial, raw: Path, base: Path, found: Scan) -> None:
    def mark(kind: str, subject: str, text: str) -> None:
        found.rows.append((kind, subject, text))
        found.starter.append(f"  # {kind.upper()}: {' '.join(f'{subject}: {text}'.split())}")

    found.starter.append("neuralynx:")
    paths = [_quoted(_relative(raw / name, base)) for name in trial.folders]
    if trial.folders != ["."]:
        mark("chosen", "folder", "these subfolders were recorded within a day, and are taken for one session")
    found.starter.append(f"  folder: [{', '.join(paths)}]" if len(paths) > 1 else f"  folder: {paths[0]}")
    for name, error in trial.excluded.items():
        mark("chosen", name, f"left out, as {error.cause}. {error.remedy}")
    if trial.excluded:
        found.starter.append(f"  exclude: [{', '.join(map(_quoted, trial.excluded))}]")
    if trial.separates_cells:
        mark(
            "chosen",
            "same_cells",
            "units with one name in several folders are kept apart. Set true if they are one cell",
        )
        found.starter.append("  units: {same_cells: false}")
    if trial.error:
        mark("needs a key", Path(trial.error.file or raw).name, f"{trial.error.cause}. {trial.error.remedy}")


def _scan_neuralynx(sources: Sources, folder: Folder, found: Scan) -> None:
    origin = sources.context.origin or 0
    for signal in folder.signals:
        recorded = signal.times.spans(origin)
        about = f"{signal.times.rate:.8g} Hz, {spans.duration(recorded):,.1f} s, gaps: {len(recorded) - 1}"
        found.rows += [("channel", name, about) for name in signal.names]
    found.rows += [("spike file", s.name, f"{len(s.clock):,} spikes on {s.wires} wires") for s in folder.spike_sources]
    tetrodes = dict.fromkeys([*(unit.tetrode for unit in sources.units), *(s.name for s in folder.spike_sources)])
    named = [name for name in tetrodes if name not in folder.channel_names]
    for tetrode in tetrodes:
        if own := [unit for unit in sources.units if unit.tetrode == tetrode]:
            spikes = sum(len(unit.clock) for unit in own)
            found.rows.append(("units", tetrode, f"{len(own)} with {spikes:,} spikes, from {own[0].sorter}"))
    found.rows += [("video", tracking.name, f"{len(tracking.clock):,} frames") for tracking in folder.trackers]
    wired = {name_key(name): own for name, own in channels_by_input(folder).items()}
    found.starter += [
        "  # Name each tetrode's area and its continuous channels: no unit is related to its own tetrode's field.",
        *([f"  # The channels are {', '.join(folder.channel_names)}."] if folder.signals else []),
        "  tetrodes:",
    ]
    for name in named or ["TT1"]:
        channels = wired.get(name_key(name), [])
        mark = "  # PROPOSED: these channels record its wires, by the headers" * bool(channels)
        found.starter.append(
            f"    {_quoted(name)}: {{area: unknown, channels: {json.dumps(channels, ensure_ascii=False)}}}{mark}"
        )
    if not wired and (fours := channels_in_fours(folder)):
        found.starter.append("    # PROPOSED, if each four hardware inputs are one tetrode:")
        found.starter += [
            f"    # {name}: {{area: unknown, channels: {json.dumps(own, ensure_ascii=False)}}}"
            for name, own in fours.items()
        ]
    scales = [*(c.scale for s in folder.signals for c in s.channels), *(s.scales for s in folder.spike_sources)]
    if any(scale is None for scale in scales):
        found.starter += ["  # Some headers give no scale, and their signals need one:", "  # volts_per_count: 3.05e-8"]
    if folder.trackers:
        found.starter.append("  # meters_per_pixel: 0.003")
    _scan_events(sources, found)


def _scan_events(sources: Sources, found: Scan) -> None:
    finder = sources.event_finder()
    rules = []
    for line in lines_of(finder):
        count, proposal = len(line.starts), ""
        if line.debounce:
            proposal = f'; PROPOSED: add "debounce": {line.debounce:g}, which leaves {len(line.firsts)}'
        found.rows.append(
            ("TTL", f"port {line.port.number} bit {line.rule['bit']}", f"{count:,} rising edges on {line.port}")
        )
        rules.append(f"  {line.name}: {json.dumps(line.rule)}  # {count} times{proposal}")
    for text, count in Counter(finder.texts()).most_common(30):
        found.rows.append(("text event", repr(text), f"{count:,} times"))
        rules.append(f"  # NAME: {{text: {json.dumps(text)}}}  # {count} times")
    if rules:
        found.starter += ["events:  # rename these for what they mean", *rules, _TASK.rstrip()]


def _scan_whole_cell(paths: list[Path], base: Path, found: Scan, context: Context, recordings: list[Recording]) -> bool:
    found.starter.append("whole_cell:  # give the files of one cell the same cell_id, and add its phenotype")
    dated = False
    for path in paths:
        entry = {"file": _relative(path, base), "cell_id": safe_file_name(path.stem)}
        try:
            recording = read_recording(path, WholeCellEntry(file=path.name), context.account)
            recordings.append(recording)
            channels = ", ".join(f"{trace.name} ({trace.unit})" for trace in recording.traces)
            about = f"{channels}; {recording.rate:g} Hz, {recording.firsts[-1] / recording.rate:,.1f} s"
            found.rows.append(("whole-cell", path.name, f"{about}, sweeps: {len(recording.lengths)}"))
            # Beside a channel in mV, one in V is a trigger or a command.
            in_millivolts = [t.name for t in recording.traces if VOLTS.get(t.unit) == 1e-3]
            others = [t for t in recording.traces if t.unit not in AMPERES]
            entry |= {"channel": in_millivolts[0]} if len(in_millivolts) == 1 < len(others) else {}
            read_cell(WholeCellEntry(file=path.name, channel=entry.get("channel")), context)
        except InputError as error:
            found.rows.append(("needs a key", path.name, f"{error.cause}. {error.remedy}"))
            found.starter += [
                f"  # {' '.join(error.cause.split())}. {error.remedy}",
                f"  # - {json.dumps(entry, ensure_ascii=False)}",
            ]
        else:
            found.starter.append(f"  - {json.dumps(entry, ensure_ascii=False)}")
            dated |= recording.began is not None
    return dated

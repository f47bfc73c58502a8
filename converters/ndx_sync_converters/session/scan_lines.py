"""The TTL lines of a folder, shown so that they can be told apart and named."""

import re

import numpy as np

from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Choice, Explorer, Grid, Panel
from ndx_sync.pages.timeline import Lane, timeline
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.session.proposals import Line

_MOST_TEXTS = 12
_EDGES = np.arange(-5.05, 4.1, 0.1)  # round lengths lie within a bin
_HEADS = (
    "line",
    "on",
    "pulses",
    "usual length (s)",
    "shortest",
    "longest",
    "bounces",
    "debounce (s)",
    "usually followed by",
)


def timeline_panels(folder: Folder, origin: int, lines: list[Line]) -> list[Panel]:
    recorded, records = folder.recorded(origin), folder.events
    lanes = [Lane("recording", recorded[:, 0], recorded[:, 1])] * bool(len(recorded))
    lanes += [Lane(line.name, line.starts, line.starts + line.lengths) for line in lines]
    rows: dict[str, list[int]] = {}
    for row in (row for row, port in enumerate(records.ports) if not port):
        rows.setdefault(re.sub(r"\d+", "#", records.texts[row])[:40], []).append(row)
    kinds = sorted(rows, key=lambda kind: -len(rows[kind]))
    shown = {f'"{kind}"': rows[kind] for kind in kinds[:_MOST_TEXTS]}
    if others := sorted(row for kind in kinds[_MOST_TEXTS:] for row in rows[kind]):
        shown["other texts"] = others
    lanes += [
        Lane(name, records.seconds(origin)[own], texts=[records.texts[row] for row in own])
        for name, own in shown.items()
    ]
    return [Panel("Scroll to zoom, drag to pan", timeline(lanes), is_wide=True)] if lanes else []


def _following(lines: list[Line]) -> tuple[Floats, Floats]:
    """For each line and each other, without bounces: how often that one comes next, as a share, and how soon."""
    times = np.concatenate([line.firsts for line in lines])
    order = np.argsort(times, kind="stable")
    times, owners = times[order], np.repeat(np.arange(len(lines)), [len(line.firsts) for line in lines])[order]
    changes = np.flatnonzero(np.diff(owners))
    counts, delays = np.zeros((2, len(lines), len(lines)))
    for first, second in set(zip(owners[changes].tolist(), owners[changes + 1].tolist(), strict=True)):
        own = changes[(owners[changes] == first) & (owners[changes + 1] == second)]
        counts[first, second], delays[first, second] = len(own), np.median(times[own + 1] - times[own])
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1), delays


def following_panels(lines: list[Line]) -> list[Panel]:
    if len(lines) < 2:
        return []
    places, names = range(len(lines)), [line.name for line in lines]
    chart = Chart("comes this one", "after this line").heatmap(
        places, places, _following(lines)[0], "share", (0, 1), [[0, "#fff"], [1, "#0072B2"]]
    )
    chart.axis("x", ticks=(places, names)).axis("y", ticks=(places, names), autorange="reversed")
    chart.layout |= {"height": 180 + 22 * len(lines), "width": 330 + 30 * len(lines)}
    return [Panel("which line follows which, without the bounces", chart.spec(), is_wide=True)]


def line_explorer(lines: list[Line]) -> tuple[Explorer, Grid]:
    choices, rows = [], []
    shares, delays = _following(lines) if lines else (np.zeros(0), np.zeros(0))
    for at, line in enumerate(lines):
        lengths = line.lengths[np.isfinite(line.lengths)]
        after = [
            f"{lines[other].name} ({shares[at, other]:.0%}, after {delays[at, other]:.3g} s)"
            for other in np.argsort(-shares[at])[:2]
            if shares[at, other] >= 0.15
        ]
        spread = np.quantile(lengths, [0.5, 0, 1]) if len(lengths) else [np.nan] * 3
        rows.append(
            (
                line.name,
                line.port,
                len(line.starts),
                *spread,
                len(line.starts) - len(line.firsts),
                line.debounce,
                ", ".join(after),
            )
        )
        pauses = _histogram(line.pauses, "seconds")
        panels = [
            Panel("lengths of its pulses", _histogram(lengths, "seconds").spec()),
            Panel(
                "pauses between them" + "; the line is the proposed debounce" * bool(line.debounce),
                (pauses.rule(x=line.debounce) if line.debounce else pauses).spec(),
            ),
        ]
        choices.append(Choice(line.name, counted(len(line.starts), "pulse"), panels))
    note = (
        "A bounce is a pulse that follows the last after a pause that is clearly shorter than the line's other pauses."
    )
    return Explorer("line", choices, note), Grid.of(_HEADS, rows, links={at: at for at in range(len(rows))})


def _histogram(seconds: Floats, label: str) -> Chart:
    counts = np.histogram(np.clip(np.log10(np.maximum(seconds, 1e-9)), _EDGES[0], _EDGES[-1]), _EDGES)[0]
    chart = Chart(label, "pulses").axis("x", type="log", dtick=1)
    return chart.area(
        np.repeat(10**_EDGES, 2), np.r_[0, np.repeat(counts, 2), 0], "#0072B2", 1, hoverinfo="x+y", hoveron="points"
    )

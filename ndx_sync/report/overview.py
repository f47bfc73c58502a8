"""The warnings of a file, and its recording: the timeline, the path, the trials and the account."""

import numpy as np

from ndx_sync.methods.base.flags import FEW_SPIKES
from ndx_sync.methods.base.trial_events import kept_trials
from ndx_sync.methods.controls.findings import COUPLING, LOCKING, tally_findings
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Grid, Panel
from ndx_sync.pages.timeline import Lane, timeline
from ndx_sync.report.session_figures import position_of
from ndx_sync.runner.corrections import corrections_of, explain
from ndx_sync.store.reading.intervals import read_spans
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import CAUTION
from ndx_sync.support.names import some_of

_MOST_LANES = 40
_MOST_TRIALS = 2000
_MOST_FRAMES = 8000


def _entries(source: Source) -> list[tuple[str, str, str]]:
    record = source.nwb.lab_meta_data.get("conversion")
    listed = record is not None and "account" in record
    return list(record["account"].to_dataframe().itertuples(index=False)) if listed else []


def cautions(source: Source) -> list[str]:
    """What several results say is said once."""
    said: dict[str, list[str]] = {}
    for kind, subject, detail in _entries(source):
        if kind == "warning":
            said.setdefault(detail, []).append(subject)
    for name in source.result_names:
        result = source.result(name)
        own = [note.removeprefix(CAUTION) for note in result.notes if note.startswith(CAUTION)]
        if corrections := corrections_of(name, source.provenance(name)):
            own.append(f"it is of an earlier release. {explain(source, name, corrections)}")
        is_unchecked = result.type_name == "SpikeFieldLocking" and "flags" not in result  # of an earlier release
        if is_unchecked and (few := np.mean(result["n_spikes"] < FEW_SPIKES)) > 0.25:
            own.append(f"{few:.0%} of the rows rest on fewer than {FEW_SPIKES} spikes, and are noisy.")
        for text in own:
            said.setdefault(text, []).append(name)
    return [f"{some_of(names)}: {text}" for text, names in said.items()]


def finding_tables(source: Source) -> dict[str, Grid]:
    """For each result that has a test of every row, by its name: how many are significant, by epoch and place."""
    tables = {}
    for question in (LOCKING, COUPLING):
        for name in (name for name in source.result_names if question.p in source.result(name)):
            findings = tally_findings(source.result(name), question)
            heads = ["epoch", f"{question.noun}s", question.verb, "of", "frequencies", f"corrected {question.measure}"]
            rows = [
                (
                    *(
                        one.epoch,
                        "".join(one.place),
                        len(one.effects) if one.n_tested else None,
                        one.n_tested,
                        one.bands,
                    ),
                    *(np.median(one.effects) if len(one.effects) else None, one.n_flagged, one.n_untested),
                )
                for one in findings
            ]
            marks = {row: "marked" for row, one in enumerate(findings) if one.is_beyond_chance}
            tables[name] = Grid.of([*heads, "flagged", "not tested"], rows, marks=marks)
    return tables


def account(source: Source) -> Grid | None:
    alike: dict[tuple[str, str], list[str]] = {}
    for kind, subject, detail in _entries(source):
        alike.setdefault((kind, detail), []).append(subject)
    order = sorted(alike.items(), key=lambda item: item[0][0] == "included")
    return (
        Grid.of(["kind", "of", "what"], [(kind, some_of(names), detail) for (kind, detail), names in order])
        if order
        else None
    )


def trials(source: Source) -> Grid | None:
    if source.trials.empty:
        return None
    shown = source.trials.head(_MOST_TRIALS).drop(columns="is_excluded", errors="ignore")
    marks = dict.fromkeys(np.flatnonzero(~kept_trials(source)).tolist(), "excluded")
    return Grid.of(["trial", *shown], [(row + 1, *own) for row, *own in shown.itertuples()], marks=marks)


def recording(source: Source) -> list[Panel]:
    panels = []
    if lanes := _lanes(source):
        title = "Timeline: scroll to zoom, drag to pan" + (
            f" (the first {_MOST_LANES} lanes)" * (len(lanes) > _MOST_LANES)
        )
        panels.append(Panel(title, timeline(lanes[:_MOST_LANES]), is_wide=True))
    if (series := position_of(source.nwb)) is not None:
        step = len(series.data) // _MOST_FRAMES + 1
        place, chart = series.data[::step] * series.conversion, Chart(f"x ({series.unit})", f"y ({series.unit})")
        chart.line(place[:, 0], place[:, 1], width=0.5).axis("y", autorange="reversed", scaleanchor="x")
        panels.append(Panel("Path of the animal" + f" (1 frame in {step})" * (step > 1), chart.spec()))
    return panels


def _lanes(source: Source) -> list[Lane]:
    lanes, table = [], source.trials
    if {"start_time", "stop_time"} <= set(table):
        reasons = table.get("exclusion_reason", [""] * len(table))
        texts = [f"trial {row}" + (f", excluded: {why}" if why else "") for row, why in enumerate(reasons, 1)]
        starts, stops = (table[name].to_numpy(float) for name in ("start_time", "stop_time"))
        lanes.append(Lane("trials", starts, stops, texts, ~kept_trials(source)))
    shown = {*source.epochs.unpooled(), *source.epochs.makers} - {"trials"}
    found = {name: source.epoch(name).spans for name in sorted(shown)} | {"invalid times": source.invalid_times}
    record = source.nwb.lab_meta_data.get("conversion")
    if record is not None and "gaps" in record:
        found["gaps"] = read_spans(record["gaps"])
    lanes += [Lane(name, own[:, 0], own[:, 1]) for name, own in found.items() if len(own)]
    return lanes + [Lane(name, source.event(name)) for name in shown_events(source)]


def shown_events(source: Source) -> list[str]:
    return [name for name in source.event_names if name not in ("raw_events", "start_time", "stop_time")]

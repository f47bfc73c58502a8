"""Selecting units by the quality of their sorting."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.figures import axis_label, plot_counts
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Seconds, UnitParameters, key
from ndx_sync.methods.base.selection import select_units
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS, mean_rate, unit_values
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.drawing import GREY, colours, small_legend

_METRICS = ("firing_rate", "refractory_violations", "snr", "isolation_distance")


class QualityParameters(UnitParameters):
    refractory_period: Seconds = key("Shorter intervals between spikes are violations.", 0.002, unit="s")
    max_violations: NonNegativeFloat | None = key("Largest fraction of such intervals.", 0.005)
    min_rate: NonNegativeFloat | None = key("The rate must be over this.", None, unit="Hz")
    min_snr: NonNegativeFloat | None = key("The signal-to-noise ratio must be over this.", None)
    min_isolation_distance: NonNegativeFloat | None = key("The isolation distance must be over this.", None)

    @property
    def limits(self) -> dict[str, float]:
        given = (self.min_rate, self.max_violations, self.min_snr, self.min_isolation_distance)
        return {name: limit for name, limit in zip(_METRICS, given, strict=True) if limit is not None}


def compute(source: Source, parameters: QualityParameters) -> Table:
    units = select_units(source, parameters)
    too_soon = [np.count_nonzero(np.diff(unit.times) < parameters.refractory_period - 1e-9) for unit in units]
    metrics = {
        "firing_rate": np.array([mean_rate(source, unit) for unit in units]),
        "refractory_violations": ratio(too_soon, [len(unit.times) - 1 for unit in units]),
    }
    for name in ("snr", "isolation_distance"):
        stored = source.unit_column(name)
        is_usable = stored is not None and stored.dtype.kind in "iuf" and stored.ndim == 1
        metrics[name] = (
            np.full(len(units), np.nan)
            if stored is None or not is_usable
            else stored[[u.row for u in units]].astype(float)
        )
    failed: list[list[str]] = [[] for _ in units]
    cautions = []
    for name, limit in parameters.limits.items():
        for row in np.flatnonzero(metrics[name] > limit if name == "refractory_violations" else metrics[name] <= limit):
            failed[row].append(name)
        if unknown := np.count_nonzero(np.isnan(metrics[name])):
            cautions.append(f"{unknown} of {len(units)} units have no {name}, and are not judged by it.")
    verdicts = {"is_selected": [not names for names in failed], "failed": [", ".join(n) or "none" for n in failed]}
    known = {name: values for name, values in metrics.items() if np.isfinite(values).any()}
    return Table({**unit_values(units), **verdicts, **known}, cautions=cautions)


def describe(parameters: QualityParameters) -> str:
    criteria = [
        f"{name.replace('_', ' ')} {'at most' if name == 'refractory_violations' else 'over'} {limit:g}"
        + " Hz" * (name == "firing_rate")
        for name, limit in parameters.limits.items()
    ]
    return f"Units were kept with {', '.join(criteria) or 'no criterion'}."


COLUMNS = (
    *UNIT_COLUMNS,
    Heading("is_selected", "Whether the unit meets every criterion."),
    Heading("failed", "The criteria that it misses."),
    Heading("firing_rate", "Over all observed, valid time.", "Hz"),
    Heading("refractory_violations", "Fraction of the intervals shorter than the refractory period."),
    Heading("snr", "Signal-to-noise ratio, from the units table."),
    Heading("isolation_distance", "From the units table."),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    limits = QualityParameters(**result.provenance.parameters).limits if result.provenance else {}
    for metric in (name for name in _METRICS[1:] if name in result and "firing_rate" in result):
        title = metric.replace("_", " ") + "; the line is the limit" * (metric in limits)
        yield Drawing(title, partial(_draw_metric, result, metric, limits.get(metric)))
    if "firing_rate" not in result or not result["is_selected"].all():
        yield Drawing("criteria missed", lambda axis: plot_counts(axis, result["failed"], "units"))


METHOD = Method(
    summary="Selects units by the quality of their sorting.",
    parameters=QualityParameters,
    columns=COLUMNS,
    compute=compute,
    describe=describe,
    figures=figures,
    findings=lambda result: [f"{np.count_nonzero(result['is_selected'])} of {len(result)} units meet the criteria."],
    reads={"units", "waveforms"},
    citations=(RUIKES_2024,),
)


def _draw_metric(result: Result, metric: str, limit: float | None, axis: Any) -> None:
    for is_kept, label, colour in ((True, "kept", next(colours())), (False, "left out", GREY)):
        if (own := result["is_selected"] == is_kept).any():
            axis.plot(result["firing_rate"][own], result[metric][own], "o", color=colour, markersize=4, label=label)
    if limit is not None:
        axis.axhline(limit, color=GREY, linewidth=0.8)
    axis.set(xlabel="firing rate (Hz)", ylabel=axis_label(result, metric))
    small_legend(axis)

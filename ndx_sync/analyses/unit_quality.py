"""Selecting units by the quality of their sorting."""

import numpy as np
from pydantic import NonNegativeFloat

from ndx_sync.analyses.citations import RUIKES_2024
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Seconds, UnitParameters
from ndx_sync.analyses.selection import select_units
from ndx_sync.analyses.unit_rows import mean_rate, unit_columns
from ndx_sync.measures.locking import ratio
from ndx_sync.store.result import Column, Result, caution
from ndx_sync.store.source import Source

_METRICS = {
    "firing_rate": ("Over all observed, valid time.", "Hz"),
    "refractory_violations": ("Fraction of the intervals shorter than the refractory period.", ""),
    "snr": ("Signal-to-noise ratio, from the units table.", ""),
    "isolation_distance": ("From the units table.", ""),
}


class QualityParameters(UnitParameters):
    refractory_period: Seconds = 0.002
    max_violations: NonNegativeFloat | None = 0.005
    min_rate: NonNegativeFloat | None = None
    min_snr: NonNegativeFloat | None = None
    min_isolation_distance: NonNegativeFloat | None = None

    @property
    def limits(self) -> dict[str, float]:
        given = (self.min_rate, self.max_violations, self.min_snr, self.min_isolation_distance)
        return {name: limit for name, limit in zip(_METRICS, given, strict=True) if limit is not None}


def compute(source: Source, parameters: QualityParameters, jobs: int) -> Result:
    units = select_units(source, parameters)
    too_soon = [np.count_nonzero(np.diff(unit.times) < parameters.refractory_period - 1e-9) for unit in units]
    metrics = {
        "firing_rate": np.array([mean_rate(source, unit) for unit in units]),
        "refractory_violations": ratio(too_soon, [len(unit.times) - 1 for unit in units]),
    }
    for name in ("snr", "isolation_distance"):
        stored = source.unit_column(name)
        metrics[name] = np.full(len(units), np.nan) if stored is None else stored[[u.row for u in units]].astype(float)
    failed: list[list[str]] = [[] for _ in units]
    notes = []
    for name, limit in parameters.limits.items():
        for row in np.flatnonzero(metrics[name] > limit if name == "refractory_violations" else metrics[name] <= limit):
            failed[row].append(name)
        if unknown := np.count_nonzero(np.isnan(metrics[name])):
            notes.append(caution(f"{unknown} of {len(units)} units have no {name}, and are not judged by it."))
    columns = [
        *unit_columns(units),
        Column("is_selected", [not names for names in failed], "Whether the unit meets every criterion."),
        Column("failed", [", ".join(names) or "none" for names in failed], "The criteria that it misses."),
        *(Column(name, values, *_METRICS[name]) for name, values in metrics.items() if np.isfinite(values).any()),
    ]
    return Result("AnalysisTable", describe(parameters), columns, notes=notes)


def describe(parameters: QualityParameters) -> str:
    criteria = [
        f"{name.replace('_', ' ')} {'at most' if name == 'refractory_violations' else 'over'} {limit:g}"
        for name, limit in parameters.limits.items()
    ]
    return f"Units were kept with {', '.join(criteria) or 'no criterion'}."


METHOD = Method(
    parameters=QualityParameters,
    compute=compute,
    describe=describe,
    reads={"units", "waveforms"},
    citations=(RUIKES_2024,),
)

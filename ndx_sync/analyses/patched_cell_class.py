"""The given phenotype of each patched cell, with the features that compare it with extracellular units."""

from typing import Any

import numpy as np

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.patched_cells import CellParameters, peak_samples, select_cells, vm_inputs
from ndx_sync.measures.spike_train import local_variation
from ndx_sync.measures.waveform import WaveformFeatures, waveform_features
from ndx_sync.store.membrane import PatchedCell
from ndx_sync.store.result import Column, Result, from_rows
from ndx_sync.store.source import Source
from ndx_sync.support import spans

_WINDOW = (0.001, 0.003)
_LOWEST_RATE = 5000
_MOST_AVERAGED = 2000


def check(source: Source, parameters: CellParameters) -> None:
    select_cells(source, parameters)


def _features(cell: PatchedCell, parameters: CellParameters) -> dict[str, Any]:
    rate = max(series.rate for series in cell.series)
    before, after = (round(seconds * rate) for seconds in _WINDOW)
    cuts: list[Any] = []
    spikes, variations = 0, []
    for series in cell.series:
        peaks = peak_samples(series, parameters)
        spikes += len(peaks)
        variations.append((local_variation(series.time_of(peaks), observed=series.recorded), len(peaks) - 2))
        stretch = [spans.span_of(series.timebase.stretches, peaks + shift) for shift in (-before, after)]  # type: ignore[arg-type]
        whole = peaks[(stretch[0] == stretch[1]) & (stretch[0] >= 0)] if abs(series.rate / rate - 1) < 1e-3 else []
        cuts += [series.read(peak - before, peak + after + 1)[0] for peak in whole[: _MOST_AVERAGED - len(cuts)]]
    cuts = [cut for cut in cuts if np.isfinite(cut).all()]
    # The derivative is what an electrode outside the cell would see.
    shape = (
        waveform_features(np.diff(np.mean(cuts, axis=0)), rate) if cuts and rate >= _LOWEST_RATE else WaveformFeatures()
    )
    known = [(lv, weight) for lv, weight in variations if np.isfinite(lv)]
    return {
        "source_name": cell.name,
        "label": cell.phenotype,
        "n_spikes": spikes,
        "firing_rate": spikes / sum(spans.duration(series.recorded) for series in cell.series),
        "lv": sum(lv * weight for lv, weight in known) / sum(weight for _, weight in known) if known else np.nan,
        "peak_to_trough": shape.peak_to_trough,
        "repolarisation": shape.repolarisation,
    }


def compute(source: Source, parameters: CellParameters, jobs: int) -> Result:
    columns = [
        Column("source_name", None, "Name of the cell."),
        Column("label", None, "The phenotype, as the lab gave it."),
        Column("n_spikes", None, "Action potentials found."),
        Column("firing_rate", None, "Over the whole recording.", "Hz"),
        Column("lv", None, "Local variation of the intervals between action potentials."),
        Column("peak_to_trough", None, "Of the mean action potential's first derivative; NaN under 5 kHz.", "s"),
        Column("repolarisation", None, "That derivative 0.45 ms after its peak, over the peak."),
    ]
    rows = [_features(cell, parameters) for cell in select_cells(source, parameters)]
    return Result("CellClass", describe(parameters), from_rows(rows, columns), module="icephys")


def describe(_: CellParameters) -> str:
    return "Patched cells were described by the first derivative of their mean action potential, their rate and LV."


METHOD = Method(
    parameters=CellParameters,
    compute=compute,
    check=check,
    describe=describe,
    other_inputs=vm_inputs,
    citations=(VINCK_2016,),
)

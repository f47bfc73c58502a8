"""Noticing when an area's channels point different ways, so that pooling their phases cancels the locking."""

import numpy as np

from ndx_sync.methods.base.method import Correction
from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.parameters import PhaseParameters
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.methods.locking.core.traps import border_cautions
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats

_WINDOW = SegmentParameters(segment=0.5, taper="hann")
_BUNCHES = 12
_WINDOWS_IN_A_BUNCH = 20
_MOST_FREQUENCIES = 60
_LEAST_KEPT = 0.4


def pools_against_area_mean(parameters: PhaseParameters) -> bool:
    return parameters.reference == "area_mean" and parameters.fields == "areas" and parameters.pooling == "phases"


POOLING_CORRECTION = Correction(
    version="0.2.0",
    reason="phases pooled against the area's mean cancel, which hides locking. The built-in recipes now set "
    "`pooling: statistics`; set it in your own.",
    applies=pools_against_area_mean,
)


def phase_cautions(reader: PhaseReader, parameters: PhaseParameters, intervals: Intervals) -> list[str]:
    """Those of the pairing, of windows that move, and of phases that cancel."""
    cautions = reader.pairing.cautions() + border_cautions(reader, parameters, intervals)
    if pools_against_area_mean(parameters):
        cautions.append(
            "Against the area's mean the channels point opposite ways, so pooled phases cancel and locking is lost. "
            "Set `pooling: statistics`."
        )
    elif parameters.fields == "areas" and (opposed := _opposed_areas(reader, intervals)):
        areas = ", ".join(f"{area} (at {hz:.3g} Hz)" for area, hz in opposed.items())
        where = f"The channels of {areas} point different ways"
        if parameters.averages_statistics:
            cautions.append(f"{where}, so their common mean phase says little. Use `fields: channels`, or `invert`.")
        else:
            cautions.append(f"{where}, so pooled phases cancel. Set `pooling: statistics`, or `invert` some.")
    return cautions


def _opposed_areas(reader: PhaseReader, intervals: Intervals) -> dict[str, float]:
    """Where the plain mean of the channels' phases keeps little of what the best-aligned mean would."""
    fields = reader.pairing.fields
    pooled = {field.area for own in reader.pairing.fields_of for field in own if len(field.members) > 1}
    if not pooled:
        return {}
    recorded = spans.union(*(series.signal.recorded for series in fields.series))
    analysed = spans.intersect(spans.union(intervals.spans), [recorded.min(), recorded.max()])
    frequencies = reader.frequencies[:: -(-len(reader.frequencies) // _MOST_FREQUENCIES)]
    spectra = SpectrumReader(fields, _WINDOW, frequencies).at(_sampled_times(analysed))[:, :, :, 0]
    vectors = np.exp(1j * np.arctan2(spectra[:, :, 1], spectra[:, :, 0])) * spectra.any(axis=2)
    found = {}
    for area in sorted(pooled):
        own = np.moveaxis(vectors[:, [fields.channels.index(channel) for channel in fields.areas[area]]], -1, 0)
        count = np.count_nonzero(own[0].any(axis=1))
        agreement = own.conj().transpose(0, 2, 1) @ own / max(count, 1)
        best, plain = np.linalg.eigvalsh(agreement)[:, -1], agreement.sum(axis=(1, 2)).real / own.shape[2]
        by_chance = 1.3 * (1 + np.sqrt(own.shape[2] / max(count, 1))) ** 2
        if (lost := (best > by_chance) & (plain < _LEAST_KEPT * best)).any():
            found[area] = float(frequencies[np.where(lost, best, 0).argmax()])
    return found


def _sampled_times(analysed: Floats) -> Floats:
    """In bunches, which cost few reads."""

    owners, steps = numbered(np.ceil(np.diff(analysed)[:, 0] / _WINDOW.segment - 1e-6).astype(int))
    times = analysed[owners, 0] + (steps + 0.5) * _WINDOW.segment
    return np.concatenate([part[:_WINDOWS_IN_A_BUNCH] for part in np.array_split(times, _BUNCHES)])

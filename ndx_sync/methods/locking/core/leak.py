"""Finding the rows whose locking at high frequencies is the spike's own trace in the LFP."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.measures.spike_leak import BROAD, QUIET_BEFORE, SHARP, STORED_LAGS, average_lags, has_spike_trace
from ndx_sync.methods.locking.core.averages import sums_around_spikes
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.units import Unit
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Floats

_LOWEST_FREQUENCY = 30.0  # below it, slow waves drown a trace of a few milliseconds
_SUSPECT_P = 0.003  # about where a frequency can make its row significant
_MOST_SPIKES = 20_000


def find_spike_leak(
    pairing: Pairing, analysed: Floats, frequencies: Floats, rayleigh_p: Floats, jobs: int
) -> tuple[Bools, Floats]:
    """The rows (set, unit, field) that seem locked at a high frequency, and whose LFP has the spike's trace; and for
    those the mean LFP at the STORED_LAGS, along a further axis.

    ``rayleigh_p`` is (set, unit, field, frequency). A trace that is seen only once gamma is taken off counts only if
    the highest frequency seems locked, since the gamma itself may be true.
    """
    is_suspect = (rayleigh_p < _SUSPECT_P) & (frequencies >= _LOWEST_FREQUENCY) & pairing.has_field[..., None]
    at_any, at_the_top = np.asarray(is_suspect.any(axis=-1)), is_suspect[..., -1]
    suspects, leaks = np.flatnonzero(at_any.any(axis=(0, 2))).tolist(), np.zeros(at_any.shape, bool)
    traces = np.full((*leaks.shape, len(STORED_LAGS)), np.nan, np.float32)
    for rate in {float(f"{series.rate:.3g}"): series.rate for series in pairing.fields.series}.values():
        for unit, by_field in zip(suspects, _averages_by_field(pairing, suspects, analysed, rate, jobs), strict=True):
            for field in np.flatnonzero(at_any[:, unit].any(axis=0)):
                broad, sharp = (has_spike_trace(by_field[field], rate, smoothing) for smoothing in (BROAD, SHARP))
                sets = (at_any[:, unit, field] & broad) | (at_the_top[:, unit, field] & sharp)
                largest = by_field[field][np.nan_to_num(np.ptp(by_field[field], axis=1)).argmax()]
                leaks[sets, unit, field] = True
                traces[sets, unit, field] = np.interp(STORED_LAGS, average_lags(rate) / rate, largest)
    return leaks, traces


def _averages_by_field(
    pairing: Pairing, positions: Sequence[int], analysed: Floats, rate: float, jobs: int
) -> list[list[Floats]]:
    """For each of these units and each of its fields: the mean LFP around its lone spikes, as (pool, lag), in volts."""
    if not positions:
        return []
    time = Intervals.of_epoch(Epoch.of("analysed", spans.union(analysed)))
    units = [_lone_spikes(pairing.units[position], time.spans) for position in positions]
    sums, counts = sums_around_spikes(pairing, units, time, rate, average_lags(rate), None, jobs)

    def mean_over(channels: Bools, row: int) -> Floats:
        return ratio(channels @ sums[0, row], (channels @ counts[0, row])[:, None])

    def of_field(row: int, field: int) -> Floats:
        pools = pairing.pools_of(positions[row], field)
        return mean_over(pairing.members[pools], row) - np.nan_to_num(mean_over(pairing.references[pools], row))

    return [
        [of_field(row, field) for field in range(len(pairing.fields_of[unit]))] for row, unit in enumerate(positions)
    ]


def _lone_spikes(unit: Unit, analysed: Floats) -> Unit:
    times = unit.times[(np.diff(unit.times, prepend=-np.inf) > QUIET_BEFORE) & spans.contains(analysed, unit.times)]
    return replace(unit, times=times[:: max(-(-len(times) // _MOST_SPIKES), 1)])

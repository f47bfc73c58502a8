"""Statistics of the intervals between spikes."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats

_FEWEST_INTERVALS = 20
_LOG_EDGES = np.linspace(-3, 1, 401)
_LOG_SMOOTHING = 0.08


def spike_intervals(times: ArrayLike, observed: Floats | None = None) -> Floats:
    """NaN for an interval that spans a pause in the ``observed`` time."""
    spikes = np.sort(np.asarray(times, dtype=np.float64))
    block = np.zeros(len(spikes)) if observed is None else spans.span_of(observed, spikes)
    return np.where(np.diff(block) == 0, np.diff(spikes), np.nan)


def local_variation(times: ArrayLike, *, observed: Floats | None = None) -> float:
    """LV of one unit's spike ``times`` (spike,), in seconds (Shinomoto et al. 2009, PLoS Comput. Biol. 5:e1000433).

    Returns 0 to 3, without a unit: 0 for a regular train, 1 for a Poisson train, more for bursts; NaN under three
    spikes. With ``observed`` spans (span, 2), intervals that cross a pause are left out.
    """
    intervals = spike_intervals(times, observed)
    pairs = np.column_stack([intervals[:-1], intervals[1:]])
    pairs = pairs[pairs.sum(axis=1) > 0]
    return float(3 * np.mean((np.diff(pairs)[:, 0] / pairs.sum(axis=1)) ** 2)) if len(pairs) else np.nan


def interval_peak(times: ArrayLike, *, observed: Floats | None = None) -> float:
    """The most common interval between one unit's spike ``times`` (spike,), in seconds; NaN with under 20 intervals.

    The histogram is smoothed in proportion to the interval, so that one crowded bin among sparse ones does not win.
    With ``observed`` spans (span, 2), intervals that cross a pause are left out. Vinck et al. (2016) class cells by it.
    """
    intervals = spike_intervals(times, observed)
    counts = np.histogram(np.log10(intervals[intervals > 0]), _LOG_EDGES)[0]
    if counts.sum() < _FEWEST_INTERVALS:
        return np.nan
    centres = (_LOG_EDGES[:-1] + _LOG_EDGES[1:]) / 2
    smooth = np.exp(-0.5 * ((centres[:, None] - centres) / _LOG_SMOOTHING) ** 2) @ counts
    # A few chance intervals of a millisecond would otherwise make a high, narrow peak.
    density = np.where(smooth >= min(5, smooth.max()), smooth / 10**centres, 0)
    return float(10 ** centres[density.argmax()])

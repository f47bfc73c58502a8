"""Telling a spike's own trace in the LFP from locking to a fast rhythm, by the mean LFP around the spikes.

A rhythm is there before the spike, so its mean has earlier cycles nearly as large as the one at the spike. A spike's
own trace has nothing before it. The time after the spike is not used, as it holds after-potentials and bursts.
"""

import numpy as np

from ndx_sync.support.arrays import Floats, Ints

QUIET_BEFORE = 0.012  # only spikes that follow such a pause are averaged, or a burst would look like a rhythm
BROAD, SHARP = 0.0025, 0.001  # the standard deviations of the smoothing that is taken off, in seconds
STORED_LAGS = np.arange(-60, 25) * 0.0005  # the times from the spike at which a flagged row's average is stored
_AT_THE_SPIKE, _BEFORE, _A_CYCLE_BEFORE, _FIRST, _LAST = 0.003, 0.004, 0.020, -0.07, 0.012
_OVER_EARLIER_CYCLES = 2.2
# A rhythm as broad as 70 to 180 Hz has hardly a whole cycle before the spike, but a large half cycle just before it.
_JUST_BEFORE, _OVER_THE_LAST_HALF_CYCLE = 0.002, 1.6
_BEYOND_ANY_RHYTHM = 4.0  # times the earlier cycles
_OVER_NOISE = 5.0


def _scale(rate: float) -> float:
    """All times grow where the samples are too far apart for them."""
    return max(1.0, 2 / (rate * _BEFORE))


def average_lags(rate: float) -> Ints:
    """The samples around a spike that ``has_spike_trace`` needs."""
    return np.arange(round(_FIRST * _scale(rate) * rate), round(_LAST * _scale(rate) * rate) + 1)


def has_spike_trace(averages: Floats, rate: float, smoothing: float) -> bool:
    """Whether the ``averages`` (channel, lag) at the ``average_lags`` have a lone deflection at the spike.

    Slow waves are taken off first. With the ``smoothing`` SHARP that takes off gamma too, and finds a trace beside it.
    """
    from scipy.ndimage import gaussian_filter1d

    averages, sigma = averages[np.isfinite(averages).all(axis=1)], smoothing * _scale(rate) * rate
    if not len(averages) or sigma < 0.75:
        return False
    fast = averages - gaussian_filter1d(averages, sigma, mode="nearest")
    size, times = np.sqrt(np.mean(fast**2, axis=0)), average_lags(rate) / rate / _scale(rate)
    is_before = (times <= -_BEFORE + 1e-9) & (times > _FIRST + 3 * smoothing)
    peak = size[np.abs(times) <= _AT_THE_SPIKE + 1e-9].max()
    earlier_cycles, noise = size[is_before & (times >= -_A_CYCLE_BEFORE)].max(), np.sqrt(np.mean(size[is_before] ** 2))
    last_half_cycle = size[(times <= -_JUST_BEFORE + 1e-9) & (times >= -_A_CYCLE_BEFORE)].max()
    is_lone = peak > _BEYOND_ANY_RHYTHM * earlier_cycles or (
        peak > _OVER_EARLIER_CYCLES * earlier_cycles and peak > _OVER_THE_LAST_HALF_CYCLE * last_half_cycle
    )
    return bool(is_lone and peak > _OVER_NOISE * noise)

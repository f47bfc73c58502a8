"""Features of a mean spike waveform."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

REPOLARISATION_SECONDS = 0.00045
_FINE_STEP = 1e-6
_MOST_WIRES_IN_A_TETRODE = 4


@dataclass(frozen=True, kw_only=True)
class WaveformFeatures:
    """The peak is the spike's main deflection, whichever its sign; the trough is the opposite one after it."""

    amplitude: float = np.nan  # of the peak, in the waveform's unit
    peak_to_trough: float = np.nan  # seconds
    half_width: float = np.nan  # seconds at half the peak
    repolarisation: float = (
        np.nan
    )  # the value 0.45 ms after the peak over the peak: near 0 when fast, negative when slow


def waveform_features(waveform: ArrayLike, rate: float) -> WaveformFeatures:
    """The shape of a mean spike ``waveform``, (sample,) or (sample, wire), sampled at ``rate`` Hz.

    The strongest wire is interpolated by a cubic spline, and its peak is the main deflection of either sign.

    Returns ``amplitude`` in the waveform's unit, ``peak_to_trough`` and ``half_width`` in seconds, and
    ``repolarisation``, the value 0.45 ms after the peak over the peak (Vinck et al. 2016); NaN where one is unknown.
    """
    from scipy.interpolate import CubicSpline

    wires = np.asarray(waveform, dtype=np.float64).reshape(len(np.asarray(waveform)), -1)
    wires = wires.T if len(wires) <= _MOST_WIRES_IN_A_TETRODE else wires
    trace = wires[:, np.nan_to_num(np.abs(wires)).max(axis=0).argmax()]
    times = np.flatnonzero(np.isfinite(trace)) / rate
    if len(times) < 5 or not np.ptp(trace[np.isfinite(trace)]):
        return WaveformFeatures()
    fine = CubicSpline(times, trace[np.isfinite(trace)])(
        np.linspace(times[0], times[-1], min(round(np.ptp(times) / _FINE_STEP), 100_000) + 1)
    )
    step = np.ptp(times) / (len(fine) - 1)
    earlier, later = sorted([int(fine.argmax()), int(fine.argmin())])
    # An after-potential can be a little larger than the spike itself; a bump before the spike is much smaller.
    peak = earlier if abs(fine[earlier]) >= 0.7 * abs(fine[later]) else later
    shape = fine / fine[peak]
    low = np.flatnonzero(shape < 0.5)
    before, after = low[low < peak], low[low > peak]
    probe = peak + round(REPOLARISATION_SECONDS / step)
    return WaveformFeatures(
        amplitude=float(abs(fine[peak])),
        peak_to_trough=float(shape[peak:].argmin() * step) or np.nan,
        half_width=float((after[0] - before[-1] - 1) * step) if len(before) and len(after) else np.nan,
        repolarisation=float(shape[probe]) if probe < len(shape) else np.nan,
    )

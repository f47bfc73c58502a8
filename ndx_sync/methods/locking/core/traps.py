"""What the borders of intervals, and the lack of trials, do to a PPC: notes for the reader, and warnings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ndx_sync.methods.base.method import Correction
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.parameters import HilbertPhase, PhaseParameters
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import some_of

_MUCH_OUTSIDE = 0.1
_MOST_LOST = 0.1
# A rhythm's frequency wanders by about a sixth, so a phase that is carried on is wrong by about a radian a cycle.
_RADIANS_A_CYCLE = 1.0
_LOWEST_JUDGED = 6.0  # the usual axis starts at 2 Hz, whose windows move in nearly any epoch
_BURST_SECONDS, _LEAST_BURST_BIAS = 0.02, 0.002
_MOMENTS = 200
_MOVED = "Windows are moved inward"
BORDER_CORRECTION = Correction(
    version="0.3.0",
    reason="windows that move inward at a border lower the PPC of short intervals, at low frequencies. The built-in "
    "recipes now set `phase: {border: extend}`; set it in your own.",
    applies=lambda parameters: getattr(parameters.phase, "border", None) == "move" and bool(parameters.epochs),
    if_warned=_MOVED,
)


def border_notes(reader: PhaseReader, parameters: PhaseParameters, intervals: Intervals) -> list[str]:
    """Say how much windows that reach beyond their intervals see of the time around them."""
    if isinstance(parameters.phase, HilbertPhase) or parameters.phase.border != "extend":
        return []
    notes, frequencies = [], reader.frequencies
    for name, before, after in _room_in_windows(reader, intervals):
        outside = (_weight_beyond(before) + _weight_beyond(after)).mean(axis=0)
        if (is_much := outside > _MUCH_OUTSIDE).any():
            notes.append(
                f"Windows reach beyond the intervals of '{name}', so they also see the LFP just before and after them. "
                f"At {frequencies[0]:.3g} Hz, {outside[0]:.0%} of their weight lies outside, and it is over "
                f"{_MUCH_OUTSIDE:.0%} up to {frequencies[is_much][-1]:.3g} Hz. The spikes all lie inside."
            )
    return notes


def border_cautions(reader: PhaseReader, parameters: PhaseParameters, intervals: Intervals) -> list[str]:
    """Warn where moving the windows inward lowers the PPC of an ordinary rhythm by over a tenth."""
    if isinstance(parameters.phase, HilbertPhase) or parameters.phase.border != "move":
        return []
    frequencies, lowered = reader.frequencies, []
    is_judged = frequencies >= (0 if parameters.frequencies else min(_LOWEST_JUDGED, frequencies[-1]))
    for name, before, after in _room_in_windows(reader, intervals):
        cycles_moved = np.maximum(0.5 - np.minimum(before, after), 0) * reader.estimator.window_seconds * frequencies
        lost = 1 - np.exp(-0.5 * (_RADIANS_A_CYCLE * cycles_moved) ** 2).mean(axis=0) ** 2
        if (is_much := (lost > _MOST_LOST) & is_judged).any():
            lowered.append(f"'{name}' (by about {lost[is_much][0]:.0%} at {frequencies[is_much][0]:.3g} Hz)")
    caution = (
        f"{_MOVED} at the borders of intervals, which lowers the PPC in {some_of(lowered)}. Short "
        "intervals lose more than long ones, so they cannot be compared. Set `phase: {border: extend}`."
    )
    return [caution] if lowered else []


def _room_in_windows(reader: PhaseReader, intervals: Intervals) -> Iterator[tuple[str, Floats, Floats]]:
    """For each epoch, the room before and after some moments in it, in window lengths, as (moment, frequency)."""
    steps, windows = np.arange(_MOMENTS) + 0.5, reader.estimator.window_seconds
    for name in dict.fromkeys(intervals.epoch_names):
        of_epoch = intervals.take(np.array(intervals.epoch_names)[intervals.sets] == name)
        if (elapsed := np.r_[0, np.cumsum(of_epoch.durations)])[-1] > 0:
            rows = np.searchsorted(elapsed, steps / _MOMENTS * elapsed[-1], "right") - 1
            # Steps of the golden ratio spread the moments evenly within the intervals, whatever their number.
            times = of_epoch.spans[rows, 0] + steps * (np.sqrt(5) - 1) / 2 % 1 * of_epoch.durations[rows]
            before, after = times - of_epoch.limits[rows, 0], of_epoch.limits[rows, 1] - times
            yield name, before[:, None] / windows, after[:, None] / windows


def _weight_beyond(room: Floats) -> Floats:
    """Of a tapered window, beyond a border that lies so many of its lengths from its centre."""
    # Kaiser's and Hann's windows are near a Gaussian whose standard deviation is a sixth of their length.
    return np.asarray(np.vectorize(math.erfc)(6 * room / np.sqrt(2)) / 2)


def _single_trials(intervals: Intervals) -> Iterator[tuple[str, Floats]]:
    for index, name in enumerate(intervals.epoch_names):
        if len(np.unique(intervals.trials[intervals.sets == index])) == 1:
            yield name, intervals.spans[intervals.sets == index]


def single_trial_notes(intervals: Intervals, *, are_cut: bool) -> list[str]:
    done = "It was cut into parts that count as trials." if are_cut else "It has no PPC1, so its summaries are of PPC0."
    return [f"'{name}' is a single trial. {done}" for name, _ in _single_trials(intervals)]


def burst_cautions(units: Sequence[Unit], intervals: Intervals) -> list[str]:
    """Warn where an epoch has only PPC0, and bursts raise that."""
    return [
        f"'{name}' is a single trial, so its peak and band means are of PPC0. The bursts of {some_of(bursty)} raise "
        "that. Set `cut_single_trial: true`."
        for name, time in _single_trials(intervals)
        if (bursty := [unit.name for unit in units if _burst_bias(unit.times, time) > _LEAST_BURST_BIAS])
    ]


def _burst_bias(times: Floats, analysed: Floats) -> float:
    """About the PPC0 that an unlocked unit gets at theta from its pairs of close spikes, beyond those of chance."""
    times = np.concatenate([times[first:stop] for first, stop in index_ranges(times, analysed)])
    count = len(times)
    close = (np.searchsorted(times, times + _BURST_SECONDS) - np.arange(count) - 1).sum()
    expected = count**2 * _BURST_SECONDS / np.diff(analysed).sum()
    return float(2 * (close - expected) / count**2) if close > expected + 5 * np.sqrt(expected + 1) else 0.0

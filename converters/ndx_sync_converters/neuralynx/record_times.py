"""From the times of a channel's records to the time of every sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, Ints

# Record times wander by up to 40 microseconds either way without a sample being lost.
_JITTER = 100.0
_LONGEST_OVERLAP = 1e6


@dataclass(frozen=True, eq=False)
class RecordTimes:
    """The kept records in time order. Times are microseconds after ``base``, a reading of the acquisition clock.

    ``rows`` numbers each record through the channel's files, and ``counts`` says how many of its samples are data.
    """

    base: int
    rows: Ints
    counts: Ints
    starts: Floats
    period: float
    is_regular: bool
    repairs: tuple[str, ...]

    @cached_property
    def firsts(self) -> Ints:
        """The index of each record's first sample, and then the total."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    @property
    def n_samples(self) -> int:
        return int(self.firsts[-1])

    @property
    def rate(self) -> float:
        return float(f"{1e6 / self.period:.12g}")

    @cached_property
    def _room(self) -> Floats:
        return np.append(np.diff(self.starts), self.counts[-1] * self.period)

    @cached_property
    def stretches(self) -> Ints:
        """The unbroken spans of sample indices."""
        breaks = self.firsts[1:][self._room - self.counts * self.period > self.period / 2]
        return np.column_stack([np.r_[0, breaks], np.r_[breaks, self.n_samples]])

    def seconds(self, samples: Array, origin: int) -> Floats:
        """When the samples were taken, on the clock that is zero at ``origin``."""
        record = np.clip(np.searchsorted(self.firsts, samples, side="right") - 1, 0, len(self.starts) - 1)
        # A record that jitter has crowded is squeezed, so that times never run backward.
        spacing = np.minimum(self.period, self._room[record] / self.counts[record])
        return np.asarray((self.base - origin + self.starts[record] + (samples - self.firsts[record]) * spacing) / 1e6)

    def samples_at(self, clock: Floats) -> Ints:
        """The sample nearest to each reading of the clock, but for those at which there is none."""
        record = np.maximum(np.searchsorted(self.starts, clock - self.base + self.period / 2, side="right") - 1, 0)
        offsets = np.rint((clock - self.base - self.starts[record]) / self.period).astype(np.int64)
        return np.asarray((self.firsts[record] + offsets)[(offsets >= 0) & (offsets < self.counts[record])])

    def spans(self, origin: int) -> Floats:
        return np.asarray(self.seconds(self.stretches - np.array([0, 1]), origin) + np.array([0, self.period / 1e6]))


def fit_record_times(times: Ints, counts: Ints, rows: Ints, nominal_rate: float | None) -> RecordTimes:
    """``times`` are corrected clock readings in file order; every record has at least one valid sample."""
    base = int(times.min())
    starts: Floats = (times - base).astype(np.float64)
    counts = counts.astype(np.int64)
    repairs: list[str] = []
    period = _rough_period(starts, counts, nominal_rate, repairs)
    tolerance = max(period / 2, _JITTER)
    _mend_lone_times(starts, counts, period, tolerance, repairs)
    starts, counts, rows = _untangle(starts, counts, rows, period, tolerance, repairs)
    stretch = np.r_[0, np.cumsum(np.diff(starts) - counts[:-1] * period > tolerance)]
    firsts = (np.cumsum(counts) - counts).astype(np.float64)
    sizes = np.bincount(stretch)
    across, along = (values - (np.bincount(stretch, values) / sizes)[stretch] for values in (firsts, starts))
    if across.any():
        period = float(across @ along / (across @ across))
    residuals = along - across * period
    jitter = np.abs(residuals - (trend := _running_median(residuals))).max()
    straight = bool(np.abs(residuals).max() <= period / 2 or np.abs(trend).max() <= min(jitter, _JITTER))
    if straight:
        # Where the first record lies on the line to within its rounding, it is kept exactly.
        lead = residuals[np.cumsum(sizes) - sizes]
        starts = starts - residuals + np.where(np.abs(lead) <= 1, lead, 0)[stretch]
    elif period / 2 < jitter <= _JITTER:
        starts = starts - residuals + trend
    if not period > 0 or np.any(np.diff(starts) <= 0):
        raise InputError("the record times are damaged", remedy="Restore the file, or list it under `exclude`.")
    return RecordTimes(base, rows, counts, starts, period, straight and len(sizes) == 1, tuple(repairs))


def _rough_period(starts: Floats, counts: Ints, nominal_rate: float | None, repairs: list[str]) -> float:
    steps = np.diff(starts) / counts[:-1]
    steps = steps[(steps >= 1) & (steps <= 1e6)]
    nominal = 1e6 / nominal_rate if nominal_rate and 1 <= nominal_rate <= 1e6 else None
    near = steps[np.abs(steps / nominal - 1) < 0.02] if nominal else steps[:0]
    if nominal and (len(near) or len(steps) < 3):
        # Among a few steps a short gap would pass for the rate.
        return float(np.median(near)) if len(near) >= 3 else nominal
    if not len(steps):
        raise InputError("nothing gives the sampling rate", remedy="List the file under `neuralynx.exclude`.")
    if nominal:
        repairs.append(f"the records run at {1e6 / np.median(steps):.6g} Hz, not the stated {nominal_rate:g} Hz")
    return float(np.median(steps))


def _mend_lone_times(starts: Floats, counts: Ints, period: float, tolerance: float, repairs: list[str]) -> None:
    """A record whose neighbours leave exactly its room belongs there, whatever its own time says."""
    error = np.diff(starts) - counts[:-1] * period
    lone = np.flatnonzero((np.abs(error[:-1]) > tolerance) & (np.abs(error[:-1] + error[1:]) <= tolerance)) + 1
    starts[lone] = starts[lone - 1] + counts[lone - 1] * period
    if len(lone):
        repairs.append(f"{len(lone)} records with a stray time are placed between their neighbours")


def _untangle(
    starts: Floats, counts: Ints, rows: Ints, period: float, tolerance: float, repairs: list[str]
) -> tuple[Floats, Ints, Ints]:
    """Sort the records. Where two claim the same time, the later start wins."""
    if backward := np.count_nonzero(np.diff(starts) < 0):
        repairs.append(f"the record times step backward {backward} times; the records are put in time order")
    order = np.argsort(starts, kind="stable")
    starts, counts, rows = starts[order], counts[order], rows[order]
    room = np.append(np.diff(starts), np.inf)
    kept = np.where(room - counts * period < -tolerance, np.floor(room / period + 0.5), counts).astype(np.int64)
    kept[room < period / 2] = 0
    lost = int((counts - kept).sum())
    if lost * period > max(_LONGEST_OVERLAP, 2 * counts.max() * period):
        raise InputError(
            f"{lost * period / 1e6:.1f} s of its records overlap in time: a file is there twice, or the clock reset",
            remedy="List the copy under `neuralynx.exclude`, or convert the two recordings from separate folders.",
        )
    if lost:
        repairs.append(f"{lost} samples whose times the next record claims too are left out")
    return starts[kept > 0], kept[kept > 0], rows[kept > 0]


def _running_median(values: Floats, half: int = 7) -> Floats:
    windows = sliding_window_view(np.pad(values, half, mode="symmetric"), 2 * half + 1)
    return np.concatenate([np.median(windows[at : at + 50_000], axis=1) for at in range(0, len(values), 50_000)])

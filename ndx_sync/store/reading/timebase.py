"""When each sample of a series was taken."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.parallel import thread_map

_BLOCK = 1 << 20
# A stretch ends this far, in samples, before the index that follows it, which already belongs to the next stretch.
_END_MARGIN = 1e-5
# A border this close to a sample, in samples, is on it: times in seconds are rarely exact.
_ON_SAMPLE = 1e-3
_BEND_TOLERANCE = 0.005
_SHORTEST_BENT_PIECE = 128
_FAR = 1e9
# Timestamps are jittered or rounded if more than this share of their steps is off by this part of a period.
_UNEVEN_SHARE, _JITTER = 0.02, 0.05
_FEW_STEPS = 100


@dataclass(frozen=True)
class Timebase:
    """A piecewise linear map between sample index and seconds, with the unbroken stretches.

    ``mended`` says what was done about timestamps that could not be taken as they stand.
    """

    rate: float
    stretches: Ints
    knot_indices: Floats
    knot_times: Floats
    mended: str = ""

    @classmethod
    def regular(cls, start_time: float, rate: float, n_samples: int) -> Timebase:
        if not (np.isfinite(rate) and rate > 0):
            raise InputError(f"the sampling rate is {rate}", remedy="Correct the rate in the file.")
        if not np.isfinite(start_time):
            raise InputError(f"the starting time is {start_time}", remedy="Correct it in the file.")
        indices = np.array([-_FAR, 0, n_samples + _FAR])
        return cls(rate, np.array([[0, n_samples]]), indices, start_time + indices / rate)

    @classmethod
    def through(cls, knots: dict[float, float], stretches: Ints, mended: str = "") -> Timebase:
        """``knots`` are times by sample, those of each stretch's first and last among them."""
        spanned = sum(knots[stop - 1] - knots[first] for first, stop in stretches)
        rate = float(f"{(np.diff(stretches).sum() - len(stretches)) / spanned:.10g}")
        for stop, following in zip(stretches[:, 1], [*stretches[1:, 0], -1], strict=True):
            last = knots[stop - 1]
            knots[stop - _END_MARGIN] = last + min(1 / rate, knots.get(following, np.inf) - last) * (1 - _END_MARGIN)
        first, final = stretches[0, 0], stretches[-1, 1] - 1
        knots[first - _FAR] = knots[first] - _FAR / rate
        knots[final + _FAR] = knots[final] + _FAR / rate
        indices = sorted(knots)
        return cls(rate, stretches, np.array(indices), np.array([knots[index] for index in indices]), mended)

    def time_of(self, indices: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(indices, dtype=np.float64), self.knot_indices, self.knot_times))

    def index_of(self, times: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(times, dtype=np.float64), self.knot_times, self.knot_indices))

    def time_spans(self, index_spans: ArrayLike) -> Floats:
        """The time that spans of samples cover: each sample lasts until the next is due."""
        return self.time_of(np.reshape(index_spans, (-1, 2)) - np.array([0, _END_MARGIN]))

    def index_spans(self, time_spans: Floats) -> Ints:
        """The samples whose times lie in each span."""
        return np.asarray(np.ceil(self.index_of(time_spans) - _ON_SAMPLE).astype(np.int64))


def exact_timebase(timestamps: Any, jobs: int = 1) -> Timebase | None:
    """A step that is off by more than half a period ends a stretch. None unless the timestamps are clean."""
    count, first_steps = len(timestamps), np.diff(timestamps[:100_000])
    period = float(np.median(first_steps)) if count > 1 else np.nan
    if not (period > 0 and np.spacing(timestamps[count - 1]) <= period / 4):
        return None
    knots: dict[float, float] = {}
    starts = [0]
    for block in thread_map(partial(_breaks_and_knots, timestamps, period), range(0, count - 1, _BLOCK), jobs):
        if block is None:
            return None
        starts.extend(block[0])
        knots.update(block[1])
    return Timebase.through(knots, np.column_stack([starts, [*starts[1:], count]]))


def _breaks_and_knots(timestamps: Any, period: float, first: int) -> tuple[list[int], dict[float, float]] | None:
    """Of one block, if it is clean."""
    times = np.asarray(timestamps[first : first + _BLOCK + 1], dtype=np.float64)
    steps = np.diff(times)
    errors = np.abs(steps - period)
    if not np.all(steps > 0) or (len(steps) > _FEW_STEPS and np.mean(errors > _JITTER * period) > _UNEVEN_SHARE):
        return None
    breaks = np.flatnonzero(errors > period / 2) + 1
    pieces = zip(np.r_[0, breaks], np.r_[breaks - 1, len(times) - 1], strict=True)
    knots = {float(first + at): times[at] for low, high in pieces for at in _bends(times, low, high, period)}
    return (first + breaks).tolist(), knots


def _bends(times: Floats, low: int, high: int, period: float) -> list[int]:
    """The samples between which the times are straight lines; per-sample jitter is smoothed over."""
    found, pending = [low, high], [(low, high)]
    while pending:
        low, high = pending.pop()
        if high - low < _SHORTEST_BENT_PIECE:
            continue
        error = np.abs(times[low : high + 1] - np.linspace(times[low], times[high], high - low + 1))
        worst = low + int(np.argmax(error))
        if error[worst - low] > _BEND_TOLERANCE * period:
            # Halving as well bounds the depth; the neighbours catch both sides of a small step.
            cuts = sorted({low, worst - 1, worst, worst + 1, (low + high) // 2, high})
            found.extend(cuts)
            pending.extend(itertools.pairwise(cuts))
    return found

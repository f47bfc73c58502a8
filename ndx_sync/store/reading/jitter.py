"""The steady clock behind timestamps that are jittered or rounded, or of which a few are missing or repeated."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ndx_sync.errors import InputError
from ndx_sync.store.reading.timebase import Timebase
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.names import counted

_MOST_UNUSABLE = 0.1
_NEIGHBOURS = 15
_SHORTEST_STRETCH = 8
_FITTED_SAMPLES = 2048
# Of normal jitter, the largest step in a long recording is about twice as far off as one in a hundred is.
_BEYOND_USUAL = 2.5
_COARSEST = 0.05
_MOST_REPEATS = 4
_REMEDY = "Correct the timestamps in the file, or choose another series with `series:`."
_FOLLOWS_WITHIN = 0.1


def fitted_timebase(timestamps: Any) -> Timebase:
    """Lines through the timestamps of each stretch. A step ends a stretch only if the times after it stay shifted."""
    stored = np.asarray(timestamps[:])
    samples = np.flatnonzero(np.isfinite(stored))
    if len(samples) < max(2 * _SHORTEST_STRETCH, (1 - _MOST_UNUSABLE) * len(stored)):
        raise InputError(f"{len(samples):,} of {len(stored):,} timestamps give no sampling rate", remedy=_REMEDY)
    times = stored[samples].astype(np.float64)
    period, tolerance = _period_and_tolerance(samples, times, float(np.spacing(np.abs(stored[samples]).max())))
    offsets = times - period * samples
    knots: dict[float, float] = {}
    stretches: list[tuple[int, int]] = []
    for own in np.split(np.arange(len(samples)), _gaps(offsets, period, tolerance)):
        if len(own) >= _SHORTEST_STRETCH:
            at, fitted = _fitted(samples[own], offsets[own], tolerance)
            _add_stretch(at, fitted + period * at, period, tolerance, knots, stretches)
    left_out = len(stored) - sum(stop - first for first, stop in stretches)
    if left_out > _MOST_UNUSABLE * len(stored):
        raise InputError("the timestamps follow no steady clock", remedy=_REMEDY)
    borders = np.array(stretches)
    inside = samples[np.searchsorted(borders.ravel(), samples, side="right") % 2 == 1]
    errors = stored[inside] - np.interp(inside, list(knots), list(knots.values()))
    mended = (
        f"its timestamps are uneven, so a steady clock was fitted to them, with {counted(len(stretches) - 1, 'gap')}. "
        f"99% of them lie within {np.quantile(np.abs(errors), 0.99) * 1e3:.3f} ms of it, "
        f"{len(stored) - len(samples):,} are missing, and {counted(left_out, 'sample')} could not be placed"
    )
    return Timebase.through(knots, borders, mended)


def _period_and_tolerance(samples: Ints, times: Floats, resolution: float) -> tuple[float, float]:
    """The mean step, and how far a step may be from it without being a gap."""
    steps, counts = np.diff(times), np.diff(samples)
    for lag in (32, 128, 512):  # a coarse clock stands still for many samples
        apart = min(lag, len(times) // 2)
        rough = float(np.median((times[apart:] - times[:-apart]) / (samples[apart:] - samples[:-apart])))
        if rough > 0:
            break
    errors = np.abs(steps - rough * counts)
    tolerance = max(_BEYOND_USUAL * float(np.quantile(errors, 0.99)), rough / 2, 2 * resolution)
    usual = errors <= tolerance
    period = float(steps[usual].sum() / counts[usual].sum())
    if not rough > 0:
        raise InputError("the timestamps do not increase", remedy=_REMEDY)
    if not period > 0 or tolerance > max(_COARSEST, 3 * period):
        raise InputError("the timestamps are too coarse or uneven to tell the samples apart", remedy=_REMEDY)
    return period, tolerance


def _gaps(offsets: Floats, period: float, tolerance: float) -> Ints:
    """Where each stretch after the first begins."""
    suspects = np.flatnonzero(np.abs(np.diff(offsets)) > tolerance) + 1
    windows = sliding_window_view(np.pad(offsets, _NEIGHBOURS, mode="reflect"), _NEIGHBOURS)
    shifts = np.median(windows[suspects + _NEIGHBOURS], axis=1) - np.median(windows[suspects], axis=1)
    return np.asarray(suspects[np.abs(shifts) > max(period, tolerance) / 2])


def _fitted(samples: Ints, offsets: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """As few lines as follow the clock: errors of rounding last for seconds, and short lines follow those."""
    most = max(1, len(samples) // _FITTED_SAMPLES)
    finest, count = _lines(samples, offsets, tolerance, most), 1
    while count < most:
        at, fitted = _lines(samples, offsets, tolerance, count, finest)
        if np.abs(np.interp(finest[0], at, fitted) - finest[1]).max() <= _FOLLOWS_WITHIN * tolerance:
            return at, fitted
        count *= 4
    return finest


def _add_stretch(
    at: Floats,
    times: Floats,
    period: float,
    tolerance: float,
    knots: dict[float, float],
    stretches: list[tuple[int, int]],
) -> None:
    """Samples whose time the stretch before has already covered are repeats, and are left out."""
    due = knots[stretches[-1][1] - 1] + period / 2 if stretches else -np.inf
    repeats = int(np.ceil(max(due - times[0], 0) / period))
    if repeats > _MOST_REPEATS + tolerance / period or np.any(np.diff(times) < 0):
        raise InputError("the timestamps do not increase", place=f"sample {int(at[0])}", remedy=_REMEDY)
    first = at[0] + repeats
    if first < at[-1]:
        knots[first] = float(np.interp(first, at, times))
        knots.update(zip(at[at > first].tolist(), times[at > first].tolist(), strict=True))
        stretches.append((int(first), int(at[-1]) + 1))


def _lines(
    samples: Ints, offsets: Floats, tolerance: float, count: int, guide: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Knots at the stretch's ends and in the middle of each block, where a line through the block passes."""
    lines = []
    for block in np.array_split(np.arange(len(samples)), count):
        usual = np.interp(samples[block], *guide) if guide else np.quantile(offsets[block], 0.5, method="lower")
        good = block[np.abs(offsets[block] - usual) <= tolerance]
        middle, level = samples[good].mean(), offsets[good].mean()
        along = samples[good] - middle
        lines.append((middle, level, along @ (offsets[good] - level) / max(along @ along, 1)))
    ends = [
        (end, level + slope * (end - middle))
        for end, (middle, level, slope) in ((samples[0], lines[0]), (samples[-1], lines[-1]))
    ]
    at, fitted = np.array([ends[0], *(line[:2] for line in lines), ends[1]]).T
    return at, fitted

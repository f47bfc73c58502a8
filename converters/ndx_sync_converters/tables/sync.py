"""A log's own clock against the session's, from the sync pulses that both recorded."""

from dataclasses import dataclass

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats, Ints

_FEWEST = 3
_LARGEST_DRIFT = 0.002
# Seconds. A behaviour computer stamps a pulse up to a frame or two late.
_LARGEST_ERROR, _LARGEST_RESIDUAL = 0.05, 0.015
_LEAST_SHARE, _LONGEST_RUN = 0.7, 4
_NEIGHBOURS, _ANCHORS, _TRIED = 16, 5, 12
_REMEDY = "Check the `event` and `column` of `clock`, the table's `time_unit`, and that the log is of this session."


@dataclass(frozen=True, eq=False)
class ClockFit:
    """``rows`` are the log's pulses that have a partner, ``partners`` those, and ``errors`` how far apart they stay."""

    start: float
    offset: float
    drift: float
    rows: Ints
    partners: Ints
    errors: Floats

    def __call__(self, seconds: Floats) -> Floats:
        return np.asarray(seconds + self.offset + self.drift * (seconds - self.start))

    @property
    def residual(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def fit_clock(logged: Floats, recorded: Floats) -> tuple[ClockFit, bool]:
    """Both are sorted seconds. Also says whether another pairing, as of evenly spaced pulses, fits almost as well."""
    if min(len(logged), len(recorded)) < _FEWEST:
        cause = f"{len(logged)} logged and {len(recorded)} recorded sync pulses are too few to fit a clock"
        raise InputError(cause, remedy=_REMEDY)
    tolerance = min(_LARGEST_ERROR, 0.15 * float(np.median(np.diff(recorded))))
    fits = [
        _grown(logged, recorded, row, partner, tolerance) for row, partner in _likely_pairs(logged, recorded, tolerance)
    ]
    best = max(fits, key=lambda fit: len(fit.rows))
    rival = max((len(fit.rows) for fit in fits if np.abs(fit(logged) - best(logged)).min() > 2 * tolerance), default=0)
    _require_good(best, logged, recorded)
    if rival == len(best.rows):
        raise InputError(
            f"the {len(logged)} logged and {len(recorded)} recorded sync pulses can be paired in several ways",
            remedy="Evenly spaced pulses need the same first and last one on both sides. Use an event with uneven "
            "spacing.",
        )
    return best, rival >= 0.9 * len(best.rows)


def _nearest(times: Floats, among: Floats) -> Ints:
    after = np.clip(np.searchsorted(among, times), 1, len(among) - 1)
    return np.asarray(after - (times - among[after - 1] < among[after] - times))


def _likely_pairs(logged: Floats, recorded: Floats, tolerance: float) -> list[tuple[int, int]]:
    """For a few logged pulses, the recorded ones whose neighbours are spaced alike; and those at the same count."""
    pairs, extra = [], len(recorded) - len(logged)
    for row in np.unique(np.linspace(0, len(logged) - 1, _ANCHORS).astype(int)).tolist():
        first = max(min(row - _NEIGHBOURS // 2, len(logged) - _NEIGHBOURS), 0)
        apart = logged[first : first + _NEIGHBOURS] - logged[row]
        expected = recorded[:, None] + apart
        errors = np.abs(recorded[_nearest(expected, recorded)] - expected)
        scores = (np.maximum(1 - errors / (tolerance + _LARGEST_DRIFT * np.abs(apart)), 0) > 0).sum(axis=1)
        counts = np.arange(len(recorded)) - row
        order = np.lexsort((np.minimum(np.abs(counts), np.abs(counts - extra)), -scores))
        pairs += [(row, partner) for partner in order[:_TRIED].tolist()]
    return pairs


def _grown(logged: Floats, recorded: Floats, row: int, partner: int, tolerance: float) -> ClockFit:
    """From one pair outward, as the drift becomes known."""
    start, one = float(logged[row]), np.array([row])
    fit = ClockFit(start, float(recorded[partner]) - start, 0.0, one, np.array([partner]), np.zeros(1))
    apart, reach = np.abs(logged - start), 2
    while True:
        known = max(float(np.ptp(logged[fit.rows])), 1e-9)
        allowed = tolerance + np.minimum(_LARGEST_DRIFT, tolerance / known) * apart * (reach < 2 * len(logged))
        partners = _nearest(fit(logged), recorded)
        errors = np.abs(recorded[partners] - fit(logged))
        rows = np.flatnonzero((np.abs(np.arange(len(logged)) - row) <= reach) & (errors <= allowed))
        rows = rows[np.argsort(errors[rows], kind="stable")]
        rows = np.sort(rows[np.unique(partners[rows], return_index=True)[1]])
        if len(rows) > 1:
            along, lags = logged[rows] - start, recorded[partners[rows]] - logged[rows]
            drift = float(np.clip(np.polyfit(along, lags, 1)[0], -_LARGEST_DRIFT, _LARGEST_DRIFT))
            offset = float(np.mean(lags - drift * along))
            fit = ClockFit(start, offset, drift, rows, partners[rows], lags - offset - drift * along)
        if reach >= 2 * len(logged):
            return fit
        reach *= 2


def _require_good(fit: ClockFit, logged: Floats, recorded: Floats) -> None:
    """Pulses may be missing on either side. Where both have some and they do not meet, a clock has jumped."""
    edges = np.r_[-1, fit.rows, len(logged)], np.r_[-1, fit.partners, len(recorded)]
    longest = int(np.minimum(*(np.diff(own) - 1 for own in edges)).max())
    if len(fit.rows) < max(_FEWEST, _LEAST_SHARE * min(len(logged), len(recorded))):
        cause = f"only {len(fit.rows)} of {len(logged)} logged sync pulses meet one of the {len(recorded)} recorded"
    elif longest >= _LONGEST_RUN:
        cause = f"{longest} sync pulses in a row meet no recorded one, as when a clock jumps"
    elif fit.residual > _LARGEST_RESIDUAL:
        cause = f"the sync pulses stay {fit.residual * 1e3:.0f} ms (root mean square) from the recorded ones"
    else:
        return
    raise InputError(f"its clock cannot be fitted: {cause}", remedy=_REMEDY)

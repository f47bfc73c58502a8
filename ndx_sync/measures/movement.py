"""Speed from a tracked position."""

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.support.arrays import Floats

_SMOOTHING_SECONDS = 0.25


def smoothed_speed(times: Floats, position: Floats) -> Floats:
    """The speed of a line fitted around each frame of ``position`` (time, dimension); NaN where the frame is lost.

    The speed between frames would not do: jitter of 3 mm at 25 Hz has a speed of 0.1 m/s.
    """
    known = np.asarray(np.isfinite(position).all(axis=1))
    place = np.ascontiguousarray(np.where(known, position.T, 0))
    reach = int(np.clip(3 * _SMOOTHING_SECONDS / np.median(np.diff(times)), 1, 400))
    total, (lag, lag_squared) = known.astype(np.float64), np.zeros((2, len(times)))
    moved, product = np.zeros((2, *place.shape))
    for shift in range(1, reach + 1):
        earlier, later = slice(None, -shift), slice(shift, None)
        apart, step = times[later] - times[earlier], place[:, later] - place[:, earlier]
        weight = (known[earlier] & known[later]) * np.exp(-0.5 * (apart / _SMOOTHING_SECONDS) ** 2)
        moment = weight * apart
        # Two frames give each other the same terms, but for the sign of the odd ones.
        for sums, terms in ((total, weight), (lag_squared, moment * apart), (product, moment * step)):
            sums[..., earlier] += terms
            sums[..., later] += terms
        for sums, terms in ((lag, moment), (moved, weight * step)):
            sums[..., earlier] += terms
            sums[..., later] -= terms
    velocity = ratio(total * product - lag * moved, total * lag_squared - lag**2)
    return np.where(known, np.linalg.norm(velocity, axis=0), np.nan)

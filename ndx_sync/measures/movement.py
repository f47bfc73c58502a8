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
    place = np.where(known[:, None], position, 0)
    reach = int(np.clip(3 * _SMOOTHING_SECONDS / np.median(np.diff(times)), 1, 400))
    total, lag, lag_squared = np.zeros((3, len(times), 1))
    moved, product = np.zeros((2, *place.shape))
    for shift in range(-reach, reach + 1):
        other = np.clip(np.arange(len(times)) + shift, 0, len(times) - 1)
        apart = (times[other] - times)[:, None]
        counts = known[other] & (other - np.arange(len(times)) == shift)
        weight = counts[:, None] * np.exp(-0.5 * (apart / _SMOOTHING_SECONDS) ** 2)
        total += weight
        lag += weight * apart
        lag_squared += weight * apart**2
        moved += weight * (place[other] - place)
        product += weight * apart * (place[other] - place)
    velocity = ratio(total * product - lag * moved, total * lag_squared - lag**2)
    return np.where(known, np.linalg.norm(velocity, axis=1), np.nan)

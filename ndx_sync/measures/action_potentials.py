"""Finding action potentials in a membrane potential, by their shape and not by their height."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support.arrays import Floats, Ints

_RISE_SECONDS = 0.002
_FALL_SECONDS = 0.005
_APART_SECONDS = 0.001
_BLOCK = 1 << 20


def find_action_potentials(
    volts: ArrayLike, rate: float, *, rise: float = 0.015, fall: float = 0.008, lowest_peak: float = -0.030
) -> Ints:
    """The index of each action potential's highest sample in an unbroken trace of ``volts`` (sample,) at ``rate`` Hz.

    That is a sample which is the highest within 1 ms, lies ``rise`` volts above the lowest of the 2 ms before it and
    ``fall`` volts above the lowest of the 5 ms after it, and reaches ``lowest_peak`` volts.
    """
    trace = np.asarray(volts)
    before, after, apart = (max(2, round(s * rate)) for s in (_RISE_SECONDS, _FALL_SECONDS, _APART_SECONDS))
    high = np.flatnonzero(trace[1:-1] >= lowest_peak) + 1
    peaks = high[(trace[high] > trace[high - 1]) & (trace[high] >= trace[high + 1])]
    found = [peaks[:0]]
    for part in np.array_split(peaks, len(peaks) // 20_000 + 1):

        def around(first: int, stop: int, centres: Ints) -> Floats:
            return np.asarray(trace[np.clip(centres[:, None] + np.arange(first, stop), 0, len(trace) - 1)])

        steep = part[trace[part] - around(-before, 0, part).min(axis=1) >= rise]
        highest = (trace[steep] > around(-apart, 0, steep).max(axis=1)) & (
            trace[steep] >= around(1, apart + 1, steep).max(axis=1)
        )
        found.append(steep[highest & (trace[steep] - around(1, after + 1, steep).min(axis=1) >= fall)])
    return np.concatenate(found)


def find_in_blocks(read: Callable[[int, int], Floats], first: int, stop: int, rate: float, **criteria: float) -> Ints:
    """The same over samples [first, stop) of a trace too long for memory."""
    margin = round(2 * _FALL_SECONDS * rate) + 4
    found: list[Ints] = [np.empty(0, np.int64)]
    for start in range(first, stop, _BLOCK):
        low = max(start - margin, first)
        peaks = low + find_action_potentials(read(low, min(start + _BLOCK + margin, stop)), rate, **criteria)
        found.append(peaks[(peaks >= start) & (peaks < start + _BLOCK)])
    return np.concatenate(found)

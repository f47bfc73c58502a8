"""Cosines and sines in single precision. Taylor's series vectorise, which the library's functions do not."""

import math

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array

_SINE = np.array([(-1) ** power / math.factorial(2 * power + 1) for power in range(7)], np.float32)
_COSINE = np.array([(-1) ** power / math.factorial(2 * power) for power in range(7)], np.float32)


@compiled
def _on_the_circle(cycles: float) -> tuple[np.float32, np.float32]:
    """From the series of half the angle. Whole cycles are taken off in double precision."""
    x, sine, cosine = np.float32(cycles - np.floor(cycles + 0.5)) * np.float32(np.pi), np.float32(0), np.float32(0)
    for power in range(6, -1, -1):
        sine, cosine = sine * x * x + _SINE[power], cosine * x * x + _COSINE[power]
    sine *= x
    return cosine * cosine - sine * sine, np.float32(2) * sine * cosine


@compiled
def fill_carriers(times: Array, lines: Array, carriers: Array) -> None:
    """Each line's cosine and sine."""
    for line in range(len(lines)):
        cosines, sines = carriers[2 * line], carriers[2 * line + 1]
        for sample in range(len(times)):
            cosines[sample], sines[sample] = _on_the_circle(lines[line] * times[sample])


@compiled
def fill_turn(seconds: float, frequencies: Array, turn: Array) -> None:
    for f in range(len(frequencies)):
        turn[0, f], turn[1, f] = _on_the_circle(seconds * frequencies[f])


@compiled
def fill_turns(cycles: Array, turns: Array) -> None:
    for spike in range(len(cycles)):
        own, cosines, sines = cycles[spike], turns[spike, 0], turns[spike, 1]
        for f in range(len(own)):
            cosines[f], sines[f] = _on_the_circle(own[f])

"""The compiled inner loops of fitting mains hum. Loaded on first use, as Numba is slow to import."""

import math

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array

_SINE = np.array([(-1) ** power / math.factorial(2 * power + 1) for power in range(7)], np.float32)
_COSINE = np.array([(-1) ** power / math.factorial(2 * power) for power in range(7)], np.float32)


@compiled
def sum_at_knots(values: Array, carriers: Array, starts: Array, fractions: Array, sums: Array) -> None:
    """Add values[channel, sample] times each carrier to sums[knot, channel, carrier], shared between two knots."""
    for knot in range(len(starts) - 1):
        first, stop = starts[knot], starts[knot + 1]
        along = fractions[first:stop]
        for channel in range(len(values)):
            row = values[channel, first:stop]
            for carrier in range(len(carriers)):
                wave = carriers[carrier, first:stop]
                whole = later = np.float32(0)
                for sample in range(len(row)):
                    product = row[sample] * wave[sample]
                    whole += product
                    later += product * along[sample]
                sums[knot, channel, carrier] += whole - later
                sums[knot + 1, channel, carrier] += later


@compiled
def subtract_between_knots(values: Array, carriers: Array, starts: Array, fractions: Array, amplitudes: Array) -> None:
    """Take each carrier off the values, at amplitudes[knot, channel, carrier] joined by straight lines."""
    for knot in range(len(starts) - 1):
        first, stop = starts[knot], starts[knot + 1]
        along = fractions[first:stop]
        for channel in range(len(values)):
            row = values[channel, first:stop]
            for carrier in range(len(carriers)):
                wave, size = carriers[carrier, first:stop], amplitudes[knot, channel, carrier]
                change = amplitudes[knot + 1, channel, carrier] - size
                for sample in range(len(row)):
                    row[sample] -= (size + change * along[sample]) * wave[sample]


@compiled
def fill_carriers(times: Array, lines: Array, carriers: Array) -> None:
    """Each line's cosine and sine. Taylor's series of half the angle vectorise, which the library's functions do
    not."""
    for line in range(len(lines)):
        cosines, sines = carriers[2 * line], carriers[2 * line + 1]
        for sample in range(len(times)):
            turns = lines[line] * times[sample]
            x = np.float32((turns - np.floor(turns + 0.5)) * np.pi)
            sine = cosine = np.float32(0)
            for power in range(6, -1, -1):
                sine, cosine = sine * x * x + _SINE[power], cosine * x * x + _COSINE[power]
            sine *= x
            cosines[sample], sines[sample] = cosine * cosine - sine * sine, np.float32(2) * sine * cosine

"""The compiled inner loops of fitting mains hum. Loaded on first use, as Numba is slow to import."""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array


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

"""The inner loop over pairs of channels. Loaded on first use, as Numba is slow to import."""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array


@compiled
def sum_cross_spectra(spectra: Array, power: Array, pairs: Array, partners: Array, sums: Array) -> None:
    """Add to sums[pair, term, frequency] the terms of channel a in each segment against b in its partner segment.

    ``spectra`` is (segment, channel, taper, part, frequency); a segment with no power on either channel is skipped.
    """
    n_segments, _, n_tapers, _, width = spectra.shape
    real, imaginary = np.empty(width, np.float32), np.empty(width, np.float32)
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(1e-36)
    for pair in range(len(pairs)):
        out = sums[pair]
        for segment in range(n_segments):
            a, b = spectra[segment, pairs[pair, 0]], spectra[partners[segment], pairs[pair, 1]]
            power_a, power_b = power[segment, pairs[pair, 0]], power[partners[segment], pairs[pair, 1]]
            for f in range(width):
                real[f] = imaginary[f] = zero
            for taper in range(n_tapers):
                a_real, a_imaginary, b_real, b_imaginary = a[taper, 0], a[taper, 1], b[taper, 0], b[taper, 1]
                for f in range(width):
                    real[f] += a_real[f] * b_real[f] + a_imaginary[f] * b_imaginary[f]
                    imaginary[f] += a_imaginary[f] * b_real[f] - a_real[f] * b_imaginary[f]
            count, sum_real, sum_q, sum_size, sum_squares = out[0], out[1], out[2], out[3], out[4]
            for f in range(width):
                sum_real[f] += real[f]
                sum_q[f] += imaginary[f]
                sum_size[f] += abs(imaginary[f])
                sum_squares[f] += imaginary[f] * imaginary[f]
            unit_real, unit_imaginary = out[5], out[6]
            for f in range(width):
                scale = one / np.sqrt(real[f] * real[f] + imaginary[f] * imaginary[f] + tiny)
                unit_real[f] += real[f] * scale
                unit_imaginary[f] += imaginary[f] * scale
            sum_a, sum_b = out[7], out[8]
            for f in range(width):
                both = one if (power_a[f] > zero) & (power_b[f] > zero) else zero
                count[f] += both
                sum_a[f] += both * power_a[f]
                sum_b[f] += both * power_b[f]

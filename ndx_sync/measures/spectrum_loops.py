"""The compiled loops of tapered spectra, with a frequency in each lane. Loaded on first use; they check no bounds."""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.measures.vectors import LANES, filled, load, load_one, store
from ndx_sync.support.arrays import Array


@compiled
def fold_windows(signal: Array, starts: Array, length: int, out: Array) -> None:
    """To out[0, window] the first half plus the second reversed, and to out[1, window] the difference.

    The centre's level is taken off, so that a flat signal gives exactly 0.
    """
    for window in range(len(starts)):
        first, last = np.uint64(starts[window]), np.uint64(starts[window] + length - 1)
        level = np.float32(2) * signal[first + np.uint64(length // 2)]
        for lag in range(np.uint64(out.shape[2])):
            before, after = signal[first + lag], signal[last - lag]
            out[0, window, lag] = before + after - level
            out[1, window, lag] = before - after


@compiled
def taper_spectra(plain: Array, taps: Array, spectra: Array) -> None:
    """From plain[part, window, whole and then half steps] to spectra[window, part, taper and frequency]."""
    (n_tapers, n_taps), (_, n_windows, n_columns) = taps.shape, plain.shape
    width, apart, last = spectra.shape[2] // n_tapers, n_windows * n_columns, n_tapers - 1
    for window in range(n_windows):
        for start in range(0, width, LANES):
            frequency = min(start, width - LANES)
            centre = window * n_columns + n_taps // 2 + frequency
            for first in range(0, n_tapers, 4):
                # Four tapers, even and odd in turn, share each load.
                a, b, c, d = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
                a_real = b_real = c_real = d_real = a_imaginary = b_imaginary = c_imaginary = d_imaginary = filled(0)
                for step in range(n_taps):
                    above = centre + (step & 1) * (n_columns >> 1) + (step >> 1)
                    a_tap, b_tap = load_one(taps, a * n_taps + step), load_one(taps, b * n_taps + step)
                    c_tap, d_tap = load_one(taps, c * n_taps + step), load_one(taps, d * n_taps + step)
                    low, high = load(plain, above - step), load(plain, above)
                    a_real += (low + high) * a_tap
                    b_real += (low - high) * b_tap
                    c_real += (low + high) * c_tap
                    d_real += (low - high) * d_tap
                    low, high = load(plain, apart + above - step), load(plain, apart + above)
                    a_imaginary += (low + high) * a_tap
                    b_imaginary += (low - high) * b_tap
                    c_imaginary += (low + high) * c_tap
                    d_imaginary += (low - high) * d_tap
                found = ((a_real, a_imaginary), (b_real, b_imaginary), (c_real, c_imaginary), (d_real, d_imaginary))
                for own in range(min(4, n_tapers - first)):
                    place = (2 * window * n_tapers + first + own) * width + frequency
                    store(spectra, place, found[own][0])
                    store(spectra, place + n_tapers * width, found[own][1])


@compiled
def take_off_mean(spectra: Array, channels: Array, known: Array, mean: Array) -> None:
    """From spectra[window, channel, part and taper, frequency], the mean of those ``channels`` that have a spectrum.

    ``known`` has room for (channel and one more, frequency), and ``mean`` for one channel's spectrum.
    """
    n_windows, _, n_rows, width = spectra.shape
    zero, one, count = np.float32(0), np.float32(1), known[len(channels)]
    for window in range(n_windows):
        for row in range(n_rows):
            for f in range(width):
                mean[row, f] = count[f] = zero
        for place in range(len(channels)):
            own, has = spectra[window, channels[place]], known[place]
            for f in range(width):
                has[f] = zero
            for row in range(n_rows):
                for f in range(width):
                    mean[row, f] += own[row, f]
                    has[f] = one if own[row, f] != 0 else has[f]
            for f in range(width):
                count[f] += has[f]
        for row in range(n_rows):
            for f in range(width):
                mean[row, f] /= max(count[f], one)
        for place in range(len(channels)):
            own, has = spectra[window, channels[place]], known[place]
            for row in range(n_rows):
                for f in range(width):
                    own[row, f] -= has[f] * mean[row, f]

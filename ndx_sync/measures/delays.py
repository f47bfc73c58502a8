"""Delays between channels that are shorter than a sample or two: measuring them, and undoing them."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.support.arrays import Complexes, Floats, Ints

SHIFT_REACH = 12  # samples on either side from which a shifted sample is made
_SHIFT_TAPER = 8.0
_MEASURED_BAND = (0.02, 0.2)  # in cycles per sample: above slow waves, which truly travel, and below any filter's edge


def shifted(signal: Floats, delays: Sequence[float]) -> Floats:
    """Delay each channel of ``signal`` (channel, sample) by its share of a sample, by windowed-sinc interpolation.

    The result lacks SHIFT_REACH samples at either end. A sample that is not finite stays so, and does not spread.
    """
    lags = np.arange(-SHIFT_REACH, SHIFT_REACH + 1)
    out = signal[:, SHIFT_REACH:-SHIFT_REACH].copy()
    for row, (trace, delay) in enumerate(zip(signal, delays, strict=True)):
        is_finite = np.isfinite(trace)
        if delay and is_finite.any():
            distance = (lags - delay) / (SHIFT_REACH + 1)
            kernel = np.sinc(lags - delay) * np.i0(_SHIFT_TAPER * np.sqrt(1 - distance**2))
            samples = np.arange(len(trace))
            whole = trace if is_finite.all() else np.interp(samples, samples[is_finite], trace[is_finite])
            moved = np.convolve(whole, (kernel / kernel.sum()).astype(signal.dtype), "valid")
            out[row] = np.where(is_finite[SHIFT_REACH:-SHIFT_REACH], moved, out[row])
    return out


def fit_delay(coherency: Complexes, frequencies: Floats, counts: Ints | int) -> tuple[Floats, Floats]:
    """Fit a pure delay to each ``coherency`` (..., frequency), which was averaged over ``counts`` segments.

    Returns the delay, positive when the first signal leads and in the inverse unit of the frequencies; and its
    weight, which is one over its variance.
    """
    known = np.nan_to_num(coherency)
    squared = np.minimum(np.abs(known) ** 2, 0.999)
    # Unrelated signals have a squared coherence near 1 / counts, and no phase to speak of.
    weights = 2 * counts * np.maximum(squared - 3 / np.maximum(counts, 1), 0) / (1 - squared)
    # Channels of opposite polarity are half a cycle apart at no delay.
    phases = np.angle(known * np.where((weights * known.real).sum(axis=-1, keepdims=True) < 0, -1, 1))
    angular = 2 * np.pi * frequencies
    weight = np.maximum(weights @ angular**2, 1e-300)
    return (weights * phases) @ angular / weight, weight


def measure_delays(windows: Floats) -> tuple[Floats, Floats]:
    """By how many samples each channel of ``windows`` (window, channel, sample) leads the one before, and the weight
    of each of those delays."""
    changes = np.nan_to_num(np.diff(windows).astype(np.float64), posinf=0, neginf=0)
    frequencies = np.fft.rfftfreq(changes.shape[-1])
    band = (frequencies > _MEASURED_BAND[0]) & (frequencies < _MEASURED_BAND[1])
    spectra = np.fft.rfft(changes * np.hanning(changes.shape[-1]))[..., band]
    sizes = np.sqrt(np.maximum((np.abs(spectra) ** 2).sum(axis=0), 1e-150))
    coherency = (spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=0) / (sizes[1:] * sizes[:-1])
    delays, weights = fit_delay(coherency, frequencies[band], len(windows))
    return delays, weights / 2  # neighbouring frequencies of a Hann window are not independent

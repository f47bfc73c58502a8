"""Zero-phase Butterworth filtering and the analytic signal, of a whole array or of one block of a long stretch."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Complexes, Floats

Read = Callable[[int, int], Floats]

_SETTLED = 1e-8  # what is left of a block's edge at the end of its margin
_HILBERT_CYCLES = 8  # half the transformer's length, in cycles of the band's distance from 0 Hz or Nyquist
_HILBERT_BETA = 14


class BandPass:
    """A filter whose output for samples [first, stop) is that of filtering their whole unbroken ``stretch``.

    ``read(first, stop)`` returns samples along its last axis; it is asked for margins, but never beyond the stretch.
    """

    def __init__(self, rate: float, band: tuple[float, float], order: int = 4) -> None:
        from scipy import signal

        low, high = band
        if not 0 < low < high < rate / 2:
            raise InputError(
                f"the band {low:g} to {high:g} Hz does not lie between 0 and the Nyquist frequency, {rate / 2:g} Hz",
                remedy="Give the lower edge first, and both within that range.",
            )
        zeros, poles, gain = signal.butter(order, band, btype="bandpass", fs=rate, output="zpk")
        if np.abs(poles).max() > 1 - 1e-9:
            raise InputError(
                f"a filter of {low:g} to {high:g} Hz would never settle",
                place="band",
                remedy="Widen the band, or move it away from 0 and from half the sampling rate.",
            )
        self._sections = signal.zpk2sos(zeros, poles, gain)
        self.margin = math.ceil(math.log(_SETTLED) / math.log(np.abs(poles).max()))
        self._hilbert_half = math.ceil(_HILBERT_CYCLES * rate / min(low, rate / 2 - high))
        self.analytic_margin = self.margin + self._hilbert_half

    def filtered(self, read: Read, first: int, stop: int, stretch: tuple[int, int]) -> Floats:
        from scipy.signal import sosfiltfilt

        low, high = max(first - self.margin, stretch[0]), min(stop + self.margin, stretch[1])
        samples = np.asarray(read(low, high), dtype=np.float64)
        padding = min(3 * (2 * len(self._sections) + 1), high - low - 1)  # SciPy's default, where it fits
        # Without its level a flat signal filters to exactly 0, and so has no phase.
        filtered: Floats = sosfiltfilt(self._sections, samples - samples[..., :1], padlen=padding)
        return filtered[..., first - low : stop - low]

    def analytic(self, read: Read, first: int, stop: int, stretch: tuple[int, int]) -> Complexes:
        from scipy.signal import fftconvolve

        # The ideal transformer decays as 1 / lag, so no margin would do. A tapered one is as exact within the band.
        half = min(self._hilbert_half, stretch[1] - stretch[0])
        lags = np.arange(-half, half + 1)
        taper = np.i0(_HILBERT_BETA * np.sqrt(1 - (lags / self._hilbert_half) ** 2)) / np.i0(_HILBERT_BETA)
        kernel = np.divide(2 * taper, np.pi * lags, out=np.zeros(len(lags)), where=lags % 2 == 1)
        low, high = max(first - half, stretch[0]), min(stop + half, stretch[1])
        real = self.filtered(read, low, high, stretch)
        imaginary = fftconvolve(real, kernel.reshape((1,) * (real.ndim - 1) + (-1,)), axes=-1)
        analytic: Complexes = (
            real[..., first - low : stop - low] + 1j * imaginary[..., half + first - low : half + stop - low]
        )
        return analytic


def unbroken(signal: ArrayLike) -> Floats:
    """The signal as an array, which must have samples along its last axis and no gap."""
    samples = np.asarray(signal, dtype=np.float64)
    if not samples.ndim or not samples.size or not np.isfinite(samples).all():
        raise InputError(
            "the signal is empty, or holds NaN or infinite samples", remedy="Pass each unbroken stretch by itself."
        )
    return samples


def band_pass(signal: ArrayLike, rate: float, band: tuple[float, float], *, order: int = 4) -> Floats:
    """``signal`` (..., sample) through a Butterworth band-pass, forward and backward, in its own shape and unit.

    ``rate`` and ``band`` are in Hz. The filter has ``2 * order`` poles, as second-order sections.
    """
    samples = unbroken(signal)
    whole = (0, samples.shape[-1])
    return BandPass(rate, band, order).filtered(lambda first, stop: samples[..., first:stop], *whole, whole)


def analytic_signal(signal: ArrayLike, rate: float, band: tuple[float, float], *, order: int = 4) -> Complexes:
    """``band_pass`` plus i times its Hilbert transform. The angle is 0 at a peak; the modulus is the envelope."""
    samples = unbroken(signal)
    whole = (0, samples.shape[-1])
    return BandPass(rate, band, order).analytic(lambda first, stop: samples[..., first:stop], *whole, whole)

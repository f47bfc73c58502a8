"""The Lomb-Scargle periodogram of evenly sampled segments with gaps."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Bools, Complexes, Floats

_FINE_STEPS = 128


class Periodogram:
    """One basis for all segments of a length. Sums over a run of samples are geometric series of its two ends."""

    def __init__(self, length: int, rate: float, frequencies: Floats) -> None:
        self._rate, self._step = rate, 2 * np.pi * frequencies / rate
        # The wave half a sample before each sample, as coarse turns times fine ones: few sines to take.
        coarse = np.exp(1j * np.outer(np.arange(0, length + 1, _FINE_STEPS) - length / 2, self._step))
        fine = np.exp(1j * np.outer(np.arange(_FINE_STEPS), self._step))
        self._at_edges = (coarse[:, None] * fine).reshape(-1, len(frequencies))
        # About the centre, cosines see only a segment's even part and sines its odd part: half the work.
        self._half = length // 2
        wave = self._at_edges[: self._half] * np.exp(0.5j * self._step)
        self._cosine, self._sine = wave.real.copy(), wave.imag.copy()

    def __call__(self, segments: Floats, kept: Bools) -> Floats:
        count = np.count_nonzero(kept, axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            values = np.where(kept, segments, 0.0)
            np.subtract(values, values.sum(axis=1, keepdims=True) / count, out=values, where=kept)
            early, late = values[:, : self._half], values[:, : -self._half - 1 : -1]
            middle = values[:, self._half : values.shape[1] - self._half].sum(axis=1, keepdims=True)
            with_cosine, with_sine = (early + late) @ self._cosine + middle, (early - late) @ self._sine
            once, twice = self._wave_sums(kept)
            c, s = once.real, once.imag
            cc, ss = (count + twice.real) / 2 - c * c / count, (count - twice.real) / 2 - s * s / count
            cs = twice.imag / 2 - c * s / count
            drop = (ss * with_cosine**2 - 2 * cs * with_cosine * with_sine + cc * with_sine**2) / (cc * ss - cs**2)
        return np.where(count > 3, drop / self._rate, np.nan)

    def _wave_sums(self, kept: Bools) -> tuple[Complexes, Complexes]:
        """Of the complex wave and of its square, over each segment's kept samples."""
        borders = np.diff(kept, axis=1, prepend=False, append=False)
        rows, edges = np.divmod(np.flatnonzero(borders), borders.shape[1])
        first, stop = self._at_edges[edges[::2]], self._at_edges[edges[1::2]]
        sums = np.zeros((2, len(kept), len(self._step)), np.complex128)
        owners, starts = np.unique(rows[::2], return_index=True)
        if len(owners):
            sums[:, owners] = np.add.reduceat([stop - first, stop**2 - first**2], starts, axis=1)
        return sums[0] / (2j * np.sin(self._step / 2)), sums[1] / (2j * np.sin(self._step))


def lomb_scargle(segments: ArrayLike, rate: float, frequencies: ArrayLike) -> Floats:
    """The spectrum of ``segments`` (segment, sample) at ``rate`` Hz, with NaN for gaps, at ``frequencies`` (Hz).

    An offset is fitted with each sinusoid, and nothing is interpolated (Lomb 1976; Scargle 1982). The value is the drop
    in the sum of squared residuals over the rate, which without gaps is the usual periodogram at Fourier frequencies.

    Returns the one-sided density as (segment, frequency), in the segments' unit squared per hertz.
    """
    data, asked = (
        np.atleast_2d(np.asarray(segments, dtype=np.float64)),
        np.atleast_1d(np.asarray(frequencies, dtype=float)),
    )
    if data.ndim != 2 or not np.all((asked > 0) & (asked < rate / 2)):
        raise InputError(
            "the segments or the frequencies do not fit",
            remedy=f"Give (segment, sample), and frequencies between 0 and {rate / 2:g} Hz.",
        )
    return Periodogram(data.shape[1], rate, asked)(data, np.isfinite(data))

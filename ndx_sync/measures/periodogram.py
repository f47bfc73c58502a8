"""The Lomb-Scargle periodogram of evenly sampled segments with gaps."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Bools, Floats


class Periodogram:
    """One basis for all segments of a length. A gap costs two look-ups in its running sums, however long it is."""

    def __init__(self, length: int, rate: float, frequencies: Floats) -> None:
        self._rate, self._width = rate, len(frequencies)
        angles = np.outer(np.arange(length) - (length - 1) / 2, 2 * np.pi * frequencies / rate)
        cosine, sine = np.cos(angles), np.sin(angles)
        # About the centre, cosines see only a segment's even part and sines its odd part: half the work.
        self._half = length // 2
        self._cosine, self._sine = cosine[: self._half].copy(), sine[: self._half].copy()
        self._running = np.zeros((length + 1, 4, len(frequencies)))
        for term, values in enumerate((cosine, sine, cosine * cosine, cosine * sine)):
            np.cumsum(values, axis=0, out=self._running[1:, term])

    def __call__(self, segments: Floats, kept: Bools) -> Floats:
        count = kept.sum(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            values = np.where(kept, segments, 0.0)
            np.subtract(values, values.sum(axis=1, keepdims=True) / count, out=values, where=kept)
            early, late = values[:, : self._half], values[:, : -self._half - 1 : -1]
            with_cosine = (early + late) @ self._cosine + values[:, self._half : values.shape[1] - self._half].sum(
                axis=1, keepdims=True
            )
            with_sine = (early - late) @ self._sine
            rows, edges = (
                part.reshape(-1, 2) for part in np.nonzero(np.diff(kept, axis=1, prepend=False, append=False))
            )
            sums = np.zeros((len(kept), 4, self._width))
            owners, firsts = np.unique(rows[:, 0], return_index=True)
            if len(owners):
                sums[owners] = np.add.reduceat(self._running[edges[:, 1]] - self._running[edges[:, 0]], firsts)
            c, s, cc, cs = np.moveaxis(sums, 1, 0)
            cc, ss, cs = cc - c * c / count, count - cc - s * s / count, cs - c * s / count
            drop = (ss * with_cosine**2 - 2 * cs * with_cosine * with_sine + cc * with_sine**2) / (cc * ss - cs**2)
        return np.where(count > 3, drop / self._rate, np.nan)


def lomb_scargle(segments: ArrayLike, rate: float, frequencies: ArrayLike) -> Floats:
    """The one-sided density (segment, frequency), in unit^2/Hz, of ``segments`` (segment, sample) with NaN for gaps.

    An offset is fitted with each sinusoid, and nothing is interpolated. The value is the drop in the sum of squared
    residuals over the rate, which without gaps is the usual periodogram at Fourier frequencies.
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

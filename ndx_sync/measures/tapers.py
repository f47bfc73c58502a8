"""Tapered Fourier kernels, scaled so that a squared magnitude is a one-sided density."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.factoring import Factors, factors_of
from ndx_sync.support.arrays import Array, Floats, Ints

_MORLET_SIGMAS = 3.5
_IN_THE_CACHE = 1 << 17


@dataclass(frozen=True, eq=False)
class Kernels:
    """For some frequencies (``columns`` of the whole axis): tapers (taper, frequency, sample), centred and padded.

    ``lengths`` are the samples that each frequency really uses. Phase 0 is at the window's centre.
    """

    rate: float
    frequencies: Floats
    columns: Ints
    lengths: Ints
    tapers: Floats

    @property
    def length(self) -> int:
        return int(self.tapers.shape[-1])

    @cached_property
    def _factors(self) -> Factors:
        tapers = self.tapers / np.linalg.norm(self.tapers, axis=-1, keepdims=True) * np.sqrt(2 / self.rate)
        return factors_of(tapers, self.frequencies / self.rate, self.lengths)

    def apply(self, signal: Array, firsts: Ints) -> Array:
        """Of the windows of ``signal`` (channel, sample) that begin at ``firsts``.

        As (window, channel, real or imaginary, taper, frequency), in single precision. The spectra of odd tapers are
        turned by a quarter cycle, which changes no power or cross-spectrum and makes every real part's kernel even.
        """
        from ndx_sync.measures.spectrum_loops import fold_windows, taper_spectra

        if len(firsts) and not 0 <= firsts.min() <= firsts.max() <= signal.shape[1] - self.length:
            raise IndexError("a window reaches beyond the signal")
        flat = np.ascontiguousarray(signal, np.float32).ravel()
        starts = np.add.outer(firsts.astype(np.int64), np.arange(len(signal)) * signal.shape[1]).ravel()
        spectra = np.empty((len(starts), 2, len(self.tapers) * len(self.frequencies)), np.float32)
        step = max(_IN_THE_CACHE // self.length, 64)
        factors = self._factors
        room = np.empty((2, min(step, len(starts)), factors.n_samples), np.float32)
        for rows in (slice(first, first + step) for first in range(0, len(starts), step)):
            fold_windows(flat, starts[rows], self.length, room)
            folded = room[:, : len(starts[rows])]
            if factors.taps is None:
                factors.products(folded, spectra[rows].swapaxes(0, 1))
            else:
                taper_spectra(factors.products(folded, None), factors.taps, spectra[rows])
        return spectra.reshape(len(firsts), len(signal), 2, len(self.tapers), len(self.frequencies))


def fixed_window(rate: float, frequencies: Floats, seconds: float, smoothing: float | None) -> list[Kernels]:
    """Slepian tapers that smooth over plus and minus ``smoothing`` Hz, as FieldTrip counts them; None is one Hann."""

    length = int(seconds * rate + 0.5)
    product = (smoothing or 0) * length / rate
    count = int(2 * product + 0.5) - 1
    if length < 4 or (smoothing is not None and not (count >= 1 and product < length / 2)):
        raise InputError(
            f"no taper fits {seconds:g} s with a smoothing of {smoothing} Hz",
            remedy=f"Give a smoothing of at least {1 / seconds:.3g} Hz, or a longer segment.",
        )
    tapers = np.hanning(length + 2)[None, 1:-1] if smoothing is None else slepians(length, product, count)
    return [Kernels(rate, frequencies, np.arange(len(frequencies)), np.full(len(frequencies), length), tapers[:, None])]


def slepians(length: int, product: float, count: int) -> Floats:
    """As (taper, sample), from Slepian's tridiagonal matrix. SciPy's own would take a second to import."""
    from scipy.linalg import eigh_tridiagonal

    steps = np.arange(length)
    diagonal = ((length - 1) / 2 - steps) ** 2 * np.cos(2 * np.pi * product / length)
    beside = steps[1:] * (length - steps[1:]) / 2
    tapers = eigh_tridiagonal(diagonal, beside, select="i", select_range=(length - count, length - 1))[1].T[::-1]
    # Each starts upward, so that series of different rates get the same signs.
    starts = np.argmax(tapers**2 > min(1 / length, (tapers**2).max(axis=1).min()) / 2, axis=1)
    return np.asarray(tapers * np.sign(tapers[np.arange(count), starts])[:, None])


def wavelets(rate: float, frequencies: Floats, cycles: float, shape: str) -> list[Kernels]:
    """Hann windows ``cycles`` long, or Morlet wavelets with a standard deviation of cycles / (2 pi f)."""
    seconds = cycles / frequencies * (1 if shape == "hann" else _MORLET_SIGMAS / np.pi)
    halves = np.maximum(np.floor(seconds * rate / 2 + 0.5).astype(np.int64), 1)
    octaves = np.floor(np.log2(halves.max() / halves))
    kernels = []
    for columns in (np.flatnonzero(octaves == octave) for octave in np.unique(octaves)):
        own = halves[columns, None]
        lags = np.arange(-own.max(), own.max() + 1)
        if shape == "hann":
            tapers = np.cos(np.pi * lags / (2 * own + 2)) ** 2
        else:
            tapers = np.exp(-0.5 * (2 * np.pi * frequencies[columns, None] * lags / rate / cycles) ** 2)
        kernels.append(
            Kernels(rate, frequencies[columns], columns, 2 * own[:, 0] + 1, (tapers * (np.abs(lags) <= own))[None])
        )
    return kernels


def fourier_frequencies(rate: float, seconds: float, band: Sequence[float]) -> Floats:
    """The multiples of a segment's resolution that lie nearest the band's edges, and all between."""
    length = max(int(seconds * rate + 0.5), 1)
    low, high = (int(edge * length / rate + 0.5) for edge in band)
    return np.arange(max(low, 1), min(high, (length - 1) // 2) + 1) * rate / length

"""Tapered Fourier kernels around a spike, and their products with a signal."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support.arrays import Array, Bools, Floats, Ints

Grid = Literal["exact", "fieldtrip"]


def round_half_up(values: ArrayLike) -> Ints:
    return np.asarray(np.floor(np.asarray(values) + 0.5), dtype=np.int64)


def _aligned_zeros(*shape: int) -> Array:
    """Float32 zeros on a cache line: vector loads that straddle two lines cost double."""
    size = math.prod(shape)
    buffer = np.zeros(size + 16, np.float32)
    offset = -buffer.ctypes.data % 64 // 4
    return buffer[offset : offset + size].reshape(shape)


@dataclass(frozen=True)
class WindowBank:
    """One window of ``2 * half + 1`` samples for each frequency. All frequencies are in Hz."""

    rate: float
    halves: Ints
    frequencies: Floats  # as reported
    carriers: Floats  # at which the kernels oscillate
    rotations: Floats  # at which a phase is carried from the window's centre to the spike
    beta: float | None  # of the Kaiser taper; None is Hann
    rounds_spikes: bool = False  # whether the spike is taken to lie on its nearest sample

    @classmethod
    def kaiser(cls, rate: float, frequencies: ArrayLike, cycles: float, beta: float, grid: Grid) -> WindowBank:
        asked = np.asarray(frequencies, dtype=np.float64)
        return cls._on_grid(rate, asked, round_half_up(cycles * rate / asked) // 2, beta, grid)

    @classmethod
    def hann(cls, rate: float, frequencies: ArrayLike, window: float, grid: Grid) -> WindowBank:
        asked = np.asarray(frequencies, dtype=np.float64)
        return cls._on_grid(rate, asked, round_half_up(np.full(len(asked), window * rate / 2)), None, grid)

    @classmethod
    def _on_grid(cls, rate: float, asked: Floats, halves: Ints, beta: float | None, grid: Grid) -> WindowBank:
        if grid == "exact":
            return cls(rate, halves, asked, asked, asked, beta)
        bins = round_half_up(asked * 2 * halves / rate)
        labels = bins * rate / np.maximum(2 * halves, 1)
        return cls(rate, halves, labels, bins * rate / (2 * halves + 1), labels, beta, rounds_spikes=beta is None)

    @property
    def reach(self) -> int:
        """How many samples from a spike a window can end, when it has moved inward from a border."""
        return 2 * int(self.halves.max()) + 2

    @cached_property
    def _kernels(self) -> Array:
        kernels = _aligned_zeros(len(self.halves), 2, -(-int(self.halves.max()) // 8) * 8)
        for kernel, half, carrier in zip(kernels, self.halves, self.carriers, strict=True):
            lags = np.arange(-half, half + 1)
            taper = np.hanning(len(lags) + 2)[1:-1] if self.beta is None else np.kaiser(len(lags), self.beta)
            wave = 2 / taper.sum() * taper * np.exp(-2j * np.pi * carrier * lags / self.rate)
            # Projecting a line off the kernel equals detrending every window.
            wave -= wave.mean()
            if self.beta is not None:
                wave -= lags * (lags @ wave) / (lags @ lags)
            kernel[:, :half] = wave.real[half + 1 :], wave.imag[half + 1 :]
        return kernels

    def apply(
        self, signal: Floats, positions: Floats, bounds: Ints, *, move: bool, columns: Ints, wanted: Bools, out: Array
    ) -> None:
        """Write the spectra of ``signal`` (channel, sample) into out[spike, columns, part, frequency].

        ``positions`` are fractional sample indices, and ``bounds`` (spike, 2) the samples [first, stop) that a
        spike's windows must stay within. A spike gets 0 where its window does not fit. Channels that are not
        ``wanted`` (spike, column) may be skipped.
        """
        from ndx_sync.measures import phase_loops

        halves = self.halves.astype(np.int32)
        # The compiled loop checks nothing, so no window may leave the signal.
        first, stop = np.clip(bounds, 0, signal.shape[1]).astype(np.int32).T[:, :, None]
        nearest = np.clip(round_half_up(positions)[:, None], first, stop - 1).astype(np.int32)
        centres = np.minimum(np.maximum(nearest, first + halves), stop - 1 - halves)
        fits = centres >= first + halves
        if not move:
            fits &= centres == nearest
        angles = (nearest - centres).astype(np.float32)
        if not self.rounds_spikes:
            angles += (positions[:, None] - nearest).astype(np.float32)
        angles *= (2 * np.pi * self.rotations / self.rate).astype(np.float32)
        turns = np.empty((2, *angles.shape), np.float32)
        np.cos(angles, out=turns[0])
        np.sin(angles, out=turns[1])
        turns *= fits
        centres[~fits] = -1
        lanes = 2 * phase_loops.TILE
        phase_loops.window_spectra(
            np.ascontiguousarray(signal, dtype=np.float32),
            columns,
            wanted,
            centres,
            halves,
            self._kernels,
            turns,
            _aligned_zeros(lanes, self._kernels.shape[2]),
            _aligned_zeros(lanes, len(halves)),
            np.empty(len(halves), np.int32),
            out,
        )

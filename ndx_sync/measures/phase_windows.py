"""Tapered Fourier kernels around a spike, and their products with a signal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.measures.strides import SMOOTHER, STEP, strided
from ndx_sync.support.arrays import Array, Bools, Floats, Ints

Grid = Literal["exact", "fieldtrip"]
# Writes some spikes' spectra to (spike, channel, part, padded frequency). Channels that are not wanted may be skipped.
Fill = Callable[[slice, Bools, Array], None]


def turns_of(cycles: Array) -> Array:
    """The cosines and sines of ``cycles`` (spike, frequency), as (spike, part, padded frequency)."""
    from ndx_sync.measures.circle_loops import fill_turns

    turns = aligned_zeros(len(cycles), 2, padded(cycles.shape[1]))
    fill_turns(cycles, turns)
    return turns


def round_half_up(values: ArrayLike) -> Ints:
    return np.asarray(np.floor(np.asarray(values) + 0.5), dtype=np.int64)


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

    def _kernel(self, half: int, carrier: float) -> Floats:
        """As (sample, part)."""
        lags = np.arange(-half, half + 1)
        taper = np.hanning(len(lags) + 2)[1:-1] if self.beta is None else np.kaiser(len(lags), self.beta)
        wave = 2 / taper.sum() * taper * np.exp(-2j * np.pi * carrier * lags / self.rate)
        # Projecting a line off the kernel equals detrending every window.
        wave -= wave.mean()
        if self.beta is not None:
            wave -= lags * (lags @ wave) / (lags @ lags)
        return np.column_stack([wave.real, wave.imag])

    @cached_property
    def _plan(self) -> tuple[Ints, Ints, Array]:
        """The frequencies in order: those in strides, then groups of the others by falling length. Then a plan for
        each, and the kernels.

        A plan is the half length, the place in the kernels, the level, and then the stride, knots and terms; or for
        level 0, the place in its group, whose kernels are (lag from 1, frequency, part).
        """
        from ndx_sync.measures.window_loops import GROUP

        order, plans, parts, plain, place = [], [], [], [], 0
        for f in np.argsort(-self.halves, kind="stable"):
            wave = self._kernel(self.halves[f], self.carriers[f])
            if short := strided(wave, self.rate / self.carriers[f]):
                order.append(f)
                plans.append((self.halves[f], place, short.level, STEP**short.level, short.n_knots, len(short.terms)))
                parts.append(short.terms.ravel())
                place += short.terms.size
            else:
                plain.append((f, wave[self.halves[f] + 1 :]))
        for group in (plain[first : first + GROUP] for first in range(0, len(plain), GROUP)):
            kernels = np.zeros((len(group[0][1]), GROUP, 2), np.float32)
            for row, (f, wave) in enumerate(group):
                order.append(f)
                plans.append((self.halves[f], place, 0, row, 0, 0))
                kernels[: len(wave), row] = wave
            parts.append(kernels.ravel())
            place += kernels.size
        return np.array(order), np.array(plans), np.concatenate(parts, dtype=np.float32)

    def around(self, signal: Floats, positions: Floats, bounds: Ints, *, move: bool, columns: Ints) -> Fill:
        """What gives the spectra of ``signal`` (channel, sample), whose channels go to those ``columns``.

        ``positions`` are fractional sample indices, and ``bounds`` (spike, 2) the samples [first, stop) that a
        spike's windows must stay within. A spike gets 0 where its window does not fit.
        """
        from ndx_sync.measures import window_loops

        halves = self.halves.astype(np.int32)
        # The compiled loop checks nothing, so no window may leave the signal.
        first, stop = np.clip(bounds, 0, signal.shape[1]).astype(np.int32).T[:, :, None]
        nearest = np.clip(round_half_up(positions)[:, None], first, stop - 1).astype(np.int32)
        centres = np.minimum(np.maximum(nearest, first + halves), stop - 1 - halves)
        fits = centres >= first + halves
        if not move:
            fits &= centres == nearest
        turns = self.turns((nearest if self.rounds_spikes else positions[:, None]) - centres)
        if not fits.all():
            turns[..., : len(halves)] *= fits[:, None]
            centres[~fits] = -1
        tiles, scratch = self._tiles(signal), aligned_zeros(ROW, 2, ROW)
        held = aligned_zeros(tiles.shape[1], turns.shape[2], 2, ROW)
        plan = self._plan[1]
        folded = aligned_zeros(plan[plan[:, 2] == 0, 0].max(initial=0), 2, ROW)
        held_centres = np.full((len(held), len(halves)), -1, np.int32)

        def fill(spikes: slice, wanted: Bools, out: Array) -> None:
            window_loops.window_spectra(
                tiles,
                columns,
                wanted,
                centres[spikes],
                turns[spikes],
                *self._plan,
                folded,
                scratch,
                held,
                held_centres,
                out,
            )

        return fill

    def turns(self, samples: Array) -> Array:
        """What carries a phase on by so many ``samples`` (spike, frequency or 1), as (spike, part, padded
        frequency)."""
        return turns_of(samples * (self.rotations / self.rate))

    def _tiles(self, signal: Floats) -> Array:
        from ndx_sync.measures.window_loops import smooth, tile_channels

        tiles = aligned_zeros(1 + self._plan[1][:, 2].max(), padded(len(signal)) // ROW, signal.shape[1], ROW)
        tile_channels(np.ascontiguousarray(signal, dtype=np.float32), tiles[0])
        for level in range(1, len(tiles)):
            weights = SMOOTHER[len(SMOOTHER) // 2 + 1 :].astype(np.float32)
            smooth(tiles[level - 1], weights, STEP ** (level - 1), tiles[level])
        return tiles

"""Tapered Fourier kernels as a chain of thin products, which gives the same spectra for a fraction of the work.

All is on folded windows: part 0 is the first half plus the second reversed, and part 1 the difference.
"""

from dataclasses import dataclass

import numpy as np

from ndx_sync.measures.padding import ROW, padded
from ndx_sync.support.arrays import Array, Floats, Ints

_TOLERANCE = 1e-7
_SPARE_RANK = 15
_MOST_STRETCHES = 32
_SPARE_TAPS = 6
_MOST_CANCELLING = 4
_FEWEST_TAPERS = 3


@dataclass(frozen=True)
class Factors:
    """A folded window goes through each that there is, in this order."""

    bases: Array | None  # (part, stretch of the window, sample, rank)
    weights: Array  # (part, sample or stretch and rank, column)
    taps: Array | None  # (taper, half step): then the columns are an untapered spectrum, which these smooth

    @property
    def n_samples(self) -> int:
        return int(self.weights.shape[1] if self.bases is None else np.prod(self.bases.shape[1:3]))

    def products(self, folded: Array, out: Array | None) -> Array:
        """From (part, window, sample) to (part, window, column)."""
        if self.bases is not None:
            stretches = (2, folded.shape[1], self.bases.shape[1], -1)
            thin = np.empty((2, folded.shape[1], self.weights.shape[1]), np.float32)
            np.matmul(folded.reshape(stretches).swapaxes(1, 2), self.bases, out=thin.reshape(stretches).swapaxes(1, 2))
            folded = thin
        return np.asarray(np.matmul(folded, self.weights, out=out))


def factors_of(tapers: Floats, cycles: Floats, lengths: Ints) -> Factors:
    """``tapers`` are (taper, 1 or frequency, sample), even and odd in turn; ``cycles`` are per sample."""
    length = tapers.shape[-1]
    lags = np.arange((length + 1) // 2) - (length - 1) / 2
    halves, n_cycles = tapers[..., : len(lags)], cycles.max() * length + len(tapers)
    is_grid = len(cycles) >= ROW and np.allclose(np.diff(cycles) * length, 1, rtol=0, atol=1e-10)
    is_shared = len(tapers) >= _FEWEST_TAPERS and tapers.shape[1] == 1
    taps = _taps(halves[:, 0], lags / length) if is_grid and is_shared else None
    if taps is not None:
        margin = taps.shape[1] // 2
        cycles = cycles[0] + np.add.outer([0, 0.5], np.arange(-margin, len(cycles) + margin)).ravel() / length
        halves, lengths = np.ones((1, 1, 1)), lengths[:1]
    # Bases triple the rounding errors, so they must save enough.
    return Factors(*_thin(_folded_kernels(halves, cycles, lengths, lags), n_cycles, 2 if taps is None else 1.25), taps)


def _folded_kernels(tapers: Floats, cycles: Floats, lengths: Ints, lags: Floats) -> Floats:
    """As (part, sample, taper and frequency). Those of odd tapers are turned by a quarter cycle."""
    shares = np.where(lags, 1, 0.5)  # a centre sample is in both halves
    angles, is_odd = 2 * np.pi * cycles[:, None] * lags, (np.arange(len(tapers)) % 2 == 1)[:, None, None]
    cosines, sines = np.cos(angles), np.sin(angles)
    kernels = np.stack([np.where(is_odd, sines, cosines), np.where(is_odd, cosines, -sines)])
    kernels *= tapers * shares
    # Taking the mean off the kernel equals taking it off every window.
    inside = (-lags < lengths[:, None] / 2) * shares
    kernels[0] -= inside * (2 * kernels[0].sum(axis=-1, keepdims=True) / lengths[:, None])
    return kernels.reshape(2, -1, len(lags)).swapaxes(1, 2)


def _taps(tapers: Floats, places: Floats) -> Array | None:
    """A smooth taper is a short sum of waves of 0, 1/2, 1 ... cycles, so tapering is a short sum over neighbours."""
    angles = np.pi * places[:, None] * np.arange(len(tapers) + 1 + _SPARE_TAPS)
    taps, largest = np.zeros((len(tapers), angles.shape[1])), np.abs(tapers).max()
    for first, waves in enumerate((np.cos(angles), np.sin(angles))):
        own = taps[first::2] = np.linalg.lstsq(waves, tapers[first::2].T, rcond=_TOLERANCE / 10)[0].T
        if np.abs(own @ waves.T - tapers[first::2]).max() > _TOLERANCE * largest:
            return None
    return (taps / 2).astype(np.float32) if np.abs(taps).sum(axis=1).max() < _MOST_CANCELLING * largest else None


def _thin(kernels: Floats, n_cycles: float, least_gain: float) -> tuple[Array | None, Array]:
    """Kernels of at most ``n_cycles`` span few dimensions, and within a stretch of the window fewer still."""
    _, n_samples, n_columns = kernels.shape
    counts = np.arange(1, _MOST_STRETCHES + 1)
    ranks = np.array([padded(round(n_cycles / count) + _SPARE_RANK) for count in counts])
    work = ranks * (n_samples + counts * n_columns)
    count, rank = counts[work.argmin()], ranks[work.argmin()]
    if least_gain * work.min() < n_samples * n_columns:
        stretches = np.pad(kernels, [(0, 0), (0, -n_samples % count), (0, 0)]).reshape(2, count, -1, n_columns)
        sketch = np.random.default_rng(0).standard_normal((n_columns, rank))
        for _ in range(2):  # the second round comes close to the best bases
            bases = np.linalg.qr(stretches @ sketch)[0]
            weights = bases.swapaxes(2, 3) @ stretches
            if np.abs(bases @ weights - stretches).max() < _TOLERANCE * np.abs(kernels).max():
                return bases.astype(np.float32), weights.reshape(2, -1, n_columns).astype(np.float32)
            sketch = np.linalg.qr(weights.swapaxes(2, 3))[0]
    return None, np.ascontiguousarray(kernels, dtype=np.float32)

"""The phase of a field at each spike, from one unbroken stretch of signal.

Phases are radians in [-pi, pi]: 0 at the field's peak, pi at its trough, positive after the peak. NaN is a spike
without a phase. Signals are (channel, sample) or (sample,); spike times are seconds from sample 0.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import analytic_signal, unbroken
from ndx_sync.measures.padding import aligned_zeros, padded
from ndx_sync.measures.phase_windows import Grid, WindowBank
from ndx_sync.support.arrays import Bools, Complexes, Floats

_SPIKES_AT_ONCE, _SAMPLES_AT_ONCE = 1024, 1 << 15


def kaiser_phases(
    signal: ArrayLike,
    rate: float,
    spike_times: ArrayLike,
    frequencies: ArrayLike,
    *,
    cycles: float = 5,
    beta: float = 9,
    grid: Grid = "exact",
    border: Literal["move", "drop"] = "move",
) -> Floats:
    """The field's phase at each spike, from a detrended Kaiser window of so many ``cycles`` (Vinck et al. 2016).

    ``signal`` is (channel, sample) or (sample,), unbroken, in any unit, sampled at ``rate`` Hz. ``spike_times`` are
    seconds from sample 0, and ``frequencies`` are Hz. At either end of the signal the window moves inward, or with
    ``border="drop"`` the spike gets no phase. ``grid="fieldtrip"`` rounds the frequencies as FieldTrip does.

    Returns radians as (spike, [channel,] frequency): 0 at the field's peak, positive after it, NaN for no phase.
    """
    bank = WindowBank.kaiser(rate, _checked(frequencies, rate, grid, border), cycles, beta, grid)
    return _window_phases(bank, signal, spike_times, border)


def hann_phases(
    signal: ArrayLike,
    rate: float,
    spike_times: ArrayLike,
    frequencies: ArrayLike,
    *,
    window: float,
    grid: Grid = "exact",
    border: Literal["move", "drop"] = "drop",
) -> Floats:
    """The field's phase at each spike, from a Hann window of ``window`` seconds (van Wingerden et al. 2010).

    ``signal`` is (channel, sample) or (sample,), unbroken, in any unit, sampled at ``rate`` Hz. ``spike_times`` are
    seconds from sample 0, and ``frequencies`` are Hz. A spike too near either end gets no phase, or with
    ``border="move"`` its window moves inward. ``grid="fieldtrip"`` rounds the frequencies as FieldTrip does.

    Returns radians as (spike, [channel,] frequency): 0 at the field's peak, positive after it, NaN for no phase.
    """
    bank = WindowBank.hann(rate, _checked(frequencies, rate, grid, border), window, grid)
    return _window_phases(bank, signal, spike_times, border)


def hilbert_phases(
    signal: ArrayLike, rate: float, spike_times: ArrayLike, band: tuple[float, float], *, order: int = 4
) -> Floats:
    """The phase of a band's analytic signal, interpolated to each spike (Ruikes et al. 2024).

    ``signal`` is (channel, sample) or (sample,), unbroken, in any unit, sampled at ``rate`` Hz. It is filtered to
    ``band`` (Hz) forward and backward by a Butterworth filter of this ``order``. ``spike_times`` are seconds from
    sample 0.

    Returns radians as (spike, [channel]): 0 at the field's peak, positive after it, NaN outside the signal.
    """
    analytic = analytic_signal(signal, rate, band, order=order)
    positions, inside = _positions(spike_times, rate, analytic.shape[-1])
    values = np.zeros((len(positions), *analytic.shape[:-1]), np.complex128)
    values[inside] = np.moveaxis(interpolate(analytic, positions[inside]), -1, 0)
    return angles(values)


def pool_phases(phases: ArrayLike, *, axis: int = 1) -> Floats:
    """One phase from several channels: the direction of their mean unit vector, whatever their amplitudes.

    ``phases`` are radians with NaN for none, such as (spike, channel, frequency); the result lacks the channels'
    ``axis``. Pool on a common, distant reference only: on a local one the channels point opposite ways and cancel.
    """
    total = unit_vectors(phases).sum(axis)
    return angles(np.where(np.abs(total) > 1e-9, total, 0))


def unit_vectors(phases: ArrayLike) -> Complexes:
    """exp(i phase), and 0 where there is no phase."""
    radians = np.asarray(phases, dtype=np.float64)
    return np.where(np.isnan(radians), 0, np.exp(1j * np.nan_to_num(radians)))


def angles(vectors: Complexes) -> Floats:
    return np.where(vectors == 0, np.nan, np.angle(vectors))


def interpolate(analytic: Complexes, positions: Floats) -> Complexes:
    """Values at fractional indices of the last axis. Complex values are blended, so the cut at pi does no harm."""
    before = np.clip(np.floor(positions).astype(np.int64), 0, max(analytic.shape[-1] - 2, 0))
    after = np.minimum(before + 1, analytic.shape[-1] - 1)
    values: Complexes = analytic[..., before] + (positions - before) * (analytic[..., after] - analytic[..., before])
    return values


def _checked(frequencies: ArrayLike, rate: float, grid: str, border: str) -> Floats:
    asked = np.atleast_1d(np.asarray(frequencies, dtype=np.float64))
    if asked.ndim != 1 or not asked.size or not np.all((asked > 0) & (asked < rate / 2)):
        raise InputError(
            f"frequencies must lie between 0 and the Nyquist frequency, {rate / 2:g} Hz",
            remedy="Give a list of frequencies within that range.",
        )
    if grid not in ("exact", "fieldtrip") or border not in ("move", "drop"):
        raise InputError(
            f"grid={grid!r}, border={border!r} is not a choice",
            remedy="The grid is 'exact' or 'fieldtrip'; the border is 'move' or 'drop'.",
        )
    return asked


def _positions(spike_times: ArrayLike, rate: float, n_samples: int) -> tuple[Floats, Bools]:
    positions = np.ravel(np.asarray(spike_times, dtype=np.float64)) * rate
    return positions, (positions >= -0.5) & (positions < n_samples - 0.5)


def _window_phases(bank: WindowBank, signal: ArrayLike, spike_times: ArrayLike, border: str) -> Floats:
    if bank.halves.min() < 1 or bank.carriers.min() <= 0:
        raise InputError("the window is too short for these frequencies", remedy="Lengthen the window.")
    samples, count = unbroken(signal), len(bank.halves)
    rows = samples.reshape(-1, samples.shape[-1])
    scale = max(np.abs(rows).max(), 1e-300)  # float32 then holds a signal in any unit
    positions, inside = _positions(spike_times, bank.rate, rows.shape[1])
    order = np.flatnonzero(inside)[np.argsort(positions[inside])]
    is_cut = np.diff(positions[order] // _SAMPLES_AT_ONCE) + np.diff(np.arange(len(order)) // _SPIKES_AT_ONCE) > 0
    phases = np.full((len(positions), len(rows), count), np.nan)
    for spikes in filter(len, np.split(order, np.flatnonzero(is_cut) + 1)):
        first = max(int(positions[spikes[0]]) - bank.reach, 0)
        near = rows[:, first : int(positions[spikes[-1]]) + 2 + bank.reach] / scale
        bounds, parts = (
            np.tile([0, near.shape[1]], (len(spikes), 1)),
            aligned_zeros(len(spikes), len(rows), 2, padded(count)),
        )
        fill = bank.around(near, positions[spikes] - first, bounds, move=border == "move", columns=np.arange(len(rows)))
        fill(slice(None), np.ones(parts.shape[:2], bool), parts)
        phases[spikes] = angles((parts[:, :, 0, :count] + 1j * parts[:, :, 1, :count]).astype(np.complex128))
    return phases.reshape(len(positions), *samples.shape[:-1], count)

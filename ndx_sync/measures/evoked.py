"""Whether an LFP answers an event with a wave of fixed phase, when it does, and how large that wave is each time.

The input is the LFP around the event, as (group, signal, latency). A group is the sum over some consecutive occurrences
of the event. Without a response the groups point in random directions, so at each frequency and latency we ask what
share of their energy lies in their mean. That share has a known distribution, whatever the LFP's spectrum, and a rise
in power without a fixed phase does not raise it.
"""

from dataclasses import dataclass

import numpy as np

from ndx_sync.support.arrays import Bools, Complexes, Floats, Ints

_FALSE_ALARMS = 0.001  # for all signals, frequencies and latencies of one event together
_AT_THE_EDGE = 0.001  # the p up to which a response that was found goes on
_FREQUENCIES = 3 * 1.6 ** np.arange(9)
_CYCLES, _LONGEST_SIGMA = 0.4, 0.08  # short wavelets, since it is the time of a response that matters
_STRONG, _NEAR_THE_PEAK = 0.3, 0.25  # a single occurrence's squared response over its noise
_FEWEST_FOR_SIZES = 24
_MOST_SIZES = 4
_SIZES_DIFFER = 0.25  # their standard deviation over their mean


@dataclass(frozen=True)
class Response:
    """``extent`` is its first and last latency, in samples of the input, and ``core`` the same for its main part.

    ``energy`` is the sum of squares that it accounts for, to choose between events that come close together.
    """

    extent: tuple[int, int]
    core: tuple[int, int]
    energy: float


def find_response(groups: Floats, rate: float, n_occurrences: int) -> Response | None:
    """The response in ``groups`` (group, signal, latency), sampled at ``rate`` Hz, or None if chance explains them."""
    from scipy import fft

    n_groups, n_signals, length = groups.shape
    frequencies = _FREQUENCIES[0.45 * rate > _FREQUENCIES]
    if n_groups < 2 or length < 4 or not len(frequencies):
        return None
    padded = fft.next_fast_len(length + round(6 * _LONGEST_SIGMA * rate), real=True)
    spectra, axis = fft.rfft(groups, padded), fft.rfftfreq(padded, 1 / rate)
    bands = [_band_shares(spectra, axis, centre, padded, length) for centre in frequencies]
    n_tests = n_signals * sum(len(latencies) for latencies, _, _ in bands)
    certain, likely = (_share_at(p, n_groups) for p in (_FALSE_ALARMS / n_tests, _AT_THE_EDGE))
    latencies, strengths, energy = [], [], 0.0
    for times, shares, energies in bands:
        is_response = _grown(shares > certain, shares > likely)
        latencies.append(np.broadcast_to(times, shares.shape)[is_response])
        strengths.append((shares / np.maximum(1 - shares, 1e-9))[is_response] * (n_groups - 1) / n_occurrences)
        energy += float((shares * energies)[is_response].sum())
    when, strength = np.concatenate(latencies), np.concatenate(strengths)
    # A weak rhythm that lasts, as under flicker, shows only in a long window.
    rest = groups * np.hanning(length).astype(np.float32)
    if len(when):
        rest[..., int(when.min()) : int(when.max()) + 1] = 0
    shares, energies = _shares(fft.rfft(rest)[..., 1:-1])
    if (lasts := shares > _share_at(_FALSE_ALARMS / shares.size, n_groups)).any():
        return Response((0, length), (0, length), energy + float((shares * energies)[lasts].sum()) * 5 / length)
    if not len(when):
        return None
    main = when[strength >= min(_STRONG, _NEAR_THE_PEAK * strength.max())]
    return Response((int(when.min()), int(when.max()) + 1), (int(main.min()), int(main.max()) + 1), energy)


def _band_shares(spectra: Complexes, axis: Floats, centre: float, padded: int, length: int) -> tuple[Floats, ...]:
    """The latencies of one wavelet, and at each the two results of ``_shares``, as (signal, latency)."""
    from scipy import fft

    width = 1 / (2 * np.pi * min(_CYCLES / centre, _LONGEST_SIGMA))
    band = slice(*np.searchsorted(axis, [max(centre - 3 * width, axis[1]), centre + 3 * width]))
    gains = np.exp(-0.5 * ((axis[band] - centre) / width) ** 2).astype(np.float32)
    count = fft.next_fast_len(len(gains))
    latencies = np.arange(count) * padded / count
    shares, energies = _shares(fft.ifft(spectra[..., band] * gains, count)[..., latencies < length])
    return latencies[latencies < length], shares, energies * 2 * count / padded


def _shares(values: Complexes) -> tuple[Floats, Floats]:
    """The share of the groups' energy that lies in their mean, and that energy."""
    energies = (values.real**2 + values.imag**2).sum(axis=0).astype(np.float64)
    return np.abs(values.sum(axis=0)) ** 2 / len(values) / np.maximum(energies, 1e-300), energies


def _share_at(p: float, n_groups: int) -> float:
    """By chance the share follows a beta distribution with the shapes 1 and n_groups - 1."""
    return float(1 - p ** (1 / (n_groups - 1)))


def _grown(seeds: Bools, allowed: Bools) -> Bools:
    """The runs of ``allowed`` along the last axis that hold a seed."""
    is_start = allowed & ~np.pad(allowed, [(0, 0), (1, 0)])[:, :-1]
    runs = np.cumsum(is_start).reshape(allowed.shape)
    return np.asarray(allowed & np.isin(runs, runs[seeds]))


def size_classes(snippets: Floats) -> Ints:
    """A class for each occurrence of a response, by its size: all 0 unless the sizes differ by more than noise.

    ``snippets`` are (occurrence, signal, latency). Each is matched with the mean of the others. The same match with
    that mean turned by a quarter cycle holds noise alone, and so tells how much of the spread is noise.
    """
    from scipy import fft, special

    count = len(snippets)
    classes: Ints = np.zeros(count, np.int64)
    if count < _FEWEST_FOR_SIZES or snippets.shape[-1] < 8:
        return classes
    spectra = fft.rfft(snippets.astype(np.float64))[..., 1:-1]
    mean, noise = spectra.mean(axis=0), np.maximum(spectra.var(axis=0), 1e-300)
    weights = np.maximum(1 - 4 * noise / count / np.maximum(np.abs(mean) ** 2, 1e-300), 0) / noise
    matches = (spectra * (count * mean - spectra).conj() * weights).sum(axis=(1, 2))
    sizes, by_chance = matches.real, max(2.0, special.fdtri(count - 1, count - 1, 1 - _FALSE_ALARMS))
    tolerated = max(by_chance * matches.imag.var(), matches.imag.var() + (_SIZES_DIFFER * sizes.mean()) ** 2)
    centres: Floats = np.array([sizes.mean()])
    while len(centres) < _MOST_SIZES and np.mean((sizes - centres[classes]) ** 2) > tolerated:
        centres, classes = _k_means(sizes, len(centres) + 1)
    return classes


def _k_means(values: Floats, count: int) -> tuple[Floats, Ints]:
    centres = np.linspace(np.quantile(values, 0.05), np.quantile(values, 0.95), count)
    for _ in range(20):
        classes = np.abs(values[:, None] - centres).argmin(axis=1)
        members = np.bincount(classes, minlength=count)
        centres = np.where(members > 0, np.bincount(classes, values, count) / np.maximum(members, 1), centres)
    return centres, classes

"""Finding mains hum, and fitting it so that it can be taken off.

Each line is followed as a slowly changing amplitude and phase. Taking that off is a zero-phase notch about 1 Hz wide,
but unlike a filter it neither rings at a gap nor spreads an artefact, as unusable samples just have no weight.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.support.arrays import Bools, Floats, Ints

MAINS = (50, 60)
HARMONICS = 10
SEARCH_SECONDS = 16.0
KNOT_SECONDS = 0.125
MARGIN_KNOTS = 16
_SIGMA_KNOTS = 4.0
_CLEAR_OF_NYQUIST = 3.0
_FLANK_BINS = 8
# The mean ratio of a bin to its flanks without a line, with room for a rhythm as narrow as 3 Hz.
_BACKGROUND = 1.35
_SIGMAS = 5.0
# Once one channel shows where a line is, the others are asked at that place alone, and less evidence will do.
_BACKGROUND_AT_A_LINE, _SIGMAS_AT_A_LINE = 1.15, 3.5


def lines_in_view(highest: float) -> list[tuple[float, float]]:
    """Each mains frequency with each of its harmonics that a spectrum up to ``highest`` Hz can show."""
    rate = 2 * highest + 10  # with some room, as a line just beyond the last frequency still shows there
    return [(mains, line) for mains in MAINS for line in harmonics_of(mains, rate)]


def harmonics_of(mains: float, rate: float) -> list[float]:
    return [mains * k for k in range(1, HARMONICS + 1) if mains * k < rate / 2 - _CLEAR_OF_NYQUIST]


class Line(NamedTuple):
    frequency: float  # at which it was seen
    is_on_channel: Bools


def find_lines(windows: Iterable[Floats], rate: float) -> dict[float, Line]:
    """The harmonics of 50 and 60 Hz that stand out on any channel of ``windows``, each (channel, sample) and alike in
    length. They are returned by their nominal frequency."""
    sizes: list[dict[float, Floats]] = []
    for window in windows:
        length = window.shape[1]
        if not sizes:
            taper, searched = np.hanning(length).astype(np.float32), _searched_bins(rate, length)
        level = window.mean(axis=1, keepdims=True)
        centred = window - level if np.isfinite(level).all() else np.nan_to_num(window - level, posinf=0, neginf=0)
        centred *= taper
        spectrum = np.fft.rfft(centred, norm="forward")  # unscaled, NumPy would work in double precision
        sizes.append({line: np.abs(spectrum[:, np.concatenate(bins)]) for line, bins in searched.items()})
    if not (count := len(sizes)):
        return {}
    chance = _BACKGROUND * _chance_mean(count, _SIGMAS)
    found = {}
    for line, (near, _) in searched.items():
        power = np.array([own[line] for own in sizes], np.float64) ** 2
        # A ratio for each window, so that one with an artefact counts no more than another.
        over = ratio(power[..., : len(near)], power[..., len(near) :].mean(axis=-1, keepdims=True))
        total = np.nan_to_num(over, nan=1).sum(axis=0)
        if total.max() / count > chance:
            strongest = total.max(axis=0).argmax()
            seen = float(near[strongest] * rate / length)
            is_on_channel = (total.max(axis=1) / count > chance) | (
                total[:, strongest] / count > _BACKGROUND_AT_A_LINE * _chance_mean(count, _SIGMAS_AT_A_LINE)
            )
            found[line] = Line(seen if abs(seen - line) > 1.5 * rate / length else line, is_on_channel)
    return found


def _chance_mean(count: int, sigmas: float) -> float:
    """Wilson and Hilferty's quantile of the mean of so many exponential values."""
    return float((1 - 1 / (9 * count) + sigmas / (3 * np.sqrt(count))) ** 3)


def _searched_bins(rate: float, length: int) -> dict[float, tuple[Ints, Ints]]:
    searched: dict[float, tuple[Ints, Ints]] = {}
    for mains in MAINS:
        for number, line in enumerate(harmonics_of(mains, rate), 1):
            centre, reach = round(line * length / rate), round((0.15 + 0.05 * number) * length / rate)
            beside = reach + 2 + np.arange(_FLANK_BINS)
            flanks = np.r_[centre - beside, centre + beside]
            flanks = flanks[(flanks > 0) & (flanks < length / 2)]
            searched[line] = centre + np.arange(-reach, reach + 1), flanks
    return searched


def fit_hum(volts: Floats, usable: Bools, times: Floats, lines: Sequence[float], knots: range) -> Floats:
    """Each line's cosine and sine amplitude at the ``knots``, as (knot, channel, line, 2).

    ``volts`` and ``usable`` are (channel, sample), and reach MARGIN_KNOTS beyond the knots where there are samples.
    """
    from ndx_sync.measures.mains_loops import sum_at_knots

    wider = range(knots.start - MARGIN_KNOTS, knots.stop + MARGIN_KNOTS)
    starts, fractions = _between_knots(times, wider)
    if is_whole := usable.all():
        values = volts - volts.mean(axis=1, keepdims=True)
    else:
        values = np.where(usable, volts, np.float32(0))
        level = values.sum(axis=1, keepdims=True, dtype=np.float64) / np.maximum(usable.sum(axis=1, keepdims=True), 1)
        np.subtract(values, level.astype(np.float32), out=values, where=usable)
    sums = np.zeros((len(wider), len(volts), 2 * len(lines)))
    sum_at_knots(values, _carriers(times, lines), starts, fractions, sums)
    masks = usable[:1] if is_whole or (usable == usable[0]).all() else usable
    weights = np.zeros((len(wider), len(masks), 1))
    sum_at_knots(masks.astype(np.float32), np.ones((1, len(times)), np.float32), starts, fractions, weights)
    return (2 * _local_parabola(sums, weights[..., 0])).astype(np.float32).reshape(len(knots), len(volts), -1, 2)


def _local_parabola(sums: Floats, weights: Floats) -> Floats:
    """A weighted fit around each inner knot. It follows a line that is a little off its frequency, up to an edge."""
    kernels = _weighted_powers(len(sums))
    moments = np.moveaxis(kernels @ weights, 0, -1)
    normal = moments[..., np.add.outer(np.arange(3), np.arange(3))]
    # A stretch too short for a parabola gets a level.
    normal += np.diag([0, 1e-4, 1e-4]) * moments[..., :1, None] + 1e-9 * np.eye(3)
    shares = np.linalg.inv(normal)[..., 0]
    parts = [shares[..., power, None] * np.tensordot(kernels[power], sums, axes=1) for power in range(3)]
    return np.asarray(np.sum(parts, axis=0))


def take_off_hum(volts: Floats, times: Floats, lines: Sequence[float], hum: Floats, knots: range) -> None:
    """From ``volts`` (channel, sample) in place. All the ``times`` lie between the first and last of the ``knots``."""
    from ndx_sync.measures.mains_loops import subtract_between_knots

    amplitudes = np.ascontiguousarray(hum).reshape(len(knots), len(volts), -1)
    subtract_between_knots(volts, _carriers(times, lines), *_between_knots(times, knots), amplitudes)


def _between_knots(times: Floats, knots: range) -> tuple[Ints, Floats]:
    """The first sample at or after each knot, and how far each sample is on its way to the next knot."""
    places = times / KNOT_SECONDS
    return np.searchsorted(places, np.array(knots)), (places - np.floor(places)).astype(np.float32)


def _carriers(times: Floats, lines: Sequence[float]) -> Floats:
    from ndx_sync.measures.circle_loops import fill_carriers

    carriers = np.empty((2 * len(lines), len(times)), np.float32)
    fill_carriers(times, np.array(lines, float), carriers)
    return carriers


def quick_length(most: int) -> int:
    """The longest window within ``most`` samples that has only small factors, for a Fourier transform."""
    odd: Iterable[int] = (3**threes * 5**fives for threes in range(8) for fives in range(6))
    return max(factor << ((most // factor).bit_length() - 1) for factor in odd if factor <= most)


@lru_cache(4)
def _weighted_powers(n_knots: int) -> Floats:
    """As (power of the distance, inner knot, knot)."""
    distance = (np.arange(n_knots) - np.arange(MARGIN_KNOTS, n_knots - MARGIN_KNOTS)[:, None]) / _SIGMA_KNOTS
    kernel = np.exp(-(distance**2) / 2) * (np.abs(distance) <= MARGIN_KNOTS / _SIGMA_KNOTS)
    return np.stack([kernel * distance**power for power in range(5)])

"""From a piece of signal to each spike's spectrum, by windows or by the Hilbert transform."""

from functools import lru_cache, partial

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass
from ndx_sync.measures.phase_windows import Fill
from ndx_sync.measures.spike_phase import interpolate
from ndx_sync.methods.locking.core.parameters import HannPhase, HilbertPhase, KaiserPhase, PhaseParameters
from ndx_sync.methods.locking.core.pieces import Piece
from ndx_sync.support.arrays import Array, Bools, Floats

DEFAULT_FREQUENCIES = np.arange(2.0, 121.0, 2.0)
_FEWEST_CYCLES = 3  # a filtered stretch shorter than this, at the band's lower edge, is all transient


class WindowEstimator:
    def __init__(self, phase: KaiserPhase | HannPhase, asked: Floats, rate: float) -> None:
        self._phase, self._asked, self._rate = phase, asked, rate
        self.bank = lru_cache(8)(partial(phase.bank, frequencies=asked))
        self.frequencies = self.bank(rate).frequencies
        self.window_seconds = (2 * self.bank(rate).halves + 1) / rate
        self.stays_within_limits = phase.border != "extend"
        # Over this time a spectrum does little but turn at its frequency.
        self.coherent_seconds = self.window_seconds / 8

    def part(self, frequencies: Array) -> "WindowEstimator":
        return WindowEstimator(self._phase, self._asked[frequencies], self._rate)

    def reach(self, rate: float) -> int:
        return self.bank(rate).reach

    def load(self, piece: Piece, times: Floats, limits: Floats) -> Fill:
        signal, positions, bank = piece.read(), piece.positions(times), self.bank(piece.rate)
        bounds = piece.bounds(limits if self.stays_within_limits else None)
        return bank.around(signal, positions, bounds, move=self._phase.border == "move", columns=piece.columns)


class HilbertEstimator:
    stays_within_limits = False

    def __init__(self, phase: HilbertPhase) -> None:
        self._filter = lru_cache(8)(partial(BandPass, band=phase.band, order=phase.order))
        self.frequencies = np.array([np.mean(phase.band)])
        self.window_seconds = np.array([_FEWEST_CYCLES / phase.band[0]])
        self.coherent_seconds = np.array([0.1 / phase.band[1]])

    def part(self, frequencies: Array) -> "HilbertEstimator":
        return self

    def reach(self, rate: float) -> int:
        return self._filter(rate).analytic_margin

    def load(self, piece: Piece, times: Floats, limits: Floats) -> Fill:
        positions, length = piece.positions(times), piece.stop - piece.first
        parts = np.zeros((len(positions), len(piece.columns), 2, 1), np.float32)
        if length >= self.window_seconds[0] * piece.rate:
            signal = piece.read()
            first, stop = max(int(positions[0]) - 1, 0), min(int(positions[-1]) + 2, length)
            analytic = self._filter(piece.rate).analytic(lambda a, b: signal[:, a:b], first, stop, (0, length))
            values = interpolate(analytic, positions - first).T
            parts[:, :, 0, 0], parts[:, :, 1, 0] = values.real, values.imag

        def fill(spikes: slice, wanted: Bools, out: Array) -> None:
            out[:, piece.columns, :, :1] = parts[spikes]

        return fill


Estimator = WindowEstimator | HilbertEstimator


def choose_estimator(parameters: PhaseParameters, rates: list[float], longest_interval: float) -> Estimator:
    """The estimator for series of these rates, or an InputError if no spike could have a phase at some frequency."""
    phase, rate = parameters.phase, min(rates)
    if isinstance(phase, HilbertPhase):
        return HilbertEstimator(phase)

    def is_too_long(estimator: WindowEstimator) -> Bools:
        return estimator.window_seconds > longest_interval + 0.999 / rate

    if parameters.frequencies is None:
        usual = WindowEstimator(phase, DEFAULT_FREQUENCIES, rate)
        is_new = np.diff(usual.frequencies, prepend=0) > 0
        possible = ~is_too_long(usual) & is_new & (rate / 2 > DEFAULT_FREQUENCIES)
        estimator = usual.part(possible if possible.any() else np.array([-1]))
    else:
        estimator = WindowEstimator(phase, np.array(parameters.frequencies, dtype=np.float64), rate)
    if (too_long := is_too_long(estimator)).any():
        worst = np.flatnonzero(too_long)[np.argmin(estimator.window_seconds[too_long])]
        shorter = (
            f"Keep to frequencies above {phase.cycles / longest_interval:.3g} Hz or take fewer cycles"
            if isinstance(phase, KaiserPhase)
            else "Shorten the window"
        )
        raise InputError(
            f"the window at {estimator.frequencies[worst]:.4g} Hz lasts {estimator.window_seconds[worst]:.3g} s, "
            f"longer than every epoch's intervals (at most {longest_interval:.3g} s)",
            remedy=f"{shorter}, choose longer epochs, or let windows reach beyond them with `border: extend`.",
            place="phase",
        )
    if estimator.bank(rate).halves.min() < 1:
        raise InputError("the window holds fewer than three samples", remedy="Lengthen it.", place="phase")
    if phase.grid == "fieldtrip":
        _check_fieldtrip_grid(estimator, rates)
    return estimator


def _check_fieldtrip_grid(estimator: WindowEstimator, rates: list[float]) -> None:
    labels = estimator.frequencies
    if labels.min() <= 0 or len(np.unique(labels)) < len(labels):
        raise InputError(
            "FieldTrip's grid rounds some of these frequencies to 0 Hz or to the same value",
            remedy=f"Space them by at least {1 / estimator.window_seconds.min():.3g} Hz, or use `grid: exact`.",
            place="frequencies",
        )
    if not all(np.allclose(estimator.bank(rate).frequencies, labels, rtol=1e-4) for rate in rates):
        raise InputError(
            "FieldTrip's grid gives other frequencies for each of the series' sampling rates",
            remedy="Choose series of one rate with `series:`, or use `grid: exact`.",
            place="phase",
        )

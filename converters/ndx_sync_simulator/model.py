"""Rhythms, channels and cells: what a simulated session is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ndx_sync.support.arrays import Floats

Course = Callable[[Floats], Floats]

_WANDER_RATE = 50.0
_SPIKE_STEP = 0.05
REFRACTORY = 0.003
BURST_INTERVAL = 0.005
# Time from the main deflection to the opposite one, and that one's rise and decay, in milliseconds.
_SHAPES = {"E": (0.5, 0.2, 0.4), "FS": (0.19, 0.07, 0.08), "UC": (0.2, 0.07, 0.6)}


def steady(level: float) -> Course:
    return lambda times: np.full(len(times), level)


def during(starts: Floats, length: float, inside: float | Floats, outside: float = 0.0) -> Course:
    """``inside`` for ``length`` seconds after each of the sorted ``starts``."""
    levels = np.broadcast_to(inside, len(starts))

    def course(times: Floats) -> Floats:
        last = np.searchsorted(starts, times, side="right") - 1
        return np.where((last >= 0) & (times < starts[last] + length), levels[last], outside)

    return course


class Rhythm:
    """A cosine whose phase wanders, so that its line is about ``width`` Hz wide."""

    def __init__(self, frequency: float, width: float, volts: Course, seconds: float, rng: np.random.Generator) -> None:
        self.frequency, self.volts = frequency, volts
        self._knots = np.arange(int(seconds * _WANDER_RATE) + 2) / _WANDER_RATE
        self._wander = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * width / _WANDER_RATE), len(self._knots)))

    def phase(self, times: Floats) -> Floats:
        return 2 * np.pi * self.frequency * times + np.interp(times, self._knots, self._wander)


@dataclass(frozen=True)
class Wire:
    """One continuous channel: (rhythm, gain, lag in radians) for each rhythm in it, and any other signal."""

    name: str
    tetrode: str
    area: str
    rhythms: Sequence[tuple[Rhythm, float, float]]
    extra: Course | None = None


@dataclass(frozen=True)
class Cell:
    """Fires at ``rate``, times a von Mises factor for each (rhythm, concentration, preferred phase) in ``locks``."""

    tetrode: str
    kind: str
    rate: Course
    locks: Sequence[tuple[Rhythm, Course, float]] = ()
    burst_chance: float = 0.0
    dead_time: float = REFRACTORY
    role: str = ""

    def spike_times(self, seconds: float, rng: np.random.Generator) -> Floats:
        grid = np.arange(0, seconds, _SPIKE_STEP)
        ceiling = self.rate(grid).max()
        for _, kappa, _ in self.locks:
            ceiling *= float(np.exp(kappa(grid).max()) / np.i0(kappa(grid).max()))
        times = np.sort(rng.uniform(0, seconds, rng.poisson(ceiling * seconds)))
        rate = self.rate(times)
        for rhythm, kappa, preferred in self.locks:
            rate = rate * np.exp(kappa(times) * np.cos(rhythm.phase(times) - preferred)) / np.i0(kappa(times))
        times = _apart(times[rng.random(len(times)) * ceiling < rate], self.dead_time)
        leaders = times[rng.random(len(times)) < self.burst_chance]
        followers = leaders[:, None] + np.cumsum(BURST_INTERVAL * rng.uniform(0.8, 1.2, (len(leaders), 2)), axis=1)
        return _apart(np.sort(np.r_[times, followers[:, 0], followers[::2, 1]]), REFRACTORY)

    def waveform(self, rate: float, rng: np.random.Generator) -> Floats:
        """32 samples with the trough at the eighth, negative as outside a real cell, and 1 deep."""
        delay, rise, decay = np.array(_SHAPES[self.kind]) * rng.uniform(0.95, 1.05)
        ms = (np.arange(32) - 7) / rate * 1e3
        width = 0.12 if self.kind == "E" else 0.07
        return np.asarray(
            0.4 * np.exp(-(((ms - delay) / np.where(ms < delay, rise, decay)) ** 2)) - np.exp(-((ms / width) ** 2))
        )


def _apart(times: Floats, dead_time: float) -> Floats:
    return times[np.diff(times, prepend=-np.inf) >= dead_time]


@dataclass
class Plan:
    """A session before it is written. Times are seconds; ``pulses`` are (port, bit, start, length)."""

    seconds: float
    rate: float
    wires: list[Wire]
    cells: list[Cell]
    pulses: list[tuple[int, int, float, float]]
    task: str
    notes: list[tuple[float, str]] = field(default_factory=list)
    pause: tuple[float, float] | None = None
    path: Callable[[Floats], Floats] | None = None

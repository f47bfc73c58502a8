"""How animals, sessions and cells differ from one another, in every study and in its null form."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ndx_sync_simulator.model import REFRACTORY, Cell, Course, Rhythm, product, steady, wandering

FAST_SHARE = 0.1
_MOST_HERTZ = 40.0


@dataclass(frozen=True)
class Animal:
    """Factors on its fields, rates, locking and spike widths, and shifts of its phases (radians) and theta (Hz)."""

    field: float = 1.0
    rate: float = 1.0
    locking: float = 1.0
    breadth: float = 1.0
    phase: float = 0.0
    theta: float = 0.0

    @classmethod
    def named(cls, subject_id: str) -> "Animal":
        """The same in all its sessions."""
        rng = np.random.default_rng(zlib.crc32(subject_id.encode()))
        return cls(*rng.lognormal(0, [0.2, 0.25, 0.12, 0.04]), *rng.normal(0, [0.12, 0.3]))


def drifting(spread: float, seconds: float, rng: np.random.Generator) -> Course:
    """A trend over the session, and changes from minute to minute."""
    trend = rng.normal(0, 2 * spread)
    return product(lambda times: np.exp(trend * (times / seconds - 0.5)), wandering(spread, 60, seconds, rng))


def like_gain(rng: np.random.Generator) -> float:
    """Of a rhythm on one of an area's wires."""
    return float(rng.uniform(0.8, 1.2))


class Cells:
    """Makes one session's cells: log-normal, drifting rates, some nearly silent; bursts; a few FS cells."""

    def __init__(self, animal: Animal, seconds: float, rng: np.random.Generator) -> None:
        self._animal, self._seconds, self._rng = animal, seconds, rng
        self._locking, self._phase = animal.locking * rng.lognormal(0, 0.08), animal.phase + rng.normal(0, 0.08)

    def kinds(self, count: int, fast_share: float = FAST_SHARE, slow_share: float = 0.0) -> list[str]:
        """Each kind's number is its share, rounded up or down at random."""
        places = self._rng.permutation((np.arange(count) + self._rng.random()) / max(count, 1))
        return ["FS" if place < fast_share else "UC" if place < fast_share + slow_share else "E" for place in places]

    def kappa(self, typical: float) -> float:
        return float(typical * self._locking * self._rng.lognormal(0, 0.2))

    def phase(self, degrees: float) -> float:
        return float(np.radians(degrees) + self._phase + self._rng.normal(0, 0.2))

    def task_gain(self, mean: float = 1.0) -> float:
        return float(mean * self._rng.lognormal(-0.125, 0.5))

    def firing(self, kind: str) -> str:
        return str(self._rng.choice(["longISI", "bursty", "nonbursty"])) if kind == "E" else "regular"

    def make(
        self,
        tetrode: str,
        kind: str,
        firing: str,
        task: Course,
        locks: Sequence[tuple[Rhythm, Course, float]],
        *,
        role: str,
        hertz: float = 2.2,
        breadth: float = 1.0,
    ) -> Cell:
        """``hertz`` is the median rate of the cells that are not FS, and ``task`` a factor on the rate."""
        rng = self._rng
        rate = self._animal.rate * (
            rng.lognormal(np.log(12), 0.5) if kind == "FS" else rng.lognormal(np.log(hertz), 1.1)
        )
        return Cell(
            tetrode,
            kind,
            product(steady(min(rate, _MOST_HERTZ)), drifting(0.2, self._seconds, rng), task),
            locks,
            {"bursty": 0.7, "nonbursty": 0.12}.get(firing, 0.0),
            0.035 if firing == "longISI" else REFRACTORY,
            role,
            breadth * self._animal.breadth * rng.lognormal(0, 0.09),
        )

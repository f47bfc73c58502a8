"""From a source's own seconds to those of a file that it shares with other sources."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Alignment:
    """At each of the ``own`` times, its ``shifts`` is added. Between them that is interpolated, and beyond them it
    stays."""

    own: Floats = field(default_factory=lambda: np.zeros(1))
    shifts: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def between(cls, own: ArrayLike, aligned: ArrayLike) -> "Alignment":
        given, wanted = np.asarray(own, dtype=np.float64), np.asarray(aligned, dtype=np.float64)
        if given.shape != wanted.shape or given.ndim != 1 or not len(given) or not np.all(np.diff([given, wanted]) > 0):
            cause = f"{wanted.size:,} aligned times do not rise with the {given.size:,} that they are for"
            raise InputError(cause, remedy="Give one for each, in order.")
        shifts = wanted - given
        return cls(given[:1], shifts[:1]) if np.ptp(shifts) < 1e-9 else cls(given, shifts)

    @property
    def is_shift(self) -> bool:
        return len(self.own) == 1

    def __call__(self, seconds: Floats) -> Floats:
        if self.is_shift:
            return seconds + self.shifts[0] if self.shifts[0] else seconds
        return np.asarray(seconds + np.interp(seconds, self.own, self.shifts))

    def then(self, later: "Alignment") -> "Alignment":
        inverse = Alignment(self(self.own), -self.shifts)
        own = np.union1d(self.own if not self.is_shift else [], inverse(later.own) if not later.is_shift else [])
        own = own if len(own) else self.own
        return Alignment(own, later(self(own)) - own)

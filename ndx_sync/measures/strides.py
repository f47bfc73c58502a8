"""A long, smooth kernel as a few terms on a smoothed copy of the signal.

The copy of level n is the signal through a quintic B-spline with knots 4**n samples apart. A kernel with 16 knots or
more in a cycle is a sum of such splines but for its last few knots, where it is cut off. What is left there is applied
to the signal itself, so the product is the plain one to within single precision's rounding.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from ndx_sync.support.arrays import Floats

STEP = 4
SMOOTHER = reduce(np.convolve, [np.full(STEP, 1 / STEP)] * 6)  # from one level to the next
_MOST_LEVELS = 4
_FEWEST_KNOTS_IN_A_CYCLE = 16
_TOLERANCE = 1e-7
_GAIN = 0.55  # a term of a lone kernel costs nearly twice one of a group


@dataclass(frozen=True)
class Strided:
    """``terms`` are (term, part): the first ``n_knots`` at lags 0, 4**level, ..., and the rest at the last lags."""

    level: int
    n_knots: int
    terms: Floats


@cache
def _spline(level: int) -> Floats:
    return np.asarray(reduce(np.convolve, [np.full(STEP**level, 1 / STEP**level)] * 6))


@cache
def _sharpener(level: int) -> Floats:
    """Weights, half a knot apart, that undo the spline's smoothing of slow waves."""
    stride, offsets = STEP**level, np.arange(-4, 5) / 2
    radians = np.linspace(0.01, 0.8, 40)  # in one knot
    inverse = (stride * np.sin(radians / stride / 2) / np.sin(radians / 2)) ** 6
    weights = np.linalg.lstsq(np.cos(np.outer(radians, offsets[4:])), inverse, rcond=None)[0]
    return np.concatenate([weights[:0:-1] / 2, weights[:1], weights[1:] / 2])


def strided(wave: Floats, samples_in_a_cycle: float) -> Strided | None:
    """The cheapest exact form of ``wave`` (sample, part), whose parts are even and odd; None if that is the plain
    one."""
    half = len(wave) // 2
    levels = [n for n in range(1, _MOST_LEVELS + 1) if STEP**n * _FEWEST_KNOTS_IN_A_CYCLE <= samples_in_a_cycle]
    for cost, level in sorted((half / STEP**level + 6 * STEP**level, level) for level in levels):
        if cost < _GAIN * half and (found := _at_level(wave, level)):
            return found
    return None


def _at_level(wave: Floats, level: int) -> Strided | None:
    half, stride, spline = len(wave) // 2, STEP**level, _spline(level)
    reach = len(spline) // 2
    last = (half - reach) // stride
    knots = half + stride * np.arange(-last, last + 1)
    weights = stride * np.einsum("kop,o->kp", wave[knots[:, None] + np.arange(-4, 5) * stride // 2], _sharpener(level))
    rest = wave.copy()
    for offset, share in enumerate(spline, -reach):
        rest[knots + offset] -= share * weights
    edge = knots[-1] + stride - reach
    if np.linalg.norm(rest[half:edge]) > _TOLERANCE * np.linalg.norm(wave[half:]):
        return None
    weights[last] /= 2  # folding counts the centre twice
    return Strided(level, last + 1, np.vstack([weights[last:], rest[edge:]]))

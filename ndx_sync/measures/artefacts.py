"""Finding gross artefacts in an LFP: deflections and jumps far beyond anything that a brain makes.

Sizes are in robust standard deviations (SD) of each channel. A *deflection* is a sample's distance from the median of
its second. A *jump* is the change from one sample to the next, at 1 to 2 kHz. Slow waves hide a stimulation pulse
from the first measure, but not from the second. A ripple has large jumps too, but many in a row, so a jump must also
stand out from its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from ndx_sync.support.arrays import Floats, Ints

GROSS_DEFLECTION = 20.0  # sharp waves and evoked potentials reach about 10
GROSS_JUMP = 30.0  # the spikes of a cell at the wire stay below this
SHARED_JUMP = 10.0  # counts only if channels far apart have it at the same moment
_JUMP_OVER_NEIGHBOURS = 8.0
_NEIGHBOUR_SECONDS = 0.025
_SD_PER_MEDIAN_DEVIATION = 1.4826


@dataclass(frozen=True)
class UsualSizes:
    """Each channel's robust SD of its deflections and of its jumps. It is infinite for a flat channel."""

    deflection: Floats
    jump: Floats

    @classmethod
    def of(cls, probes: Floats) -> "UsualSizes":
        """Measure them on ``probes`` (channel, probe, sample) of about a second each, which may hold NaN."""
        deflections = probes - np.median(probes, axis=-1, keepdims=True)
        return cls(_robust_sd(deflections), _robust_sd(np.diff(probes)))


def _robust_sd(values: Floats) -> Floats:
    finite = (np.abs(row[np.isfinite(row)]) for row in values)
    sizes = np.array([_SD_PER_MEDIAN_DEVIATION * np.median(row) if row.size else 0 for row in finite])
    return np.where(sizes > 0, sizes, np.inf)


def find_artefacts(signal: Floats, rate: float, usual: UsualSizes) -> tuple[list[Ints], list[Ints]]:
    """For each channel of an unbroken ``signal`` (channel, sample): the samples of its gross artefacts, and those of
    its smaller jumps, which are artefacts only if other channels share them."""
    gross, smaller = [], []
    for trace, usual_deflection, usual_jump in zip(signal, usual.deflection, usual.jump, strict=True):
        samples, sizes = _lone_jumps(trace, rate, usual_jump)
        gross.append(np.union1d(_deflected(trace, rate, usual_deflection), samples[sizes > GROSS_JUMP]))
        smaller.append(samples)
    return gross, smaller


def _deflected(trace: Floats, rate: float, usual: float) -> Ints:
    """The samples that lie grossly far from the median of their second."""
    limit, samples = GROSS_DEFLECTION * usual, [np.zeros(0, np.int64)]
    if not np.ptp(trace) <= limit:  # NaN too
        for second in np.array_split(np.arange(len(trace)), max(round(len(trace) / rate), 1)):
            finite = second[np.isfinite(trace[second])]
            if len(finite):
                samples.append(finite[np.abs(trace[finite] - np.median(trace[finite])) > limit])
    return np.concatenate(samples)


def _lone_jumps(trace: Floats, rate: float, usual: float) -> tuple[Ints, Floats]:
    """The samples before large jumps that stand out from those around them, and the jumps' sizes in SD."""
    with np.errstate(invalid="ignore"):
        jumps = np.abs(np.diff(trace))
    samples = np.flatnonzero(jumps > np.float32(SHARED_JUMP * usual))
    reach = max(round(_NEIGHBOUR_SECONDS * rate), 8)
    neighbours = jumps[np.clip(samples[:, None] + np.arange(-reach, reach + 1), 0, len(jumps) - 1)]
    around = _SD_PER_MEDIAN_DEVIATION * np.median(np.nan_to_num(neighbours), axis=1)
    samples = samples[(jumps[samples] > _JUMP_OVER_NEIGHBOURS * around) & np.isfinite(jumps[samples])]
    return samples, jumps[samples] / usual

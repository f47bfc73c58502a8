"""A whole-cell file of any format: its traces, and the times of its sweeps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync_converters.whole_cell.options import WholeCellEntry

VOLTS = {"V": 1.0, "mV": 1e-3, "Volts": 1.0}
AMPERES = {"A": 1.0, "nA": 1e-9, "pA": 1e-12}


@dataclass(frozen=True)
class Trace:
    """``read(sweep, first, stop)`` gives stored values; times ``gain`` plus ``offset`` they are in ``unit``.

    ``clamp`` is 'voltage' or 'current' where the amplifier telegraphed its mode.
    """

    name: str
    unit: str
    dtype: np.dtype[Any]
    read: Callable[[int, int, int], Array]
    gain: float = 1.0
    offset: float = 0.0
    clamp: str | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """``starts`` are the sweeps' seconds after the first sample, which was taken at ``began`` if that is known.

    ``tags`` are on the same clock. ``commands`` were not recorded, but follow from the protocol.
    """

    path: Path
    traces: list[Trace]
    rate: float
    starts: Floats
    lengths: Ints
    began: datetime | None = None
    tags: list[tuple[float, str]] = field(default_factory=list)
    commands: list[Trace] = field(default_factory=list)
    output_units: list[str] = field(default_factory=list)

    @cached_property
    def firsts(self) -> Ints:
        return np.asarray(np.r_[0, np.cumsum(self.lengths)])

    @cached_property
    def stretches(self) -> Ints:
        """Spans of sample indices; sweeps that follow without a pause are one."""
        breaks = self.firsts[1:-1][np.abs(np.diff(self.starts) * self.rate - self.lengths[:-1]) > 0.01]
        return np.column_stack([np.r_[0, breaks], np.r_[breaks, self.firsts[-1]]])

    def seconds(self, samples: Array) -> Floats:
        sweep = np.searchsorted(self.firsts[:-1], samples, side="right") - 1
        return np.asarray(self.starts[sweep] + (samples - self.firsts[sweep]) / self.rate)

    def stored(self, trace: Trace, first: int, stop: int) -> Array:
        """Samples counted through all sweeps."""
        sweeps = np.flatnonzero((self.firsts[1:] > first) & (self.firsts[:-1] < stop))
        bounds = np.clip(np.array([first, stop]) - self.firsts[sweeps, None], 0, self.lengths[sweeps, None])
        return np.concatenate([trace.read(int(s), int(a), int(b)) for s, (a, b) in zip(sweeps, bounds, strict=True)])

    def scaled(self, trace: Trace, first: int, stop: int) -> Floats:
        return self.stored(trace, first, stop).astype(np.float64) * trace.gain + trace.offset


def sweep_starts(count: int, entry: WholeCellEntry) -> Floats:
    if count > 1 and entry.sweep_interval is None:
        raise InputError(
            f"it has {count} sweeps and does not say when they began",
            remedy="Set `sweep_interval` (start to start, in seconds).",
        )
    return np.arange(count) * (entry.sweep_interval or 0.0)

"""What an analysis will take, estimated by arithmetic alone, so that any value of any key is safe to ask about."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.large_arrays import LARGE_BYTES


@dataclass(frozen=True)
class Cost:
    """Bytes held at once, seconds of one core, and bytes in the temporary folder.

    Costs add, and ``times`` repeats the work in the same room.
    """

    memory: float = 0
    seconds: float = 0
    disk: float = 0

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.memory + other.memory, self.seconds + other.seconds, self.disk + other.disk)

    def times(self, count: float) -> Cost:
        return replace(self, seconds=self.seconds * count)

    def in_threads(self, count: float, jobs: int) -> Cost:
        return replace(self, memory=self.memory * min(count, jobs), seconds=self.seconds * count)


def held(values: float, size: float) -> Cost:
    """Arrays of so many values, of ``size`` bytes each with their temporary copies. Filling them takes time too."""
    return Cost(values * size, values * size * 5e-10)


def in_parts(values: float, arrays: int) -> Cost:
    """So many ``arrays`` of single precision, which lie on disk if they are large, and are then written to the file."""
    size = 4 * values
    return Cost(min(size, LARGE_BYTES) * (arrays + 8), arrays * size * 1e-8, arrays * size * (size > LARGE_BYTES))


def work(steps: float, nanoseconds: float) -> Cost:
    return Cost(0, steps * nanoseconds * 1e-9)


def in_turn(costs: Iterable[Cost]) -> Cost:
    listed = list(costs)
    return replace(sum(listed, Cost()), memory=max((one.memory for one in listed), default=0))


def recorded_seconds(source: Source, intervals: Floats | None = None) -> float:
    whole = source.whole_recording.spans
    return spans.duration(whole if intervals is None else spans.intersect(intervals, whole))


def band_pass_cost(rate: float, band: tuple[float, float], order: int, channels: int, seconds: float) -> Cost:
    """A filter reads as far around a block as it takes to settle."""
    slowest = max(min(band[0], band[1] - band[0], abs(rate / 2 - band[1])), 1e-9)
    margin = min((8 + 3 * order) / slowest, seconds) * rate
    return held(3 * margin * channels, 50) + work(seconds * rate * channels, 30 * order)

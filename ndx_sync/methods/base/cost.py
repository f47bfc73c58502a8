"""What an analysis will take, estimated by arithmetic alone, so that any value of any key is safe to ask about."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats


@dataclass(frozen=True)
class Cost:
    """Bytes held at once, and seconds of one core. Costs add, and ``times`` repeats the work in the same memory."""

    memory: float = 0
    seconds: float = 0

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.memory + other.memory, self.seconds + other.seconds)

    def times(self, count: float) -> Cost:
        return Cost(self.memory, self.seconds * count)

    def in_threads(self, count: float, jobs: int) -> Cost:
        return Cost(self.memory * min(count, jobs), self.seconds * count)


def held(values: float, size: float) -> Cost:
    """Arrays of so many values, of ``size`` bytes each with their temporary copies. Filling them takes time too."""
    return Cost(values * size, values * size * 5e-10)


def work(steps: float, nanoseconds: float) -> Cost:
    return Cost(0, steps * nanoseconds * 1e-9)


def in_turn(costs: Iterable[Cost]) -> Cost:
    listed = list(costs)
    return Cost(max((one.memory for one in listed), default=0), sum(one.seconds for one in listed))


def recorded_seconds(source: Source, intervals: Floats | None = None) -> float:
    whole = source.whole_recording.spans
    return spans.duration(whole if intervals is None else spans.intersect(intervals, whole))


def band_pass_cost(rate: float, band: tuple[float, float], order: int, channels: int, seconds: float) -> Cost:
    """A filter reads as far around a block as it takes to settle."""
    slowest = max(min(band[0], band[1] - band[0], abs(rate / 2 - band[1])), 1e-9)
    margin = min((8 + 3 * order) / slowest, seconds) * rate
    return held(3 * margin * channels, 50) + work(seconds * rate * channels, 30 * order)

"""The cost of spike phases, and of their nulls."""

import numpy as np

from ndx_sync.methods.base.cost import Cost, band_pass_cost, held, recorded_seconds, work
from ndx_sync.methods.base.selection import select_epochs, select_fields, select_units
from ndx_sync.methods.base.spike_counts import index_ranges
from ndx_sync.methods.controls.parts import BLOCK, LONGEST_PART
from ndx_sync.methods.locking.core.estimators import DEFAULT_FREQUENCIES
from ndx_sync.methods.locking.core.parameters import HannPhase, KaiserPhase, PairingParameters, PhaseParameters
from ndx_sync.store.reading.source import Source
from ndx_sync.support.arrays import Floats


class PairingCost:
    """``sets`` are the intervals whose spikes count; without them, those of the epochs."""

    def __init__(self, source: Source, parameters: PairingParameters, sets: list[Floats] | None = None) -> None:
        fields, units = select_fields(source, parameters), select_units(source, parameters)
        sets = [epoch.spans for epoch in select_epochs(source, parameters)] if sets is None else sets
        intervals = np.concatenate(sets)
        counts = [float(np.diff(index_ranges(unit.times, intervals)).sum()) for unit in units]
        self.spikes, self.most_spikes, self.units = sum(counts), max(counts), len(units)
        self.sets, self.intervals, self.jobs = len(sets), len(intervals), source.jobs
        self.length = recorded_seconds(source)
        self.seconds = float(np.diff(intervals).sum())  # beyond the recording too, as they are cut up there as well
        self.rate, self.channels = max(series.rate for series in fields.series), len(fields.channels)
        by_channel = parameters.fields == "channels" or parameters.averages_statistics
        own_share = 1 / len(fields.areas) if parameters.own_area_only else 1
        self.slots = (self.channels if by_channel else len(fields.areas)) * own_share


class PhaseCost(PairingCost):
    def __init__(self, source: Source, parameters: PhaseParameters, sets: list[Floats] | None = None) -> None:
        super().__init__(source, parameters, sets)
        phase, asked = parameters.phase, np.array(parameters.frequencies or DEFAULT_FREQUENCIES)
        self._filter = Cost()
        if isinstance(phase, KaiserPhase | HannPhase):
            seconds = phase.cycles / asked if isinstance(phase, KaiserPhase) else np.full(len(asked), phase.window)
            self._windows = np.clip(seconds, 2 / self.rate, self.length) * self.rate
            self._steps = self._windows / 8
        else:
            self._filter = band_pass_cost(self.rate, phase.band, phase.order, self.channels, self.length)
            self._windows, self._steps = np.ones(1), np.array([max(0.1 * self.rate / phase.band[1], 0.2)])
        self.values = self.slots * len(self._windows)  # of one spike

    def phases(self) -> Cost:
        taps = float(self._windows.sum())
        kernels = held(float(self._windows.max()) * len(self._windows), 4) + work(taps, 150)
        reading = held(self.spikes, 40) + work(self.spikes * (self.channels * len(self._windows) + self.values), 5)
        return self._filter + kernels + reading + work(self.spikes * self.channels * taps, 0.05)

    def by_unit(self) -> Cost:
        return self.phases() + held(self.most_spikes * self.values, 40).times(self.spikes / max(self.most_spikes, 1))

    def stored(self, depth: float = 1, size: float = 200) -> Cost:
        return held(self.sets * self.units * self.values * depth, size)

    def shuffles(self, draws: int, bins: int = 1, most_seconds: float = np.inf) -> Cost:
        """Each unit's spikes on other intervals' fields, which are first read on a grid."""
        if not draws:
            return Cost()
        seconds = min(self.seconds, most_seconds * self.sets)
        points = seconds * self.rate / self._steps
        grid = held(float(points.max()) * self.slots / self.sets, 40) + work(float(points.sum()) * self.channels, 30)
        parts = BLOCK * max(self.intervals / self.sets, seconds / self.sets / LONGEST_PART, 2 * BLOCK)
        one = held((draws + parts) * self.values * bins, 30) + work(draws * parts * self.values * bins, 0.2)
        borrowed = work(self.spikes * BLOCK * self.values, 5)
        return (
            held(self.seconds / LONGEST_PART, 200)
            + grid
            + borrowed
            + held(draws * parts, 6)
            + one.in_threads(self.units * self.sets, self.jobs)
        )

    def field_draws(self, draws: int, share: float = 1) -> Cost:
        """As many random moments as there are spikes, or as that ``share`` of them."""
        return work(draws * self.spikes * share * self.values, 15)

    def fixed_count(self, count: int | None, draws: int, windows: int = 1) -> Cost:
        drawn = draws * (count or 0)
        return held(drawn, 40) + work(drawn * windows * self.sets * self.units, 10 + 0.5 * self.values)

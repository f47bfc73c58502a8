"""Locking in windows that slide along the time from an event, pooled over trials."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import Locking, locking_of_trials, ppc0, ratio, subsampled_plv, sums_by_key
from ndx_sync.methods.base.citations import PPC0, PPC1, RUIKES_2024, VINCK_2016
from ndx_sync.methods.base.figures import plot_time_frequency
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Alpha, Draws, Seconds, SomeDraws, TrialColumn, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.spike_counts import rounded, spikes_and_seconds
from ndx_sync.methods.base.trial_events import (
    AlignedParameters,
    aligned_epoch_name,
    aligned_events,
    condition_of,
    conditions_in,
)
from ndx_sync.methods.locking.core.columns import (
    CONDITION,
    IDENTITY,
    fixed_count_heading,
    identity_values,
    locking_headings,
)
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals, count_spikes
from ndx_sync.methods.locking.core.nulls import FieldGrid, Shuffles
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases, plan_phases
from ndx_sync.stats.correlation import spearman
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.stats.stretches import in_long_runs, longest_run_p
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map

_AXES = ("frequency", "time")
_MOST_VALUES = 20_000_000


class SlidingParameters(AlignedParameters, PhaseParameters):
    width: Seconds = key("Width of a sliding window.", 0.2, unit="s")
    ends: Literal["whole", "cut"] = key("Whether windows at the ends reach beyond `window`, or are cut.", "whole")
    by: TrialColumn | None = key("A trial column to split by.", None)
    draws: Draws = key("Draws of each null. With 0, nothing is tested.", 0)
    alpha: Alpha = key("Level of the test in each window.", 0.01)
    min_duration: Seconds = key("Shortest significant stretch.", 0.1, unit="s")
    min_spikes: SpikeCount = key("Units with fewer spikes are not tested.", 50)
    fixed_count: SpikeCount | None = key("Adds the resultant length of this many spikes.", None)
    fixed_count_draws: SomeDraws = key("Draws of those spikes, without replacement.", 5000)


class _Windows:
    """Windows as runs of the bins between all their edges, so that each spike is added once."""

    def __init__(self, parameters: SlidingParameters) -> None:
        self.spans = rounded(parameters.times[:, None] + np.array([-0.5, 0.5]) * parameters.width)
        if parameters.ends == "cut" or parameters.follows_fieldtrip:
            self.spans = np.clip(self.spans, *parameters.window)
        self.edges, borders = np.unique(self.spans, return_inverse=True)
        self._borders, self.n_bins = borders.reshape(-1, 2), len(self.edges) - 1

    def bin_of(self, latencies: Floats) -> Ints:
        return np.clip(np.searchsorted(self.edges, latencies, side="right") - 1, 0, self.n_bins - 1)

    def totals(self, by_bin: Array) -> Array:
        """From (any, bin, ...) to (any, window, ...)."""
        running = np.concatenate([np.zeros_like(by_bin[:, :1]), np.cumsum(by_bin, axis=1)], axis=1)
        return np.asarray(running[:, self._borders[:, 1]] - running[:, self._borders[:, 0]])


def _prepare(source: Source, parameters: SlidingParameters) -> tuple[PhaseReader, list[Intervals], list[str]]:
    times, trials = aligned_events(source, parameters)
    around = times[:, None] + _Windows(parameters).edges[[0, -1]]
    limits = np.tile([-1e9, 1e9], (len(times), 1))
    if parameters.epochs:
        allowed = spans.union(*(epoch.spans for epoch in select_epochs(source, parameters)))
        limits = allowed[spans.span_of(allowed, times)]
        around = np.clip(around, limits[:, :1], limits[:, 1:])
    every = Intervals(
        around, limits, times, np.zeros(len(times), int), np.arange(len(times)), (aligned_epoch_name(parameters),)
    )
    conditions = conditions_in(source, parameters.by) if parameters.by else [""]
    labels = condition_of(source, parameters.by, trials) if parameters.by else np.full(len(times), "")
    pairing = Pairing(source, parameters)
    reader = PhaseReader(pairing, plan_phases(pairing, parameters, every))
    if pairing.pool_of.size * len(conditions) * len(reader.frequencies) * len(parameters.times) > _MOST_VALUES:
        raise InputError(
            f"the result would have over {_MOST_VALUES:,} values in each column",
            remedy="Ask for fewer `frequencies`, a longer `step`, or `own_area_only: true`.",
        )
    return reader, [every.take(labels == condition) for condition in conditions], conditions


def check(source: Source, parameters: SlidingParameters) -> None:
    _prepare(source, parameters)


COLUMNS = (
    *IDENTITY,
    CONDITION,
    Heading("firing_rate", "In each window, over all trials.", "Hz", ("time",)),
    Heading("rate_correlation", "Spearman's rho over time of rate and ppc1.", axes=("frequency",)),
    *locking_headings(*_AXES),
    fixed_count_heading(*_AXES),
    Heading("field_p", "P of ppc0 against as many field phases; too low for bursts.", axes=_AXES),
    Heading("shuffle_p", "P of ppc0 against spikes set beside other trials' fields.", axes=_AXES),
    Heading("is_significant", "Whether field_p stays under alpha for min_duration.", axes=_AXES),
    Heading("onset", "Start of the first significant stretch, from the event.", "s", ("frequency",)),
    Heading("duration", "Total length of the significant stretches.", "s", ("frequency",)),
    Heading("stretch_p", "Shuffle p of the longest stretch: one test for all times.", axes=("frequency",)),
)


def compute(source: Source, parameters: SlidingParameters) -> Table:
    reader, sets, conditions = _prepare(source, parameters)
    pairing, windows, intervals = reader.pairing, _Windows(parameters), Intervals.joined(sets)
    shape = (len(sets), *pairing.pool_of.shape, len(reader.frequencies), len(parameters.times))
    names = [*Locking.__annotations__, *(["fixed_count_plv"] if parameters.fixed_count else [])]
    values = {
        name: np.zeros(shape, np.int32) if name == "n_phases" else np.full(shape, np.nan, np.float32) for name in names
    }
    for unit, phases in reader.by_unit(intervals, source.jobs):
        for index in np.unique(intervals.sets[phases.spikes.intervals]):
            own = phases.take(np.flatnonzero(intervals.sets[phases.spikes.intervals] == index))
            for name, by_window in _slide(own, intervals, windows, parameters).items():
                values[name][index, unit] = np.moveaxis(by_window, 0, -1)
    rows = identity_values(pairing, intervals) | {name: pairing.rows(by_set) for name, by_set in values.items()}
    rows["firing_rate"] = pairing.unit_rows(
        np.array([[_rates(source, u, part, windows) for u in pairing.units] for part in sets])
    )
    rows["rate_correlation"] = spearman(rows["firing_rate"][:, None], rows["ppc1"])
    if parameters.by:
        rows["condition"] = pairing.set_rows(conditions)
    if parameters.draws:
        rows |= _test_values(reader, sets, values, windows, parameters, source.jobs)
    return Table(rows, reader.frequencies, parameters.times, notes=pairing.notes(), cautions=pairing.cautions())


def _slide(phases: Phases, intervals: Intervals, windows: _Windows, parameters: SlidingParameters) -> dict[str, Array]:
    """Statistics as (window, slot, frequency)."""
    latencies = phases.spikes.latencies(intervals)
    trials, numbers = np.unique(phases.spikes.intervals, return_inverse=True)
    by_bin = sums_by_key(
        phases.vectors, numbers * windows.n_bins + windows.bin_of(latencies), len(trials) * windows.n_bins
    )
    found = locking_of_trials(
        *(windows.totals(a.reshape(len(trials), windows.n_bins, *a.shape[1:])) for a in by_bin)
    ).as_dict()
    if parameters.fixed_count:
        uniform = random_stream(parameters.seed, "count").random((parameters.fixed_count_draws, parameters.fixed_count))
        flat = phases.vectors.reshape(len(latencies), -1)
        plv = [
            subsampled_plv(flat[(latencies >= start) & (latencies < stop)], uniform) for start, stop in windows.spans
        ]
        found["fixed_count_plv"] = np.reshape(plv, found["plv"].shape)
    return found


def _rates(source: Source, unit: Unit, part: Intervals, windows: _Windows) -> Floats:
    ranges = np.clip(part.origins[:, None, None] + windows.spans, part.spans[:, :1, None], part.spans[:, 1:, None])
    counts, seconds = spikes_and_seconds(unit, ranges, source.invalid_times)
    return ratio(counts.sum(axis=0), seconds.sum(axis=0))


def _test_values(
    reader: PhaseReader,
    sets: list[Intervals],
    values: dict[str, Array],
    windows: _Windows,
    parameters: SlidingParameters,
    jobs: int,
) -> dict[str, Array]:
    pairing = reader.pairing
    field_p, shuffle_p = np.full((2, *values["ppc0"].shape), np.nan, np.float32)
    stretch_p = np.full(field_p.shape[:-1], np.nan)
    for index, intervals in enumerate(sets):
        units = np.flatnonzero(count_spikes(intervals, pairing.units)[0][0] >= parameters.min_spikes)
        if not len(units):
            continue
        shuffles = Shuffles(len(intervals), parameters.draws, random_stream(parameters.seed, "shuffle", index))
        for band, grid in FieldGrid.in_bands(reader, intervals, jobs):

            def test(
                unit: int, at: int = index, band: Ints = band, grid: FieldGrid = grid, draws: Shuffles = shuffles
            ) -> None:
                totals = windows.totals(draws.totals(grid.sums(unit, draws, windows.bin_of, windows.n_bins)))
                ppc = np.moveaxis(ppc0(totals[..., 0, :] + 1j * totals[..., 1, :], totals[..., 2, :]), 1, -1)
                shuffle_p[at, unit][:, band] = permutation_p(ppc[0], ppc[1:])
                stretch_p[at, unit][:, band] = longest_run_p(ppc, parameters.alpha)
                rng = random_stream(parameters.seed, "field", at, pairing.units[unit].name, band[0])
                for slot, pool in enumerate(pairing.pool_of[unit]):
                    counts, observed = (values[name][at, unit, slot, band].T for name in ("n_phases", "ppc0"))
                    field_p[at, unit, slot, band] = grid.field_p(pool, counts, observed, parameters.draws, rng).T

            list(thread_map(test, units.tolist(), jobs))
    needed = int(np.ceil(parameters.min_duration / parameters.step - 1e-9))
    significant = in_long_runs(pairing.rows(field_p) < parameters.alpha, needed)
    onset = np.where(significant.any(axis=-1), parameters.times[significant.argmax(axis=-1)], np.nan)
    duration = np.where(
        np.isfinite(pairing.rows(field_p)).any(axis=-1), significant.sum(axis=-1) * parameters.step, np.nan
    )
    tests = {"field_p": field_p, "shuffle_p": shuffle_p, "stretch_p": stretch_p}
    return {name: pairing.rows(p) for name, p in tests.items()} | {
        "is_significant": significant,
        "onset": onset,
        "duration": duration,
    }


def describe(parameters: SlidingParameters) -> str:
    return (
        f"Pairwise phase consistency was followed in windows of {parameters.width:g} s, every {parameters.step:g} s "
        f"from {parameters.window[0]:g} to {parameters.window[1]:g} s around '{parameters.event}'. "
        + parameters.describe_phases()
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("locking in time", partial(plot_time_frequency, result=result, column="ppc1", rows=own_rows(result)))


METHOD = Method(
    summary="Locking in windows that slide along the time from an event.",
    parameters=SlidingParameters,
    columns=COLUMNS,
    compute=compute,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields", "units"},
    citations=(PPC0, PPC1, RUIKES_2024, VINCK_2016),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
)

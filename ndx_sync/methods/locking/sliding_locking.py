"""Locking in windows that slide along the time from an event, pooled over trials."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from ndx_sync.measures.locking import (
    Locking,
    mean_where_known,
    ppc0,
    subsampled_plv,
)
from ndx_sync.methods.base.citations import PPC0, PPC1, RUIKES_2024, VINCK_2016
from ndx_sync.methods.base.cost import Cost, held, in_parts, work
from ndx_sync.methods.base.figures import plot_time_frequency
from ndx_sync.methods.base.method import Correction, Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Alpha, Draws, Seconds, SomeDraws, TrialColumn, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.spike_counts import rounded
from ndx_sync.methods.base.trial_events import (
    AlignedParameters,
    aligned_epoch_name,
    aligned_events,
    condition_of,
    conditions_in,
    trial_of,
)
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.controls.draws import Draws as ShuffleDraws
from ndx_sync.methods.controls.parameters import ShuffleParameters, shuffle_correction, shuffle_inputs
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import Shuffle, ShuffledTime, plan_shuffle
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import (
    CONDITION,
    IDENTITY,
    fixed_count_heading,
    identity_values,
    locking_headings,
)
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.courses import MATCHED_DRAWS, Course, follow_courses
from ndx_sync.methods.locking.core.field_grid import FieldGrid
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals, count_spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases, plan_phases
from ndx_sync.methods.locking.core.windows import Windows
from ndx_sync.stats.correlation import linear_trend, spearman
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.stats.stretches import in_long_runs, run_p
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Bools, Floats, Ints
from ndx_sync.support.large_arrays import by_rows, let_go, new_array
from ndx_sync.support.parallel import thread_map

_AXES = ("frequency", "time")


class SlidingParameters(ShuffleParameters, AlignedParameters, PhaseParameters):
    width: Seconds = key("Width of a sliding window.", 0.2, unit="s")
    ends: Literal["whole", "cut"] = key("Whether windows at the ends reach beyond `window`, or are cut.", "whole")
    by: TrialColumn | None = key("A trial column to split by.", None)
    draws: Draws = key("Draws of each null. With 0, nothing is tested.", 0)
    alpha: Alpha = key("Level of the test in each window.", 0.01)
    min_duration: Seconds = key("Shortest significant stretch.", 0.1, unit="s")
    min_spikes: SpikeCount = key("Units with fewer spikes are not tested.", 50)
    fixed_count: SpikeCount | None = key("Adds the resultant length of this many spikes.", None)
    fixed_count_draws: SomeDraws = key("Draws of those spikes, without replacement.", 5000)
    stretch_alpha: Alpha = key("Level of the test of a stretch's length, which is one for all times.", 0.05)
    correlation: Literal["spearman", "pearson"] = key("The correlation of rate and locking over time.", "spearman")

    @property
    def windows(self) -> Windows:
        return Windows(self.times, self.width, self.window if self.ends == "cut" or self.follows_fieldtrip else None)

    @property
    def stretch_steps(self) -> int:
        return int(np.ceil(self.min_duration / self.step - 1e-9))

    def correlate(self, rates: Floats, locking: Floats) -> Floats:
        return spearman(rates, locking) if self.correlation == "spearman" else linear_trend(rates, locking)[1]


def _prepare(source: Source, parameters: SlidingParameters) -> tuple[PhaseReader, list[Intervals], list[str]]:
    times, trials = aligned_events(source, parameters)
    around = times[:, None] + parameters.windows.edges[[0, -1]]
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
    return reader, [every.take(labels == condition) for condition in conditions], conditions


def check(source: Source, parameters: SlidingParameters) -> None:
    _prepare(source, parameters)


COLUMNS = (
    *IDENTITY,
    CONDITION,
    Heading("firing_rate", "In each window, over all trials.", "Hz", ("time",)),
    Heading(
        "rate_correlation",
        "Over time, of the rate in half of the trials and the PPC of equal counts in the rest.",
        axes=("frequency",),
    ),
    *locking_headings(*_AXES),
    fixed_count_heading(*_AXES),
    Heading("field_p", "As published: p of ppc0 against as many field phases. Too low for bursts.", axes=_AXES),
    Heading("shuffle_p", "P of ppc0 against spikes set beside other trials' fields.", axes=_AXES),
    Heading(
        "is_significant", "Whether shuffle_p stays under alpha for min_duration, and longer than by chance.", axes=_AXES
    ),
    Heading("onset", "Start of the first significant stretch, from the event.", "s", ("frequency",)),
    Heading("duration", "Total length of the significant stretches.", "s", ("frequency",)),
    Heading("stretch_p", "Shuffle p of the longest stretch: one test for all times.", axes=("frequency",)),
    Heading(
        "published_rate_correlation",
        "As published: with all spikes. Unlocked cells get a positive rho.",
        axes=("frequency",),
    ),
    Heading(
        "published_is_significant", "As published: whether field_p stays under alpha for min_duration.", axes=_AXES
    ),
    Heading("published_onset", "As published: onset by that rule.", "s", ("frequency",)),
    Heading("published_duration", "As published: duration by that rule.", "s", ("frequency",)),
)


def cost(source: Source, parameters: SlidingParameters) -> Cost:
    edges, times = parameters.windows.edges, len(parameters.times)
    own = PhaseCost(source, parameters, [aligned_events(source, parameters)[0][:, None] + edges[[0, -1]]])
    conditions = len(conditions_in(source, parameters.by)) if parameters.by else 1
    share = min(parameters.width / float(edges[-1] - edges[0]), 1)
    one_unit = held(own.intervals * (len(edges) + times) * own.values, 60) + held(own.most_spikes * share * times, 24)
    one_unit += work(times, 2e5) + held(times * own.values, 50 * MATCHED_DRAWS)
    return (
        (own.by_unit() if parameters.fixed_count else own.phases())
        + own.stored(conditions, 100)
        + held(conditions * own.units * own.slots * times, 32)
        + in_parts(conditions * own.units * own.values * times, len(Locking.__annotations__) + 5)
        + one_unit.in_threads(own.units, own.jobs)
        + own.fixed_count(parameters.fixed_count, parameters.fixed_count_draws, times)
        + own.shuffles(parameters.draws, len(edges) + times)
        + own.field_draws(parameters.draws, share)
    )


def compute(source: Source, parameters: SlidingParameters) -> Table:
    reader, sets, conditions = _prepare(source, parameters)
    pairing, windows, intervals = reader.pairing, parameters.windows, Intervals.joined(sets)
    shape = (len(sets), *pairing.has_field.shape, len(reader.frequencies), len(parameters.times))
    names = [*Locking.__annotations__, *(["fixed_count_plv"] if parameters.fixed_count else [])]
    values = {
        name: new_array(shape, np.int32) if name == "n_phases" else new_array(shape, np.float32, np.nan)
        for name in names
    }
    values["rate_correlation"] = np.full(shape[:-1], np.nan)
    rates = np.array([[windows.rates(unit, part, source.invalid_times) for unit in pairing.units] for part in sets])

    def rng_of(index: int, unit: int) -> np.random.Generator:
        return random_stream(parameters.seed, "matched", index, pairing.units[unit].name)

    def measure(index: int, unit: int, course: Course) -> None:
        for name, by_window in pairing.statistics(course.sums.locking(), unit).items():
            values[name][index, unit] = np.moveaxis(by_window, 0, -1)
        matched = np.moveaxis(pairing.by_field(course.matched_ppc(), unit, axis=2), 1, -1)
        correlations = parameters.correlate((rates[index, unit] * course.shares)[:, None, None], matched)
        values["rate_correlation"][index, unit] = mean_where_known(correlations, axis=0)
        let_go()

    for index in range(len(sets)):
        chosen = np.flatnonzero(intervals.sets == index)
        follow_courses(reader, intervals, chosen, windows, partial(rng_of, index), partial(measure, index), source.jobs)
    if parameters.fixed_count:
        _fill_fixed_count(values["fixed_count_plv"], reader, intervals, parameters, source.jobs)
    notes = pairing.notes()
    if parameters.draws:
        # A trial whose epoch misses every window has no field to lend.
        lending = [of_set.take(rounded(of_set.durations) > 0) for of_set in sets]
        shuffles = [_plan(source, pairing, *both, parameters) for both in zip(lending, conditions, strict=True)]
        values |= _tests(reader, lending, shuffles, values, parameters, source.jobs)
        notes += [shuffle.note() for shuffle in shuffles if shuffle]
    rows = identity_values(pairing, intervals) | {name: pairing.rows(values.pop(name)) for name in list(values)}
    if parameters.draws:
        rows |= _stretches(rows, parameters)
    rows["firing_rate"] = pairing.unit_rows(rates)
    rows["published_rate_correlation"] = by_rows(parameters.correlate, rows["firing_rate"][:, None], rows["ppc1"])
    if parameters.by:
        rows["condition"] = pairing.set_rows(conditions)
    cautions = phase_cautions(reader, parameters, intervals)
    return Table(rows, reader.frequencies, parameters.times, notes=notes, cautions=cautions)


def _fill_fixed_count(
    out: Array, reader: PhaseReader, intervals: Intervals, parameters: SlidingParameters, jobs: int
) -> None:
    windows, rng = parameters.windows, random_stream(parameters.seed, "count")
    uniform = rng.random((parameters.fixed_count_draws, parameters.fixed_count or 0))

    def fill(of_unit: tuple[int, Phases]) -> None:
        unit, phases = of_unit
        for index in np.unique(intervals.sets[phases.spikes.intervals]):
            own = phases.take(np.flatnonzero(intervals.sets[phases.spikes.intervals] == index))
            flat, members = own.vectors.reshape(len(own.spikes), -1), windows.members(own.spikes.latencies(intervals))
            plv = np.reshape([subsampled_plv(flat[rows], uniform) for rows in members], (-1, *own.vectors.shape[1:]))
            out[index, unit] = np.moveaxis(reader.pairing.by_field(plv, unit), 0, -1)
        let_go()

    list(thread_map(fill, reader.by_unit(intervals, jobs), jobs))


def _plan(
    source: Source, pairing: Pairing, intervals: Intervals, condition: str, parameters: SlidingParameters
) -> Shuffle | None:
    name, trials = ", ".join(filter(None, [parameters.event, condition])), trial_of(source, intervals.origins)
    time = ShuffledTime(name, intervals.spans, trials, np.arange(len(intervals)), intervals.origins)
    return plan_shuffle(source, pairing.fields, time, parameters)


def _tests(
    reader: PhaseReader,
    sets: list[Intervals],
    shuffles: list[Shuffle | None],
    values: dict[str, Array],
    parameters: SlidingParameters,
    jobs: int,
) -> dict[str, Array]:
    pairing, windows = reader.pairing, parameters.windows
    field_p, shuffle_p = (new_array(values["ppc0"].shape, np.float32, np.nan) for _ in range(2))
    stretch_p, significant = np.full(field_p.shape[:-1], np.nan), new_array(field_p.shape, bool)

    def test(index: int, band: Ints, grid: FieldGrid, loans: Array, draws: ShuffleDraws, unit: int) -> None:
        sums = grid.empty_sums(BLOCK * draws.n_parts, windows.n_bins)
        grid.add(unit, pairing.units[unit].times, loans, sums, windows.edges[1:-1])
        totals = windows.totals(draws.totals(sums.reshape(BLOCK, draws.n_parts, *sums.shape[1:])))
        by_slot = ppc0(totals[..., 0, :] + 1j * totals[..., 1, :], totals[..., 2, :])
        ppc = np.moveaxis(pairing.by_field(by_slot, unit, axis=2), 1, -1)
        shuffle_p[index, unit][:, band] = permutation_p(ppc[0], ppc[1:])
        lengths, p = run_p(ppc, parameters.alpha)
        stretch_p[index, unit][:, band] = p.min(axis=-1)
        significant[index, unit][:, band] = (lengths >= max(parameters.stretch_steps, 1)) & (
            p <= parameters.stretch_alpha
        )
        rng = random_stream(parameters.seed, "field", index, pairing.units[unit].name, band[0])
        for field in np.flatnonzero(pairing.has_field[unit]).tolist():
            counts, observed = (values[name][index, unit, field, band].T for name in ("n_phases", "ppc0"))
            field_p[index, unit, field, band] = grid.field_p(
                pairing.pools_of(unit, field), counts, observed, parameters.draws, rng
            ).T
        let_go()

    for index, (intervals, shuffle) in enumerate(zip(sets, shuffles, strict=True)):
        units = np.flatnonzero(count_spikes(intervals, pairing.units)[0][0] >= parameters.min_spikes).tolist()
        if units and shuffle:
            rng = random_stream(parameters.seed, "shuffle", index)
            draws = ShuffleDraws(shuffle.parts.block_sizes, parameters.draws, rng)
            for band, points, grid in FieldGrid.in_bands(reader, intervals, jobs):
                list(thread_map(partial(test, index, band, grid, points.all_loans(shuffle), draws), units, jobs))
    return {"field_p": field_p, "shuffle_p": shuffle_p, "stretch_p": stretch_p, "is_significant": significant}


def _stretches(rows: dict[str, Array], parameters: SlidingParameters) -> dict[str, Array]:
    def onset(marked: Bools) -> Floats:
        return np.where(marked.any(axis=-1), parameters.times[marked.argmax(axis=-1)], np.nan)

    def duration(marked: Bools, p: Floats) -> Floats:
        return np.where(np.isfinite(p).any(axis=-1), marked.sum(axis=-1) * parameters.step, np.nan)

    published = by_rows(lambda p: in_long_runs(p < parameters.alpha, parameters.stretch_steps), rows["field_p"])
    found = {"published_is_significant": published}
    for prefix, marked, p in (("", rows["is_significant"], "shuffle_p"), ("published_", published, "field_p")):
        found |= {f"{prefix}onset": by_rows(onset, marked), f"{prefix}duration": by_rows(duration, marked, rows[p])}
    return found


def describe(parameters: SlidingParameters) -> str:
    tested = (
        f" A stretch was significant when it stayed under p = {parameters.alpha:g} against {parameters.draws} trial "
        f"shuffles for {parameters.min_duration:g} s, and for longer than the shuffles did "
        f"(p <= {parameters.stretch_alpha:g})."
    )
    return (
        f"Pairwise phase consistency was followed in windows of {parameters.width:g} s, every {parameters.step:g} s "
        f"from {parameters.window[0]:g} to {parameters.window[1]:g} s around '{parameters.event}'. "
        f"{parameters.describe_phases()}{tested if parameters.draws else ''}"
    )


def steps(parameters: SlidingParameters) -> dict[str, float]:
    """Two neighbouring ranks can swap, where there are enough windows for some to be nearly equal."""
    swap = 12 / count**2 if (count := len(parameters.times)) >= 20 else 0
    tested = dict.fromkeys(("field_p", "shuffle_p", "stretch_p"), 1 / (1 + parameters.draws))
    return tested | dict.fromkeys(("rate_correlation", "published_rate_correlation"), swap)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("locking in time", partial(plot_time_frequency, result=result, column="ppc1", rows=own_rows(result)))


METHOD = Method(
    summary="Locking in windows that slide along the time from an event.",
    parameters=SlidingParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_units, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    steps=steps,
    other_inputs=lambda source, parameters: shuffle_inputs(source, parameters, parameters.draws),
    reads={"fields", "units"},
    citations=(PPC0, PPC1, RUIKES_2024, VINCK_2016),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
    corrections=[
        POOLING_CORRECTION,
        Correction(
            version="0.2.0",
            reason="rate is correlated with the PPC of equal spike counts, as unlocked cells gave a positive rho.",
            kept_as={"rate_correlation": "published_rate_correlation"},
        ),
        Correction(
            version="0.2.0",
            reason="significance is from trial shuffles, as bursts passed for locking.",
            kept_as={name: f"published_{name}" for name in ("is_significant", "onset", "duration")},
            applies=lambda parameters: parameters.draws > 0,
        ),
        Correction(
            version="0.2.0",
            reason="where `epochs` cut trials, shuffles keep each spike's latency, as p was too low or NaN.",
            unchecked=("shuffle_p", "stretch_p"),
            applies=lambda parameters: parameters.draws > 0 and bool(parameters.epochs),
        ),
        shuffle_correction(
            ("shuffle_p", "stretch_p", "is_significant", "onset", "duration"), lambda parameters: parameters.draws > 0
        ),
    ],
)

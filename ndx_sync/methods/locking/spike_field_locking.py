"""How strongly, and at which phase, each unit's spikes lock to each field."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import model_validator

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import Locking, subsampled_plv
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import PPC0, PPC1, VINCK_2016
from ndx_sync.methods.base.cost import Cost
from ndx_sync.methods.base.flags import NOT_TESTED_HEADING
from ndx_sync.methods.base.method import Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Alpha, Draws, SomeDraws, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.unit_rows import mean_rates
from ndx_sync.methods.controls.checks import check_fields, check_spike_counts, stability
from ndx_sync.methods.controls.conclusions import too_few_draws, untested_cautions
from ndx_sync.methods.controls.findings import LOCKING, tested_findings
from ndx_sync.methods.controls.parameters import (
    ShuffleParameters,
    describe_shuffles,
    shuffle_correction,
    shuffle_inputs,
)
from ndx_sync.methods.controls.shuffle import MOST_SECONDS, Shuffle, ShuffledTime, plan_shuffle
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import (
    IDENTITY,
    fixed_count_heading,
    identity_values,
    locking_headings,
    note_left_out,
)
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.estimators import WindowEstimator
from ndx_sync.methods.locking.core.figures import locking_figures
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.leak import find_spike_leak
from ndx_sync.methods.locking.core.locking_test import LockingTest
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import Border, HilbertPhase, PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, plan_phases
from ndx_sync.methods.locking.core.traps import BORDER_CORRECTION, border_notes, burst_cautions, single_trial_notes
from ndx_sync.methods.locking.core.trial_sums import locking_by_set
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array, Floats


class LockingParameters(ShuffleParameters, PhaseParameters):
    phase_reference: Literal["none", "area_mean"] | None = key(
        "Another reference for `mean_phase` alone. With `pooling: statistics` it is always `none`.", None
    )
    published_border: Border | None = key("Adds `published_ppc1`, with windows that do this at a border.", None)
    cut_single_trial: bool = key(
        "Cut an epoch that has only one trial into parts of up to 20 s, which count as trials, so that it has a PPC1.",
        False,
    )
    shuffles: Draws = key("Shuffles of the spikes against the LFP, for `locking_p`. With 0, nothing is tested.", 0)
    alpha: Alpha = key("The level of `is_locked`.", 0.05)
    keep_shuffles: bool = key("Store every shuffle's PPC1, for `compare`.", False)
    fixed_count: SpikeCount | None = key("Adds the resultant length of this many spikes.", None)
    fixed_count_draws: SomeDraws = key("Draws of those spikes, without replacement.", 5000)

    @model_validator(mode="after")
    def _has_shuffles_to_keep(self) -> "LockingParameters":
        if self.keep_shuffles and not 1 <= self.shuffles <= 1000:
            raise InputError("`keep_shuffles` needs 1 to 1000 shuffles", remedy="Set `shuffles`, to 200 say.")
        if self.published_border and isinstance(self.phase, HilbertPhase):
            raise InputError("Hilbert phases have no window to move at a border", remedy="Remove `published_border`.")
        return self


def _prepare(source: Source, parameters: LockingParameters) -> tuple[PhaseReader, Intervals]:
    pairing = Pairing(source, parameters, parameters.phase_reference)
    intervals = Intervals.of_epochs(select_epochs(source, parameters))
    return PhaseReader(pairing, plan_phases(pairing, parameters, intervals)), intervals


def check(source: Source, parameters: LockingParameters) -> None:
    _prepare(source, parameters)


COLUMNS = (
    *IDENTITY,
    Heading("firing_rate", "In the epoch.", "Hz"),
    Heading("locking_p", "The one p for locking: of ppc1 against its shuffles, corrected for all frequencies."),
    Heading("is_locked", "Whether locking_p is at most alpha. Also false if the row was not tested."),
    NOT_TESTED_HEADING,
    Heading("locked_frequency", "The significant frequency with the largest corrected_ppc. NaN if none is.", "Hz"),
    Heading("locked_ppc", "corrected_ppc at that frequency. As the largest of many, it is on the high side."),
    Heading("locked_phase", "Mean phase at that frequency.", "radians"),
    Heading("peak_frequency", "Frequency of the largest PPC, significant or not.", "Hz"),
    Heading("peak_ppc", "The largest ppc1; ppc0 where there are fewer than two trials."),
    Heading("peak_phase", "Mean phase at peak_frequency.", "radians"),
    *band_headings("ppc", "ppc1 (ppc0 with under two trials)"),
    *locking_headings("frequency"),
    fixed_count_heading("frequency"),
    Heading(
        "published_ppc1",
        "As published: ppc1 with the windows of `published_border`, which make it depend on the intervals' length.",
        axes=("frequency",),
    ),
    Heading(
        "corrected_ppc", "ppc1 minus the mean of its shuffles, and so without what events evoke.", axes=("frequency",)
    ),
    Heading("significant_from", "About the corrected_ppc that makes locking_p significant.", axes=("frequency",)),
    Heading("shuffle_p", "P of ppc1 at one frequency, not corrected for the others.", axes=("frequency",)),
    Heading(
        "shuffled_ppc1",
        "PPC1 of each trial shuffle. Draw 0 is unshuffled, computed in the same way.",
        axes=("frequency", "draw"),
    ),
    Heading(
        "spike_average",
        "For rows flagged spike_leak: the mean LFP from 30 ms before a spike to 12 ms after, every 0.5 ms.",
        "V",
        ("lag",),
    ),
    Heading("rate_course", "If any row is flagged unstable: the rate in each twentieth of the epoch.", "Hz", ("part",)),
)


def cost(source: Source, parameters: LockingParameters) -> Cost:
    own = PhaseCost(source, parameters)
    total = own.phases() + own.stored() + own.shuffles(parameters.shuffles, most_seconds=MOST_SECONDS)
    if parameters.published_border:
        total += own.phases()
    if parameters.keep_shuffles:
        total += own.stored(parameters.shuffles, 16)
    if parameters.fixed_count:
        total += own.by_unit() + own.fixed_count(parameters.fixed_count, parameters.fixed_count_draws)
    return total


def compute(source: Source, parameters: LockingParameters) -> Table:
    reader, whole = _prepare(source, parameters)
    pairing, epochs, frequencies = reader.pairing, select_epochs(source, parameters), reader.frequencies
    intervals = whole.with_single_trials_cut() if parameters.cut_single_trial else whole
    statistics = _statistics(reader, intervals, source.jobs)
    rows = {name: pairing.rows(values) for name, values in statistics.items()} | identity_values(pairing, intervals)
    if parameters.published_border:
        rows["published_ppc1"] = pairing.rows(_published_ppc1(pairing, intervals, parameters, frequencies, source.jobs))
    if parameters.fixed_count:
        rows["fixed_count_plv"] = pairing.rows(_fixed_count_plv(reader, intervals, parameters, source.jobs))
    has_ppc1 = np.isfinite(rows["ppc1"]).any(axis=1, keepdims=True) | parameters.cut_single_trial
    strength = np.where(has_ppc1, rows["ppc1"], rows["ppc0"])
    peak = at_peak(strength, frequencies, strength, rows["mean_phase"])
    rows["peak_frequency"], rows["peak_ppc"], rows["peak_phase"] = peak
    rows |= band_means("ppc", strength, frequencies)
    rows["firing_rate"] = pairing.unit_rows(mean_rates(source, pairing.units, [epoch.spans for epoch in epochs]))
    leaks, traces = find_spike_leak(pairing, whole.spans, frequencies, statistics["rayleigh_p"], source.jobs)
    is_unstable, rates = stability(source, parameters, rows)
    flags = {"spike_leak": pairing.rows(leaks), "unstable": is_unstable}
    # The evidence is stored, so that a file of results alone can show it.
    rows |= {"spike_average": pairing.rows(traces)} if leaks.any() else {}
    rows |= {"rate_course": rates} if is_unstable.any() else {}
    notes = (
        pairing.notes() + note_left_out(rows["n_spikes"], rows["n_phases"]) + border_notes(reader, parameters, whole)
    )
    notes += single_trial_notes(whole, are_cut=parameters.cut_single_trial)
    cautions = phase_cautions(reader, parameters, whole) + burst_cautions(pairing.units, intervals)
    if parameters.shuffles:
        by_epoch = []
        for index, epoch in enumerate(epochs):
            shuffle = plan_shuffle(source, pairing.fields, ShuffledTime.of(source, epoch), parameters)
            of_epoch = {name: values[index] for name, values in statistics.items()}
            by_epoch.append(_test_epoch(reader, epoch, shuffle, of_epoch, parameters, source.jobs))
            notes += [shuffle.note()] if shuffle else []
            cautions += untested_cautions(shuffle)
        rows |= {name: pairing.rows(np.stack(values)) for name, values in by_column(by_epoch).items()}
        flags["evoked"] = rows.pop("evoked")
        cautions += too_few_draws(parameters.shuffles, parameters.alpha)
    return Table(rows, frequencies, notes=notes, cautions=cautions, flags=flags)


def _statistics(reader: PhaseReader, intervals: Intervals, jobs: int) -> dict[str, Array]:
    """Each statistic of ``Locking``, as (epoch, unit, field, frequency)."""
    by_slot = locking_by_set(reader, intervals, jobs).as_dict()
    by_unit = [
        reader.pairing.statistics(Locking(**{name: values[:, unit] for name, values in by_slot.items()}), unit)
        for unit in range(len(reader.pairing.units))
    ]
    return {name: np.stack(values, axis=1) for name, values in by_column(by_unit).items()}


def _published_ppc1(
    pairing: Pairing, intervals: Intervals, parameters: LockingParameters, frequencies: Floats, jobs: int
) -> Floats:
    """On the same frequencies, with NaN where a window does not fit the intervals."""
    phase = parameters.phase.model_copy(update={"border": parameters.published_border})
    assert not isinstance(phase, HilbertPhase)
    estimator = WindowEstimator(phase, frequencies, min(series.rate for series in pairing.fields.series))
    return _statistics(PhaseReader(pairing, estimator), intervals, jobs)["ppc1"]


def _fixed_count_plv(reader: PhaseReader, intervals: Intervals, parameters: LockingParameters, jobs: int) -> Floats:
    shape = (reader.pairing.has_field.shape[1], len(reader.frequencies))
    plv = np.full((intervals.n_sets, len(reader.pairing.units), *shape), np.nan)
    uniform = random_stream(parameters.seed, "count").random(
        (parameters.fixed_count_draws, parameters.fixed_count or 0)
    )
    for unit, phases in reader.by_unit(intervals, jobs):
        sets = intervals.sets[phases.spikes.intervals]
        for index in np.unique(sets):
            vectors = phases.vectors[sets == index]
            by_slot = subsampled_plv(vectors.reshape(len(vectors), -1), uniform).reshape(vectors.shape[1:])
            plv[index, unit] = reader.pairing.by_field(by_slot, unit, axis=0)
    return plv


def _test_epoch(
    reader: PhaseReader,
    epoch: Epoch,
    shuffle: Shuffle | None,
    statistics: dict[str, Array],
    parameters: LockingParameters,
    jobs: int,
) -> dict[str, Array]:
    """The columns of the test as (unit, field, ...), with the flag `evoked`."""
    rng, count, keep = (
        random_stream(parameters.seed, "shuffle", epoch.name),
        parameters.shuffles,
        parameters.keep_shuffles,
    )
    test = LockingTest.run(reader, Intervals.of_epoch(epoch), shuffle, count, rng, keep=keep, jobs=jobs)
    n_trials = len(np.unique(epoch.group))
    # Parts of one long trial give the same PPC1 however they are cut, and whichever of them are taken.
    is_like_the_epoch = shuffle is not None and (
        (n_trials == 1 and parameters.cut_single_trial) or (len(shuffle.parts) == n_trials and not shuffle.is_thinned)
    )
    columns = test.columns(statistics, is_like_the_epoch, reader.frequencies, parameters.alpha)
    return columns | ({"shuffled_ppc1": test.kept} if keep else {})


def describe(parameters: LockingParameters) -> str:
    cut = " An epoch of one trial was cut into parts that counted as trials." if parameters.cut_single_trial else ""
    tested = f" {describe_shuffles(parameters.shuffles, 'the spikes against the LFP')}" if parameters.shuffles else ""
    return (
        f"Spike-field locking was measured as pairwise phase consistency. {parameters.describe_phases()}{cut}{tested}"
    )


def findings(result: Result) -> Iterator[str]:
    if "locking_p" not in result:
        yield "locking was not tested over all frequencies. To test it, set `shuffles: 500`."
        return
    yield from tested_findings(result, LOCKING)


METHOD = Method(
    summary="How strongly (PPC), and at which phase, each unit locks to each field.",
    parameters=LockingParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_spike_counts, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    figures=locking_figures,
    reads={"fields", "units"},
    citations=(PPC0, PPC1, VINCK_2016),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
    findings=findings,
    steps=lambda parameters: dict.fromkeys(("shuffle_p", "locking_p"), 1 / (1 + parameters.shuffles)),
    other_inputs=lambda source, parameters: shuffle_inputs(source, parameters, parameters.shuffles),
    corrections=[
        POOLING_CORRECTION,
        BORDER_CORRECTION,
        shuffle_correction(("shuffle_p", "shuffled_ppc1"), lambda parameters: parameters.shuffles > 0),
    ],
)

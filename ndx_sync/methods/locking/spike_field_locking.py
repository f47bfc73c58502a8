"""How strongly, and at which phase, each unit's spikes lock to each field."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
from pydantic import model_validator

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import Locking, subsampled_plv
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import PPC0, PPC1, VINCK_2016
from ndx_sync.methods.base.cost import Cost
from ndx_sync.methods.base.findings import fullest_epoch, largest_mean
from ndx_sync.methods.base.method import Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Draws, SomeDraws, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.unit_rows import mean_rates
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import (
    IDENTITY,
    fixed_count_heading,
    identity_values,
    locking_headings,
    note_left_out,
)
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.figures import locking_figures, own_rows
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.nulls import (
    MOST_SECONDS,
    Shuffles,
    every_shuffled_ppc1,
    note_unaligned,
    shuffle_units,
)
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, plan_phases
from ndx_sync.methods.locking.core.trial_sums import locking_by_set
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array, Floats, Ints

_FEWEST_SPIKES = 50


class LockingParameters(PhaseParameters):
    phase_reference: Literal["none", "area_mean"] | None = key(
        "Another reference for `mean_phase` alone. With `pooling: statistics` it is always `none`.", None
    )
    shuffles: Draws = key("Trial shuffles for `shuffle_p`.", 0)
    keep_shuffles: bool = key("Store every shuffle's PPC1, for `compare`.", False)
    fixed_count: SpikeCount | None = key("Adds the resultant length of this many spikes.", None)
    fixed_count_draws: SomeDraws = key("Draws of those spikes, without replacement.", 5000)

    @model_validator(mode="after")
    def _has_shuffles_to_keep(self) -> "LockingParameters":
        if self.keep_shuffles and not 1 <= self.shuffles <= 1000:
            raise InputError("`keep_shuffles` needs 1 to 1000 shuffles", remedy="Set `shuffles`, to 200 say.")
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
    Heading("peak_frequency", "Frequency of the strongest locking.", "Hz"),
    Heading("peak_ppc", "The largest ppc1; ppc0 where there are fewer than two trials."),
    Heading("peak_phase", "Mean phase at peak_frequency.", "radians"),
    *band_headings("ppc", "ppc1 (ppc0 with under two trials)"),
    *locking_headings("frequency"),
    fixed_count_heading("frequency"),
    Heading(
        "shuffle_p",
        "P of ppc1 against spikes set beside other trials' fields; valid for bursts and uneven phases.",
        axes=("frequency",),
    ),
    Heading(
        "shuffled_ppc1",
        "PPC1 of each trial shuffle. Draw 0 is unshuffled, computed in the same way.",
        axes=("frequency", "draw"),
    ),
)


def cost(source: Source, parameters: LockingParameters) -> Cost:
    own = PhaseCost(source, parameters)
    total = own.phases() + own.stored() + own.shuffles(parameters.shuffles, most_seconds=MOST_SECONDS)
    if parameters.keep_shuffles:
        total += own.stored(parameters.shuffles, 16)
    if parameters.fixed_count:
        total += own.by_unit() + own.fixed_count(parameters.fixed_count, parameters.fixed_count_draws)
    return total


def compute(source: Source, parameters: LockingParameters) -> Table:
    reader, intervals = _prepare(source, parameters)
    pairing, epochs = reader.pairing, select_epochs(source, parameters)
    by_slot = locking_by_set(reader, intervals, source.jobs).as_dict()
    by_unit = [
        pairing.statistics(Locking(**{name: values[:, unit] for name, values in by_slot.items()}), unit)
        for unit in range(len(pairing.units))
    ]
    rows = {name: pairing.rows(np.stack(values, axis=1)) for name, values in by_column(by_unit).items()}
    if parameters.fixed_count:
        rows["fixed_count_plv"] = pairing.rows(_fixed_count_plv(reader, intervals, parameters, source.jobs))
    strength = np.where(np.isfinite(rows["ppc1"]).any(axis=1, keepdims=True), rows["ppc1"], rows["ppc0"])
    peak = at_peak(strength, reader.frequencies, strength, rows["mean_phase"])
    rows["peak_frequency"], rows["peak_ppc"], rows["peak_phase"] = peak
    rows |= band_means("ppc", strength, reader.frequencies)
    rows["firing_rate"] = pairing.unit_rows(mean_rates(source, pairing.units, [epoch.spans for epoch in epochs]))
    rows |= identity_values(pairing, intervals)
    notes = pairing.notes() + note_left_out(rows["n_spikes"], rows["n_phases"])
    if parameters.shuffles:
        rows |= _shuffle_values(reader, epochs, parameters, source.jobs)
        notes += note_unaligned([Intervals.of_epoch(epoch) for epoch in epochs], are_cut=True)
    return Table(rows, reader.frequencies, notes=notes, cautions=phase_cautions(reader, parameters, intervals))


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


def _shuffle_values(
    reader: PhaseReader, epochs: list[Epoch], parameters: LockingParameters, jobs: int
) -> dict[str, Array]:
    pairing = reader.pairing
    shape = (len(epochs), *pairing.has_field.shape, len(reader.frequencies))
    p = np.full(shape, np.nan)
    kept = np.full((*shape, parameters.shuffles + 1 if parameters.keep_shuffles else 0), np.nan, np.float32)

    def keep(index: int, band: Ints, unit: int, by_slot: Floats) -> None:
        ppc = pairing.by_field(by_slot, unit)
        p[index, unit][:, band] = permutation_p(ppc[0], ppc[1:])
        kept[index, unit][:, band] = np.moveaxis(ppc, 0, -1)[..., : kept.shape[-1]]

    for index, epoch in enumerate(epochs):
        if not len(epoch):
            continue
        intervals = shuffle_units(Intervals.of_epoch(epoch))
        shuffles = Shuffles(len(intervals), parameters.shuffles, random_stream(parameters.seed, "shuffle", epoch.name))
        every_shuffled_ppc1(reader, intervals, shuffles, parameters.averages_statistics, partial(keep, index), jobs)
    values = {"shuffle_p": pairing.rows(p)}
    if parameters.keep_shuffles:
        values["shuffled_ppc1"] = pairing.rows(kept)
    return values


def describe(parameters: LockingParameters) -> str:
    tested = f" Significance is from {parameters.shuffles} trial shuffles." if parameters.shuffles else ""
    return f"Spike-field locking was measured as pairwise phase consistency. {parameters.describe_phases()}{tested}"


def findings(result: Result) -> Iterator[str]:
    epoch, values = fullest_epoch(result, "n_spikes"), result["ppc1" if np.isfinite(result["ppc1"]).any() else "ppc0"]
    rows = own_rows(result) & (result["epoch"] == epoch) & (result["n_spikes"] >= _FEWEST_SPIKES)
    parts = [
        f"{area} at {frequency:.3g} Hz (mean PPC {own.mean():.2g}, from {own.min():.2g} to {own.max():.2g}, n = "
        f"{len(own)})"
        for area, frequency, own in largest_mean(result, values, result["unit_area"], rows)
    ]
    if parts:
        yield f"in '{epoch}', units with {_FEWEST_SPIKES} spikes or more lock most in {'; '.join(parts)}."


METHOD = Method(
    summary="How strongly (PPC), and at which phase, each unit locks to each field.",
    parameters=LockingParameters,
    columns=COLUMNS,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=locking_figures,
    reads={"fields", "units"},
    citations=(PPC0, PPC1, VINCK_2016),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
    findings=findings,
    steps=lambda parameters: {"shuffle_p": 1 / (1 + parameters.shuffles)},
    corrections=[POOLING_CORRECTION],
)

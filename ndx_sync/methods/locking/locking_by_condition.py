"""Locking split by a trial column, with selectivity labels, matched spike counts and contrasts."""

from typing import Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import Locking, locking_of_trials, mean_where_known, ppc0, ratio, squared, sums_by_key
from ndx_sync.methods.base.citations import PPC0, PPC1, RUIKES_2024, VAN_WINGERDEN_2010
from ndx_sync.methods.base.method import Heading, Method, Table
from ndx_sync.methods.base.parameters import Alpha, SomeDraws, TrialColumn, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.trial_events import condition_of, conditions_in, trial_of
from ndx_sync.methods.locking.core.columns import CONDITION, IDENTITY, identity_values, locking_headings
from ndx_sync.methods.locking.core.figures import locking_figures
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.nulls import FieldGrid, Shuffles, shuffled_ppc1
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases, plan_phases
from ndx_sync.stats.resampling import contrast_test, permutation_p, random_stream
from ndx_sync.store.reading.source import Source
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.yaml_input import Listed, StrictModel


class Selectivity(StrictModel):
    locked: Listed[str] = key("Conditions in which a unit with this label locks.", [])
    unlocked: Listed[str] = key("Conditions in which it does not.", [])


class ConditionParameters(PhaseParameters):
    by: TrialColumn = key("The trial column to split by.")
    conditions: Listed[str] | None = key("Its values to take. Without it, all.", None)
    draws: SomeDraws = key("Draws of each null.", 500)
    alpha: Alpha = key("Level of the test of locking.", 0.05)
    test: Literal["field", "shuffle"] = key("The p that decides `is_locked`.", "shuffle")
    min_spikes: SpikeCount = key("A condition with fewer spikes is not tested.", 50)
    labels: dict[str, Selectivity] = key("Rules for `selectivity`; the first that holds is taken.", {})
    against: str | None = key("Adds the contrast of each condition with this one.", None)
    contrast_draws: SomeDraws = key("Trades of trials for that contrast's p.", 5000)
    fixed_count: SpikeCount = key("The contrast is of the resultant length of this many spikes.", 50)


def _prepare(source: Source, parameters: ConditionParameters) -> tuple[PhaseReader, list[Intervals], list[str]]:
    """One set for each epoch and condition, the conditions varying fastest."""
    conditions = conditions_in(source, parameters.by, parameters.conditions)
    named = [name for rule in parameters.labels.values() for name in (*rule.locked, *rule.unlocked)]
    for name in filter(None, [*named, parameters.against]):
        if name not in conditions:
            raise InputError(f"'{name}' is not one of the conditions", remedy=did_you_mean(name, conditions))
    sets = []
    for epoch in select_epochs(source, parameters) if parameters.epochs else [source.epoch("trials")]:
        trials = epoch.trial if np.any(epoch.trial >= 0) else trial_of(source, epoch.spans.mean(axis=1))
        labels = condition_of(source, parameters.by, trials)
        sets += [Intervals.of_epoch(epoch).take(labels == condition) for condition in conditions]
    pairing = Pairing(source, parameters)
    return PhaseReader(pairing, plan_phases(pairing, parameters, Intervals.joined(sets))), sets, conditions


def check(source: Source, parameters: ConditionParameters) -> None:
    _prepare(source, parameters)


def compute(source: Source, parameters: ConditionParameters) -> Table:
    reader, sets, conditions = _prepare(source, parameters)
    pairing, intervals = reader.pairing, Intervals.joined(sets)
    shape = (len(sets), *pairing.pool_of.shape, len(reader.frequencies))
    values = {
        name: np.full(shape, np.nan) for name in (*Locking.__annotations__, "amplitude", "matched_ppc0", "n_matched")
    }
    contrasts = np.full((2, *shape[:-1]), np.nan)
    for unit, phases in reader.by_unit(intervals, source.jobs):
        for first in range(0, len(sets), len(conditions)):
            own = slice(first, first + len(conditions))
            rng = random_stream(parameters.seed, pairing.units[unit].name, intervals.epoch_names[first])
            for name, by_condition in _statistics(phases, intervals, own, rng).items():
                values[name][own, unit] = by_condition
            if parameters.against:
                against = first + conditions.index(parameters.against)
                contrasts[:, own, unit] = _contrasts(phases, intervals, own, against, parameters, rng)
    for name in ("n_phases", "n_matched"):
        values[name] = np.nan_to_num(values[name]).astype(np.int64)
    p = _tests(reader, sets, values, parameters, source.jobs)
    locked = p[parameters.test] < parameters.alpha
    labels = _selectivity(locked, np.isfinite(p[parameters.test]), conditions, parameters)
    values |= {f"{name}_p": own for name, own in p.items()} | {"is_locked": locked, "selectivity": labels}
    if parameters.against:
        values["contrast"], values["contrast_p"] = contrasts
    rows = identity_values(pairing, intervals) | {name: pairing.rows(by_set) for name, by_set in values.items()}
    rows["condition"] = pairing.set_rows(conditions * (len(sets) // len(conditions)))
    notes = [*pairing.notes(), "P values are of the mean over the frequencies, and NaN under min_spikes."]
    return Table(rows, reader.frequencies, notes=notes, cautions=pairing.cautions())


def _statistics(phases: Phases, intervals: Intervals, sets: slice, rng: np.random.Generator) -> dict[str, Array]:
    """Of one unit in one epoch, as (condition, slot, frequency)."""
    members = [
        np.flatnonzero(intervals.sets[phases.spikes.intervals] == index) for index in range(sets.start, sets.stop)
    ]
    fewest = min(map(len, members))
    found = []
    for rows in members:
        trials, keys = np.unique(intervals.trials[phases.spikes.intervals[rows]], return_inverse=True)
        locking = locking_of_trials(*sums_by_key(phases.vectors[rows], keys, len(trials)))
        drawn = phases.vectors[rng.permutation(rows)[:fewest]]
        count = np.count_nonzero(drawn, axis=0)
        amplitude = ratio((phases.amplitudes[rows] * (phases.vectors[rows] != 0)).sum(axis=0), locking.n_phases)
        matched = {"n_matched": count, "matched_ppc0": ppc0(drawn.sum(axis=0, dtype=complex), count)}
        found.append(locking.as_dict() | matched | {"amplitude": amplitude})
    return {name: np.array([one[name] for one in found]) for name in found[0]}


def _contrasts(
    phases: Phases,
    intervals: Intervals,
    sets: slice,
    against: int,
    parameters: ConditionParameters,
    rng: np.random.Generator,
) -> Floats:
    sums, counts = sums_by_key(phases.vectors, intervals.trials[phases.spikes.intervals], intervals.trials.max() + 1)
    by_trial = np.stack([sums.real, sums.imag, counts], axis=1)

    def expected_plv(totals: Array) -> Floats:
        real, imaginary, count = np.moveaxis(totals, 1, 0)
        ppc = ratio(squared(real + 1j * imaginary) - count, count * (count - 1))
        return mean_where_known(np.sqrt(np.maximum(ppc + (1 - ppc) / parameters.fixed_count, 0)))

    found = np.full((2, sets.stop - sets.start, sums.shape[1]), np.nan)
    for index in set(range(sets.start, sets.stop)) - {against}:
        a, b = (np.unique(intervals.trials[intervals.sets == one]) for one in (index, against))
        if len(a) and len(b):
            found[:, index - sets.start] = contrast_test(by_trial, a, b, expected_plv, parameters.contrast_draws, rng)
    return found


def _tests(
    reader: PhaseReader, sets: list[Intervals], values: dict[str, Array], parameters: ConditionParameters, jobs: int
) -> dict[str, Floats]:
    pairing, draws = reader.pairing, parameters.draws
    p = {name: np.full(values["ppc0"].shape[:-1], np.nan) for name in ("field", "matched", "shuffle")}
    enough = values["n_phases"].max(axis=-1) >= parameters.min_spikes
    for index, intervals in enumerate(sets):
        if not enough[index].any():
            continue
        shuffles = Shuffles(len(intervals), draws, random_stream(parameters.seed, "shuffle", index))
        # Draw 0 is the data; every band adds its frequencies to the same draws.
        totals = {name: np.zeros((*pairing.pool_of.shape, draws + 1)) for name in p}
        for band, grid in FieldGrid.in_bands(reader, intervals, jobs):

            def add(
                unit: int,
                at: int = index,
                band: Array = band,
                grid: FieldGrid = grid,
                moves: Shuffles = shuffles,
                into: dict[str, Floats] = totals,
            ) -> None:
                into["shuffle"][unit] += np.nansum(shuffled_ppc1(grid.sums(unit, moves)[:, :, 0], moves), axis=-1).T
                for slot in np.flatnonzero(enough[at, unit]):
                    for column, frequency in enumerate(band):
                        counts = np.array(
                            [values[name][at, unit, slot, frequency] for name in ("n_phases", "n_matched")]
                        )
                        # One stream for all frequencies draws the same moments for each, as spikes do.
                        rng = random_stream(parameters.seed, "field", at, pairing.units[unit].name, slot)
                        null = grid.field_null(pairing.pool_of[unit, slot], column, counts, draws, rng)
                        for kind, name, drawn in zip(
                            ("field", "matched"), ("ppc0", "matched_ppc0"), null.T, strict=True
                        ):
                            into[kind][unit, slot] += np.nan_to_num(
                                np.r_[values[name][at, unit, slot, frequency], drawn]
                            )

            list(thread_map(add, np.flatnonzero(enough[index].any(axis=-1)).tolist(), jobs))
        for name, total in totals.items():
            tested = enough[index] & total.any(axis=-1)
            p[name][index] = np.where(tested, permutation_p(total[..., 0], np.moveaxis(total[..., 1:], -1, 0)), np.nan)
    return p


def _selectivity(locked: Array, tested: Array, conditions: list[str], parameters: ConditionParameters) -> Array:
    """A condition with too few spikes is not known to be unlocked, so no label may rest on it."""
    labels = np.empty(locked.shape, dtype=object)
    for epoch, unit, slot in np.ndindex(len(locked) // len(conditions), *locked.shape[1:]):
        own = (slice(epoch * len(conditions), (epoch + 1) * len(conditions)), unit, slot)
        yes = [name for name, flag in zip(conditions, locked[own], strict=True) if flag]
        rules = parameters.labels or {"+".join(yes) or "none": Selectivity(locked=yes)}
        fits = (n for n, rule in rules.items() if set(rule.locked) <= set(yes) and not set(rule.unlocked) & set(yes))
        labels[own] = next(fits, "none") if tested[own].all() else "too few spikes"
    return labels


def describe(parameters: ConditionParameters) -> str:
    return (
        f"Pairwise phase consistency was taken for each value of the trials' {parameters.by}, and tested against "
        f"{parameters.draws} draws. {parameters.describe_phases()}"
    )


_AXES = ("frequency",)
COLUMNS = (
    *IDENTITY,
    CONDITION,
    Heading("field_p", "P of ppc0 against as many field phases; too low for bursts."),
    Heading("shuffle_p", "P of ppc1 against spikes set beside other trials' fields."),
    Heading("matched_p", "As field_p, with the same number of spikes in every condition."),
    Heading("is_locked", "Whether the p that `test` names is under alpha."),
    Heading("selectivity", "In which of the epoch's conditions the unit locks to this field."),
    *locking_headings(*_AXES),
    Heading("n_matched", "Spikes drawn, alike in every condition.", axes=_AXES),
    Heading("matched_ppc0", "ppc0 of those spikes.", axes=_AXES),
    Heading("amplitude", "Mean field amplitude at the spikes.", "V", _AXES),
    Heading("contrast", "(A - B) / (A + B) of the resultant length of `fixed_count` spikes; B is `against`."),
    Heading("contrast_p", "Two-sided p from trading trials between the two conditions."),
)
METHOD = Method(
    summary="Locking split by a trial column, with labels of selectivity and contrasts.",
    parameters=ConditionParameters,
    columns=COLUMNS,
    compute=compute,
    check=check,
    describe=describe,
    figures=locking_figures,
    reads={"fields", "units", "trials"},
    citations=(PPC0, PPC1, RUIKES_2024, VAN_WINGERDEN_2010),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
)

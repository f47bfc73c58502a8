"""Locking split by a trial column, with selectivity labels, matched spike counts and contrasts."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import locking_of_trials, ppc0, ratio, sums_by_key
from ndx_sync.methods.base.citations import PPC0, PPC1, RUIKES_2024, VAN_WINGERDEN_2010
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.flags import NOT_TESTED_HEADING
from ndx_sync.methods.base.method import Correction, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Alpha, SomeDraws, TrialColumn, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.trial_events import condition_of, conditions_in, interval_trials, kept_trials
from ndx_sync.methods.base.unit_rows import mean_rates
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.controls.parameters import ShuffleParameters, shuffle_correction, shuffle_inputs
from ndx_sync.methods.controls.shuffle import ShuffledTime, plan_shuffle
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import CONDITION, IDENTITY, identity_values, locking_headings
from ndx_sync.methods.locking.core.contrasts import matched_contrast, published_contrast
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.figures import locking_figures
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.leak import find_spike_leak
from ndx_sync.methods.locking.core.matching import matched_trials, ppc1_of
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters, SpikeCount
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases, plan_phases
from ndx_sync.methods.locking.core.set_tests import tests_by_set
from ndx_sync.methods.locking.core.traps import BORDER_CORRECTION, border_notes
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.reading.source import Source
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.names import counted, did_you_mean
from ndx_sync.support.yaml_input import Listed, StrictModel


class Selectivity(StrictModel):
    locked: Listed[str] = key("Conditions in which a unit with this label locks.", [])
    unlocked: Listed[str] = key("Conditions in which it does not.", [])


class ConditionParameters(ShuffleParameters, PhaseParameters):
    by: TrialColumn = key("The trial column to split by.")
    conditions: Listed[str] | None = key("Its values to take. Without it, all.", None)
    min_share: float = key(
        "Leave out a value, such as probe trials, with under this share of the commonest one's trials.", 0, ge=0, le=1
    )
    draws: SomeDraws = key("Draws of each null.", 500)
    alpha: Alpha = key("Level of the test of locking.", 0.05)
    test: Literal["field", "shuffle", "matched"] = key(
        "The p that decides `is_locked`: `field_p`, `shuffle_p`, or `matched_shuffle_p`, which no rate can sway.",
        "shuffle",
    )
    min_spikes: SpikeCount = key("A condition with fewer spikes is not tested.", 50)
    labels: dict[str, Selectivity] = key("Rules for `selectivity`; the first that holds is taken.", {})
    against: str | None = key("Adds the contrast of each condition with this one.", None)
    contrast_draws: SomeDraws = key("Trades of trials for that contrast's p.", 5000)
    fixed_count: SpikeCount = key("The contrast is of the resultant length of this many spikes.", 50)


def _prepare(
    source: Source, parameters: ConditionParameters
) -> tuple[PhaseReader, list[Intervals], list[ShuffledTime], list[str]]:
    """One set for each epoch and condition, the conditions varying fastest."""
    conditions = conditions_in(source, parameters.by, parameters.conditions)
    named = [name for rule in parameters.labels.values() for name in (*rule.locked, *rule.unlocked)]
    if parameters.conditions is None:
        sizes = Counter(condition_of(source, parameters.by, np.flatnonzero(kept_trials(source))))
        fewest = parameters.min_share * max(sizes[name] for name in conditions)
        conditions = [name for name in conditions if sizes[name] >= fewest or name in (*named, parameters.against)]
    for name in filter(None, [*named, parameters.against]):
        if name not in conditions:
            raise InputError(f"'{name}' is not one of the conditions", remedy=did_you_mean(name, conditions))
    sets, times = [], []
    for epoch in select_epochs(source, parameters) if parameters.epochs else [source.epoch("trials")]:
        labels = condition_of(source, parameters.by, interval_trials(source, epoch))
        times += [
            replace(ShuffledTime.of(source, epoch, labels == name), name=f"{epoch.name}, {name}") for name in conditions
        ]
        sets += [Intervals.of_epoch(epoch).take(labels == condition) for condition in conditions]
    pairing = Pairing(source, parameters)
    return PhaseReader(pairing, plan_phases(pairing, parameters, Intervals.joined(sets))), sets, times, conditions


def check(source: Source, parameters: ConditionParameters) -> None:
    _prepare(source, parameters)


_DECIDING = {"field": "field_p", "shuffle": "shuffle_p", "matched": "matched_shuffle_p"}
_FEW_TRIALS = 10


def cost(source: Source, parameters: ConditionParameters) -> Cost:
    own = PhaseCost(source, parameters, None if parameters.epochs else [source.epoch("trials").spans])
    conditions = len(conditions_in(source, parameters.by, parameters.conditions))
    contrast = held(parameters.contrast_draws * (len(source.trials) + 8 * own.values) * bool(parameters.against), 24)
    nulls = own.shuffles(parameters.draws).times(2) + own.field_draws(parameters.draws)
    totals = held(own.units * own.slots * parameters.draws, 32)
    return own.by_unit() + own.stored(conditions) + nulls + totals + contrast.times(own.units * own.sets * conditions)


def compute(source: Source, parameters: ConditionParameters) -> Table:
    reader, sets, times, conditions = _prepare(source, parameters)
    pairing, intervals = reader.pairing, Intervals.joined(sets)
    by_unit, matched = [], {}
    for unit, phases in reader.by_unit(intervals, source.jobs, has_amplitudes=True):
        found: list[dict[str, Array]] = []
        for first in range(0, len(sets), len(conditions)):
            own = _UnitInEpoch(pairing, unit, phases, intervals, range(first, first + len(conditions)), parameters)
            found += own.statistics(conditions)
            for index, (rows, _) in enumerate(own.matched, first):
                matched[index, unit] = phases.spikes.times[rows]
        by_unit.append(by_column(found))
    values = {name: np.stack([np.array(own[name]) for own in by_unit], axis=1) for name in by_unit[0]}
    shuffles = [plan_shuffle(source, pairing.fields, time, parameters) for time in times]
    values |= tests_by_set(
        reader, sets, shuffles, values, matched, parameters.min_spikes, parameters.draws, parameters.seed, source.jobs
    )
    values |= _labels(values[_DECIDING[parameters.test]], conditions, parameters)
    values["not_tested"] = np.where(np.isnan(values[_DECIDING[parameters.test]]), "too few spikes or trials", "")
    values["published_selectivity"] = _labels(values["field_p"], conditions, parameters)["selectivity"]
    rows_of = identity_values(pairing, intervals) | {name: pairing.rows(by_set) for name, by_set in values.items()}
    rows_of["condition"] = pairing.set_rows(conditions * (len(sets) // len(conditions)))
    rows_of["firing_rate"] = pairing.unit_rows(mean_rates(source, pairing.units, [part.spans for part in sets]))
    notes = [*pairing.notes(), "P values are of the mean over the frequencies, and NaN under min_spikes."]
    notes += border_notes(reader, parameters, intervals) + [shuffle.note() for shuffle in shuffles if shuffle]
    if left_out := sorted(set(conditions_in(source, parameters.by, parameters.conditions)) - set(conditions)):
        notes.append(f"Left out, as too rare to be a condition: {', '.join(left_out)}.")
    cautions = phase_cautions(reader, parameters, intervals) + _rare_conditions(sets, conditions)
    leaks, _ = find_spike_leak(pairing, intervals.spans, reader.frequencies, values["rayleigh_p"], source.jobs)
    return Table(rows_of, reader.frequencies, notes=notes, cautions=cautions, flags={"spike_leak": pairing.rows(leaks)})


class _UnitInEpoch:
    """One unit's spikes in the ``sets`` that are one epoch's conditions."""

    def __init__(
        self,
        pairing: Pairing,
        unit: int,
        phases: Phases,
        intervals: Intervals,
        sets: range,
        parameters: ConditionParameters,
    ) -> None:
        self._pairing, self._unit, self._phases, self._parameters = pairing, unit, phases, parameters
        self._by_field = partial(pairing.by_field, unit=unit)
        self._trial_of_spike = intervals.trials[phases.spikes.intervals]
        self._trials = [np.unique(intervals.trials[intervals.sets == index]) for index in sets]
        self._members = [np.flatnonzero(intervals.sets[phases.spikes.intervals] == index) for index in sets]
        names = pairing.units[unit].name, intervals.epoch_names[sets[0]]
        self._published_rng, self._rng = (
            random_stream(parameters.seed, *names),
            random_stream(parameters.seed, "matched", *names),
        )
        self.matched = matched_trials(phases.spikes.times, self._trial_of_spike, self._trials, self._rng)

    def statistics(self, conditions: list[str]) -> list[dict[str, Array]]:
        """For each condition, by field."""
        found = [self._locking(rows, matched) for rows, matched in zip(self._members, self.matched, strict=True)]
        if (against := self._parameters.against) is not None:
            for index, own in enumerate(found):
                own.update(self._contrasts(index, conditions.index(against)))
        return found

    def _locking(self, rows: Ints, matched: tuple[Ints, Ints]) -> dict[str, Array]:
        vectors = self._phases.vectors
        trials, keys = np.unique(self._trial_of_spike[rows], return_inverse=True)
        sums, counts = sums_by_key(vectors[rows], keys, len(trials))
        locking = locking_of_trials(sums[:, None], counts[:, None])
        drawn = vectors[self._published_rng.permutation(rows)[: min(map(len, self._members))]]
        count = np.count_nonzero(drawn, axis=0)
        by_slot = {
            "amplitude": ratio((self._phases.amplitudes[rows] * (vectors[rows] != 0)).sum(axis=0), locking.n_phases[0]),
            "matched_ppc0": ppc0(drawn.sum(axis=0, dtype=complex), count),
            "matched_ppc1": ppc1_of(vectors[matched[0]], matched[1]),
            "n_matched": np.where(count > 0, count, np.nan),
        }
        found = {name: values[0] for name, values in self._pairing.statistics(locking, self._unit).items()}
        found |= {name: self._by_field(values, axis=0) for name, values in by_slot.items()}
        return found | {"n_matched": np.nan_to_num(found["n_matched"]).round().astype(np.int64)}

    def _contrasts(self, index: int, against: int) -> dict[str, Array]:
        pair, parameters = [self._trials[index], self._trials[against]], self._parameters
        found = np.full((2, 2, self._pairing.has_field.shape[1]), np.nan)
        if index != against and all(map(len, pair)):
            given = self._phases.vectors, self._trial_of_spike, pair, self._by_field, parameters.fixed_count
            found[0] = matched_contrast(self._phases.spikes.times, *given, parameters.contrast_draws, self._rng)
            found[1] = published_contrast(*given, parameters.contrast_draws, self._published_rng)
        names = ("contrast", "contrast_p", "published_contrast", "published_contrast_p")
        return dict(zip(names, found.reshape(4, -1), strict=True))


def _labels(p: Floats, conditions: list[str], parameters: ConditionParameters) -> dict[str, Array]:
    """A condition with too few spikes is not known to be unlocked, so no label may rest on it."""
    named = {name for rule in parameters.labels.values() for name in (*rule.locked, *rule.unlocked)} or set(conditions)
    counts = np.array([name in named for name in conditions])
    locked, labels, selective = p < parameters.alpha, np.empty(p.shape, dtype=object), np.zeros(p.shape, bool)
    for epoch, unit, field in np.ndindex(len(p) // len(conditions), *p.shape[1:]):
        own = (slice(epoch * len(conditions), (epoch + 1) * len(conditions)), unit, field)
        yes = [name for name, flag in zip(conditions, locked[own] & counts, strict=True) if flag]
        rules = parameters.labels or {"+".join(yes) or "none": Selectivity(locked=yes)}
        fits = (n for n, rule in rules.items() if set(rule.locked) <= set(yes) and not set(rule.unlocked) & set(yes))
        is_tested = np.isfinite(p[own][counts]).all()
        labels[own] = next(fits, "none") if is_tested else "too few spikes"
        selective[own] = is_tested and 0 < len(yes) < len(named)
    return {"is_locked": locked, "selectivity": labels, "is_selective": selective}


def _rare_conditions(sets: list[Intervals], conditions: list[str]) -> list[str]:
    sizes = np.array([len(part) for part in sets]).reshape(-1, len(conditions)).max(axis=0)
    return [
        f"'{name}' has only {counted(size, 'trial')}, to which all conditions are matched. To leave it out, list the "
        "others under `conditions`."
        for name, size in zip(conditions, sizes.tolist(), strict=True)
        if size < min(_FEW_TRIALS, sizes.max() / 2)
    ]


def describe(parameters: ConditionParameters) -> str:
    equal = ", with equal spike counts" if parameters.test == "matched" else ""
    null = "draws from the field" if parameters.test == "field" else "trial shuffles"
    return (
        f"Pairwise phase consistency was taken for each value of the trials' {parameters.by}, and tested against "
        f"{parameters.draws} {null}{equal}. {parameters.describe_phases()}"
    )


_AXES = ("frequency",)
COLUMNS = (
    *IDENTITY,
    CONDITION,
    Heading("field_p", "As published: p of ppc0 against as many field phases. Too low for bursts."),
    Heading("shuffle_p", "P of ppc1 against spikes set beside other trials' fields."),
    Heading("matched_p", "As published: field_p of matched_ppc0. Too low for bursts."),
    Heading("is_locked", "Whether the p that `test` names is under alpha."),
    NOT_TESTED_HEADING,
    Heading("selectivity", "In which of the epoch's conditions the unit locks to this field."),
    *locking_headings(*_AXES),
    Heading("n_matched", "Spikes drawn at random, alike in every condition.", axes=_AXES),
    Heading(
        "matched_ppc0", "As published: ppc0 of those spikes. Drawing breaks up bursts, and so lowers it.", axes=_AXES
    ),
    Heading("amplitude", "Mean field amplitude at the spikes.", "V", _AXES),
    Heading("contrast", "(A - B) / (A + B) of the resultant length, with equal spike counts; B is `against`."),
    Heading("contrast_p", "Two-sided p from trading trials of equal spike count between the two conditions."),
    Heading("matched_ppc1", "ppc1 with equal trials and spikes in every condition, and bursts kept.", axes=_AXES),
    Heading("matched_shuffle_p", "shuffle_p of those spikes."),
    Heading("is_selective", "Whether the unit is locked in some of the conditions, and not in all."),
    Heading("firing_rate", "In the condition's trials.", "Hz"),
    Heading("published_selectivity", "As published: selectivity by field_p, which bursts and rates sway."),
    Heading("published_contrast", "As published: contrast with equal trial counts only. A lower rate biases it."),
    Heading("published_contrast_p", "As published: its p, too low where the rates differ."),
)


def steps(parameters: ConditionParameters) -> dict[str, float]:
    tested = dict.fromkeys(("field_p", "matched_p", "shuffle_p", "matched_shuffle_p"), 1 / (1 + parameters.draws))
    return tested | dict.fromkeys(("contrast_p", "published_contrast_p"), 2 / (1 + parameters.contrast_draws))


METHOD = Method(
    summary="Locking split by a trial column, with labels of selectivity and contrasts.",
    parameters=ConditionParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_units, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    steps=steps,
    other_inputs=lambda source, parameters: shuffle_inputs(source, parameters, parameters.draws),
    figures=locking_figures,
    reads={"fields", "units", "trials"},
    citations=(PPC0, PPC1, RUIKES_2024, VAN_WINGERDEN_2010),
    stored_as="SpikeFieldLocking",
    counts="n_phases",
    corrections=[
        POOLING_CORRECTION,
        BORDER_CORRECTION,
        Correction(
            version="0.2.0",
            reason="the contrast is of equal spike counts, as a difference in rate passed for one in locking.",
            kept_as={"contrast": "published_contrast", "contrast_p": "published_contrast_p"},
            applies=lambda parameters: parameters.against is not None,
        ),
        Correction(
            version="0.2.0",
            reason="a rare condition that no label names no longer voids the labels.",
            unchecked=("selectivity",),
            applies=lambda parameters: bool(parameters.labels),
        ),
        shuffle_correction(("shuffle_p", "matched_shuffle_p"), lambda _: True),
        shuffle_correction(("is_locked", "selectivity", "is_selective"), lambda parameters: parameters.test != "field"),
    ],
)

"""Band power in each trial: its trend beside the learning curve, and its contrast between trial types."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import mean_where_known, ratio
from ndx_sync.methods.base.citations import VAN_WINGERDEN_2010
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.figures import plot_means
from ndx_sync.methods.base.flags import FLAGS_HEADING
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Band, EpochName, SomeDraws, TrialColumn, key
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.methods.base.trial_events import condition_of, conditions_in, kept_trials, trial_of
from ndx_sync.methods.controls.checks import check_fields
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.power import DENSITY, band_frequencies, band_power
from ndx_sync.methods.fields.core.segments import require_room
from ndx_sync.stats.correlation import linear_trend
from ndx_sync.stats.resampling import contrast_test, random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats
from ndx_sync.support.yaml_input import Listed, StrictModel


class Learning(StrictModel):
    column: TrialColumn = key("The trial column that holds the outcome.")
    correct: Listed[str] = key("Its values that count as correct.")
    average: int = key("Performance is the mean of this many trials.", 10, ge=1)
    criterion: float = key("The share of correct trials that counts as learned.", 0.85, gt=0, le=1)
    criterion_trials: int = key("The trials over which that share is taken.", 20, ge=1)


class Contrast(StrictModel):
    column: TrialColumn = key("The trial column that holds the trial's type.")
    a: str = key("The type A.")
    b: str = key("The type B.")
    draws: SomeDraws = key("Trades of trials between the two.", 5000)


class TrialPowerParameters(SegmentParameters):
    band: Band = key("The band whose mean density is taken.", unit="Hz")
    learning: Learning | None = key("Adds the learning curve.", None)
    contrast: Contrast | None = key("Adds (A - B) / (A + B) between two types of trial.", None)
    remainder: Literal["drop", "cover"] = key(
        "Drop the end of an interval that no whole segment fits, or let segments overlap to cover it.", "drop"
    )
    baseline: EpochName | None = key(
        "An epoch with an interval for each trial, whose power that trial's is set against.", None
    )


def _epochs(source: Source, parameters: TrialPowerParameters) -> list[Epoch]:
    return select_epochs(source, parameters) if parameters.epochs else [source.epoch("trials")]


def check(source: Source, parameters: TrialPowerParameters) -> None:
    fields = select_fields(source, parameters)
    parameters.kernels(fields.series[0].rate, band_frequencies(fields, parameters.segment, parameters.band))
    require_room(fields, _epochs(source, parameters), parameters.segment)
    if parameters.baseline:
        require_room(fields, [source.epoch(parameters.baseline)], parameters.segment)
    if contrast := parameters.contrast:
        conditions_in(source, contrast.column, [contrast.a, contrast.b])
    if (learning := parameters.learning) and not set(learning.correct) & set(conditions_in(source, learning.column)):
        raise InputError(
            f"no trial's {learning.column} is one of {learning.correct}", remedy="Correct `learning.correct`."
        )


COLUMNS = (
    Heading("area", "The area, whose channels are averaged."),
    Heading("epoch", "The epoch that was analysed."),
    FLAGS_HEADING,
    Heading("n_trials", "Trials with a usable segment."),
    Heading("power", "Mean density in the band, for each row of the trials table.", DENSITY, ("trial",)),
    Heading("power_slope", "Change of power with each trial, drift included.", DENSITY),
    Heading("power_r", "Pearson's r with trial number: of relative_power if there is a baseline, else of power."),
    Heading("performance", "Share of correct trials among the last few.", axes=("trial",)),
    Heading("performance_slope", "Change of performance with each trial."),
    Heading("performance_r", "Pearson's r of performance and trial number."),
    Heading(
        "performance_mean",
        "Share of correct trials. Where every session starts at chance, this is how much was learned.",
    ),
    Heading("criterion_trial", "Row of the trial at which the criterion was first met; -1 if never."),
    Heading(
        "contrast", "(A - B) / (A + B) of the power, relative if there is a baseline, with as many trials of each."
    ),
    Heading("contrast_p", "Two-sided p from trading trials between A and B."),
    Heading("relative_power", "Power over that in the same trial's baseline, which removes drift.", axes=("trial",)),
    Heading(
        "power_performance_r", "Pearson's r over the trials of performance and power, relative if there is a baseline."
    ),
    Heading("relative_slope", "Change of relative_power with each trial."),
    *(Heading(f"relative_slope_{kind}", f"relative_slope over the trials of type {kind.upper()}.") for kind in "ab"),
    *(Heading(f"power_r_{kind}", f"power_r over the trials of type {kind.upper()}.") for kind in "ab"),
    Heading("published_power", "As published: power over the session's mean in the baseline.", axes=("trial",)),
    Heading("published_slope", "As published: change of published_power with each trial. Drift passes for it."),
    Heading("published_r", "As published: Pearson's r of published_power and trial number."),
)


def _by_trial(source: Source, fields: Fields, epoch: Epoch, parameters: TrialPowerParameters) -> dict[str, Floats]:
    """Each area's power in each row of the trials table."""
    cover, count = parameters.remainder == "cover", len(source.trials)
    power, centres, intervals = band_power(fields, parameters, parameters.band, epoch, source.jobs, cover=cover)
    trials = epoch.trial[intervals] if np.any(epoch.trial >= 0) else trial_of(source, centres)
    found = {}
    for area, channels in fields.areas.items():
        pooled = mean_where_known(power[:, [fields.channels.index(channel) for channel in channels]])
        used = np.isfinite(pooled) & np.r_[kept_trials(source), False][trials]
        found[area] = ratio(np.bincount(trials[used], pooled[used], count), np.bincount(trials[used], minlength=count))
    return found


def _trends(power: Floats, baseline: Floats | None) -> dict[str, Any]:
    numbers = np.arange(len(power))
    found: dict[str, Any] = {"n_trials": np.isfinite(power).sum(), "power": power}
    found["power_slope"], found["power_r"] = linear_trend(numbers, power)
    if baseline is not None:
        found["relative_power"], found["published_power"] = power / baseline, power / mean_where_known(baseline)
        found["relative_slope"], found["power_r"] = linear_trend(numbers, found["relative_power"])
        found["published_slope"], found["published_r"] = linear_trend(numbers, found["published_power"])
    return found


def cost(source: Source, parameters: TrialPowerParameters) -> Cost:
    epochs, spectra = _epochs(source, parameters), SpectraCost(source, parameters)
    contrast = held(parameters.contrast.draws * len(source.trials) if parameters.contrast else 0, 40)
    baseline = [source.epoch(parameters.baseline)] if parameters.baseline else []
    return spectra.epochs([*epochs, *baseline]) + contrast.times(len(epochs))


def compute(source: Source, parameters: TrialPowerParameters) -> Table:
    fields = select_fields(source, parameters)
    learned = _learning(source, parameters.learning) if parameters.learning else {}
    baselines = _by_trial(source, fields, source.epoch(parameters.baseline), parameters) if parameters.baseline else {}
    rows, cautions = [], []
    for epoch in _epochs(source, parameters):
        for area, power in _by_trial(source, fields, epoch, parameters).items():
            row: dict[str, Any] = {"area": area, "epoch": epoch.name} | _trends(power, baselines.get(area))
            contrast = _contrast(source, row.get("relative_power", power), parameters, (area, epoch.name))
            if learned:
                row["power_performance_r"] = linear_trend(learned["performance"], row.get("relative_power", power))[1]
            rows.append(row | learned | contrast)
        lengths = np.diff(epoch.spans)[:, 0] + 0.01 * parameters.segment
        if parameters.remainder == "drop" and (lost := (lengths % parameters.segment).sum() / lengths.sum()) > 0.2:
            cautions.append(f"The last {lost:.0%} of the time in '{epoch.name}' is not read. Set `remainder: cover`.")
    return Table(by_column(rows), cautions=cautions)


def _learning(source: Source, learning: Learning) -> dict[str, Any]:
    rows = np.flatnonzero(kept_trials(source))
    so_far = np.r_[0, np.cumsum([value in learning.correct for value in condition_of(source, learning.column, rows)])]

    def moving_mean(length: int) -> Floats:
        means = np.full(len(source.trials), np.nan)
        means[rows[length - 1 :]] = (so_far[length:] - so_far[:-length]) / length
        return means

    performance = moving_mean(learning.average)
    slope, r = linear_trend(np.arange(len(performance)), performance)
    met = np.flatnonzero(moving_mean(learning.criterion_trials) >= learning.criterion - 1e-9)
    return {
        "performance": performance,
        "performance_slope": slope,
        "performance_r": r,
        "performance_mean": ratio(so_far[-1], len(rows)),
        "criterion_trial": np.r_[met, -1][0],
    }


def _contrast(source: Source, power: Floats, parameters: TrialPowerParameters, row: tuple[str, str]) -> dict[str, Any]:
    if not (contrast := parameters.contrast):
        return {}
    labels = condition_of(source, contrast.column, np.arange(len(power)))
    a, b = (np.flatnonzero((labels == name) & np.isfinite(power)) for name in (contrast.a, contrast.b))
    value, p = contrast_test(power, a, b, lambda total: total, contrast.draws, random_stream(parameters.seed, *row))
    found = {"contrast": value, "contrast_p": p}
    for kind, trials in (("a", a), ("b", b)):
        slope, found[f"power_r_{kind}"] = linear_trend(trials, power[trials])
        if parameters.baseline:
            found[f"relative_slope_{kind}"] = slope
    return found


def describe(parameters: TrialPowerParameters) -> str:
    low, high = parameters.band
    against = f", and divided by that in the trial's own '{parameters.baseline}'" if parameters.baseline else ""
    return f"Power at {low:g}-{high:g} Hz was taken in each trial, from {parameters.describe_spectra()}{against}."


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    groups = result["area"] + ", " + result["epoch"]
    for column in (name for name in ("power", "relative_power", "performance") if name in result):
        yield Drawing(
            f"{column.replace('_', ' ')} by trial",
            partial(plot_means, result=result, column=column, groups=groups, xlabel="trial"),
        )


METHOD = Method(
    summary="Band power in each trial: its trend beside learning, and its contrast between trial types.",
    parameters=TrialPowerParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_fields,),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields", "trials"},
    citations=(VAN_WINGERDEN_2010,),
)

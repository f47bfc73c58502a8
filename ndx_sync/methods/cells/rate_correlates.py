"""Around which events each unit fires at another rate than in a baseline."""

import warnings
from collections.abc import Iterator

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.methods.base.citations import VAN_WINGERDEN_2010
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.figures import plot_bars
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Alpha, EpochName, EventName, Seconds, UnitParameters, Window, key
from ndx_sync.methods.base.selection import select_units
from ndx_sync.methods.base.trial_events import trial_events, trial_of
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS, rates_in, unit_values
from ndx_sync.stats.contingency import clustering_test
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats
from ndx_sync.support.yaml_input import StrictModel

_FEWEST_TRIALS = 8


class Correlate(StrictModel):
    event: EventName = key("The event of this label.")
    window: Window = key("The time from it that is cut into bins.", unit="s")


class CorrelateParameters(UnitParameters):
    correlates: dict[str, Correlate] = key("The labels to test.", min_length=1)
    baseline: EpochName = key("The epoch, one interval for each trial, that the bins are set against.")
    bin: Seconds = key("Width of a bin.", 0.1, unit="s")
    baseline_bins: int = key("Bins taken from the middle of the baseline.", 5, ge=1, le=100)
    alpha: Alpha = key("Level of the test.", 0.01)


def _bins(source: Source, correlate: Correlate, parameters: CorrelateParameters) -> tuple[Floats, Floats]:
    """The event's bins and the baseline's, as (trial, bin, 2), for the trials that have both."""
    baseline, width = source.epoch(parameters.baseline), parameters.bin
    owners = baseline.trial if np.any(baseline.trial >= 0) else trial_of(source, baseline.spans.mean(axis=1))
    roomy = (np.diff(baseline.spans)[:, 0] >= parameters.baseline_bins * width - 1e-9) & (owners >= 0)
    times, trials = trial_events(source, correlate.event)
    _, with_event, with_baseline = np.intersect1d(trials, owners[roomy], return_indices=True)
    count = int(np.ptp(correlate.window) / width + 1e-9)
    if len(with_event) < _FEWEST_TRIALS or not 1 <= count <= 1000:
        raise InputError(
            f"{len(with_event)} trials have both '{correlate.event}' and room for {parameters.baseline_bins} bins in "
            f"'{parameters.baseline}', and the window holds {count} bins",
            remedy=f"The test takes {_FEWEST_TRIALS} such trials and 1 to 1000 bins: change `bin` or the windows.",
        )

    def laid_from(starts: Floats, number: int) -> Floats:
        return np.asarray(starts[:, None, None] + (np.arange(number)[:, None] + np.arange(2)) * width)

    middle = baseline.spans[roomy][with_baseline].mean(axis=1) - parameters.baseline_bins * width / 2
    return laid_from(times[with_event] + correlate.window[0], count), laid_from(middle, parameters.baseline_bins)


def check(source: Source, parameters: CorrelateParameters) -> None:
    for correlate in parameters.correlates.values():
        _bins(source, correlate, parameters)


def _test(source: Source, unit: Unit, bins: Floats, baseline: Floats, alpha: float) -> dict[str, object]:
    from scipy.stats import wilcoxon

    change = rates_in(source, unit, bins)[:, :, None] - rates_in(source, unit, baseline)[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of bins in which the unit never differs, which get p = 1
        p = np.nan_to_num(wilcoxon(np.nan_to_num(change), axis=0, method="approx").pvalue, nan=1).max(axis=1)
    return {
        "n_trials": len(change),
        "p": p.min(),
        "corrected_p": min(p.min() * len(p), 1),
        "is_correlated": p.min() < alpha,
        "rate_change": float(mean_where_known(change[:, p.argmin()].ravel())),
    }


COLUMNS = (
    *UNIT_COLUMNS,
    Heading("tetrode", "The unit's tetrode; empty if unknown."),
    Heading("correlate", "The label that is tested."),
    Heading("n_trials", "Trials with both the event and a baseline."),
    Heading("p", "Signed-rank p of the best bin, against the baseline bin that it differs from least."),
    Heading("corrected_p", "That p times the number of bins."),
    Heading("is_correlated", "Whether p is under alpha."),
    Heading("rate_change", "That bin's rate less the baseline's.", "Hz"),
    Heading("tetrode_p", "Of all units: whether those with this label share tetrodes more than by chance."),
)


def cost(source: Source, parameters: CorrelateParameters) -> Cost:
    seconds = sum(own.window[1] - own.window[0] for own in parameters.correlates.values())
    tested = len(source.trials) * seconds / parameters.bin * parameters.baseline_bins
    return held(tested, 200).times(len(select_units(source, parameters)))


def compute(source: Source, parameters: CorrelateParameters) -> Table:
    units = select_units(source, parameters)
    tetrodes = np.array(["+".join(sorted(unit.groups)) for unit in units], dtype=object)
    rows: list[dict[str, object]] = []
    for name, correlate in parameters.correlates.items():
        bins, baseline = _bins(source, correlate, parameters)
        own = [_test(source, unit, bins, baseline, parameters.alpha) for unit in units]
        flags, known = np.array([row["is_correlated"] for row in own]), tetrodes != ""
        _, shared = clustering_test(flags[known], tetrodes[known], 5000, random_stream(parameters.seed, name))
        rows += [
            row | {"correlate": name, "tetrode": t, "tetrode_p": shared} for row, t in zip(own, tetrodes, strict=True)
        ]
    return Table(unit_values(units * len(parameters.correlates)) | by_column(rows))


def describe(parameters: CorrelateParameters) -> str:
    return (
        f"A unit was correlated with an event when a {parameters.bin:g} s bin differed from each of "
        f"{parameters.baseline_bins} bins of '{parameters.baseline}' (Wilcoxon signed-rank, p < {parameters.alpha:g})."
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    labels = np.array(list(dict.fromkeys(result["correlate"])))
    shares = np.array([result["is_correlated"][result["correlate"] == label].mean() for label in labels])
    yield Drawing("units with each label", lambda axis: plot_bars(axis, labels, shares, "share of the units"))


METHOD = Method(
    summary="Around which events each unit fires at another rate than in a baseline.",
    parameters=CorrelateParameters,
    columns=COLUMNS,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"units", "trials"},
    citations=(VAN_WINGERDEN_2010,),
)

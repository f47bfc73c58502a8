"""Each unit's firing rate in segments ranked by the power of a band."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from ndx_sync.measures.locking import mean_where_known
from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.figures import epoch_titles, plot_means
from ndx_sync.methods.base.method import Correction, Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Alpha, Band, Seconds, SomeDraws, Window, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.trial_events import kept_trials
from ndx_sync.methods.base.unit_rows import rates_in
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.power import DENSITY, band_frequencies, band_power_at
from ndx_sync.methods.fields.core.segments import require_room, segment_centres
from ndx_sync.methods.locking.core.columns import PAIRING_NAMES
from ndx_sync.methods.locking.core.cost import PairingCost
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PairingParameters
from ndx_sync.stats.resampling import random_stream
from ndx_sync.stats.shifts import shift_test
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.parallel import thread_map


class RateByPowerParameters(SegmentParameters, PairingParameters):
    segment: Seconds = key("Length of a segment.", 1, unit="s")
    taper: Literal["slepian", "hann"] = key("The tapers of a segment.", "hann")
    reference: Literal["none"] = key("Only `none`: a local reference would bring in the unit's own tetrode.", "none")
    band: Band = key("The band whose power ranks the segments.", (6, 12), unit="Hz")
    quantiles: int = key("Equal shares into which they are ranked.", 10, ge=2, le=100)
    draws: SomeDraws = key("Bootstrap draws of each interval.", 1000)
    around_trials: Window | None = key(
        "Take only this time around each trial's start, if the file has trials.", None, unit="s"
    )
    alpha: Alpha = key("Level of the test.", 0.05)


def check(source: Source, parameters: RateByPowerParameters) -> None:
    fields = Pairing(source, parameters).fields
    parameters.kernels(fields.series[0].rate, band_frequencies(fields, parameters.segment, parameters.band))
    require_room(fields, select_epochs(source, parameters), parameters.segment)


_DRIFT_SEGMENTS = 30
_FEWEST_SHIFTS = 40


def _centres(source: Source, fields: Fields, epoch: Epoch, parameters: RateByPowerParameters) -> Floats:
    """Of the segments, as (trial, place) or (segment, 1); NaN for none."""
    if parameters.around_trials is None or source.trials.empty:
        return segment_centres(fields.series, epoch, parameters.segment, shared=False)[0][:, None]
    starts = np.sort(source.trials["start_time"].to_numpy()[kept_trials(source)]) + parameters.around_trials[0]
    places = np.arange(max(int(np.ptp(parameters.around_trials) / parameters.segment + 1e-9), 1)) + 0.5
    centres = starts[:, None] + places * parameters.segment
    before_next = centres + parameters.segment / 2 <= np.r_[starts[1:], np.inf][:, None] + 1e-9
    return np.where(before_next & spans.contains(epoch.spans, centres), centres, np.nan)


def _modulation(
    rates: Floats, power: Floats, parameters: RateByPowerParameters, rng: np.random.Generator
) -> dict[str, Any]:
    known = np.isfinite(rates) & np.isfinite(power)
    if known.sum() < 3 * parameters.quantiles:
        return {"n_segments": known.sum()}
    order = np.argsort(power[known], kind="stable")
    groups, own = np.array_split(order, parameters.quantiles), rates[known]
    low, high = (
        np.quantile(own[rng.choice(group, (parameters.draws, len(group)))].mean(axis=1), [0.025, 0.975])
        for group in (groups[0], groups[-1])
    )
    ranks: Floats = np.full(power.shape, np.nan)
    ranks[known] = np.argsort(order)
    if len(rates) < _FEWEST_SHIFTS:  # too few trials for a p, so their segments are shifted singly
        rates, ranks = (
            (values - mean_where_known(values, axis=0) * (len(values) > 1)).reshape(-1, 1) for values in (rates, ranks)
        )
    correlation, p = shift_test(rates, ranks, -(-_DRIFT_SEGMENTS // rates.shape[1]))
    return {
        "n_segments": known.sum(),
        "is_modulated": p <= parameters.alpha,
        "shuffle_p": p,
        "correlation": correlation,
        "published_is_modulated": low[1] < high[0] or high[1] < low[0],
        "firing_rate": [own[group].mean() for group in groups],
        "power": [power[known][group].mean() for group in groups],
    }


def cost(source: Source, parameters: RateByPowerParameters) -> Cost:
    own, around = PairingCost(source, parameters), parameters.around_trials
    seconds = (
        len(source.trials) * (around[1] - around[0])
        if around and len(source.trials)
        else min(own.seconds / own.sets, own.length)
    )
    segments = seconds / parameters.segment
    drawn = min(seconds, own.length) / parameters.segment / parameters.quantiles * parameters.draws
    one = held(segments, 300) + held(drawn, 16).times(2)
    spectra = SpectraCost(source, parameters).epochs(select_epochs(source, parameters))
    return spectra + held(segments * own.channels, 16) + one.in_threads(own.sets * own.units * own.slots, own.jobs)


def compute(source: Source, parameters: RateByPowerParameters) -> Table:
    pairing, epochs = Pairing(source, parameters), select_epochs(source, parameters)
    shape = (len(epochs), *pairing.has_field.shape)
    values: dict[str, Array] = {"n_segments": np.zeros(shape, int)}
    values |= {name: np.zeros(shape, bool) for name in ("is_modulated", "published_is_modulated")}
    values |= {name: np.full(shape, np.nan) for name in ("shuffle_p", "correlation")}
    values |= {name: np.full((*shape, parameters.quantiles), np.nan) for name in ("firing_rate", "power")}

    def measure(index: int, centres: Floats, power: Floats, position: int) -> None:
        unit = pairing.units[position]
        rates = rates_in(source, unit, np.nan_to_num(centres)[..., None] + np.array([-0.5, 0.5]) * parameters.segment)
        for at, field in enumerate(pairing.fields_of[position]):
            rng = random_stream(parameters.seed, epochs[index].name, unit.name, at)
            for name, value in _modulation(rates, mean_where_known(power[..., field.members]), parameters, rng).items():
                values[name][index, position, at] = value

    for index, epoch in enumerate(epochs):
        centres = _centres(source, pairing.fields, epoch, parameters)
        power, laid = np.full((*centres.shape, len(pairing.fields.channels)), np.nan), np.isfinite(centres)
        power[laid] = band_power_at(pairing.fields, parameters, parameters.band, centres[laid], source.jobs)
        list(thread_map(partial(measure, index, centres, power), range(len(pairing.units)), source.jobs))
    rows = {name: pairing.rows(by_epoch) for name, by_epoch in values.items()} | pairing.names([e.name for e in epochs])
    cautions = pairing.cautions()
    if parameters.around_trials and source.trials.empty:
        cautions.append("The file has no trials, so all of the time was taken.")
    return Table(rows, bins=np.arange(1.0, parameters.quantiles + 1), notes=pairing.notes(), cautions=cautions)


def describe(parameters: RateByPowerParameters) -> str:
    return (
        f"Firing rates were compared between {parameters.quantiles} quantiles of the power at "
        f"{parameters.band[0]:g}-{parameters.band[1]:g} Hz, from {parameters.describe_spectra()}."
    )


COLUMNS = (
    *PAIRING_NAMES,
    Heading("n_segments", "Segments with both a rate and a power."),
    Heading("is_modulated", "Whether shuffle_p is at most alpha."),
    Heading("shuffle_p", "Two-sided p of correlation, against shifts of the rates in time."),
    Heading(
        "correlation", "Of the rate and the rank of the power, both without their drift and their course in a trial."
    ),
    Heading("published_is_modulated", "As published: whether the first and last bin's 95% intervals are apart."),
    Heading("firing_rate", "Mean rate in each bin; bins are numbered by rising power.", "Hz", ("bin",)),
    Heading("power", "Mean density in the band, in each bin.", DENSITY, ("bin",)),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    draw = partial(
        plot_means, result=result, column="firing_rate", groups=result["unit_area"], xlabel="bin, by rising power"
    )
    for title, rows in epoch_titles(result, "rate by power"):
        yield Drawing(title, partial(draw, rows=rows & own_rows(result)))


METHOD = Method(
    summary="Each unit's rate in segments ranked by the power of a band.",
    parameters=RateByPowerParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_units, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads=lambda parameters: {"fields", "units", *(["trials if any"] if parameters.around_trials else [])},
    corrections=[
        Correction(
            version="0.2.0",
            reason="drift is taken off before rate and power are compared, as it passed for modulation.",
            kept_as={"is_modulated": "published_is_modulated"},
            unchecked=("shuffle_p",),
        )
    ],
    citations=(RUIKES_2024,),
    counts="n_segments",
)

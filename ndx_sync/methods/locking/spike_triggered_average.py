"""The mean field around each unit's spikes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass
from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.citations import VINCK_2016
from ndx_sync.methods.base.cost import Cost, band_pass_cost, held, work
from ndx_sync.methods.base.figures import epoch_titles, plot_means
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Band, Order, Window, key
from ndx_sync.methods.base.selection import above_nyquist, select_epochs
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.locking.core.averages import sums_around_spikes
from ndx_sync.methods.locking.core.columns import IDENTITY, identity_values
from ndx_sync.methods.locking.core.cost import PairingCost
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PairingParameters
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats


class AverageParameters(PairingParameters):
    window: Window = key("First and last time from the spike.", (-0.05, 0.05), unit="s")
    band: Band | None = key("Filter the field to this band first.", None, unit="Hz")
    order: Order = key("Order of that Butterworth filter.", 4)

    def heard(self, frequencies: Floats | None) -> Floats:
        return spans.as_spans(self.band or [0, np.inf])


def check(source: Source, parameters: AverageParameters) -> list[InputError]:
    fields = Pairing(source, parameters).fields
    errors = above_nyquist(fields, parameters.band, "band") if parameters.band else []
    rates = [series.rate for series in fields.series]
    if max(rates) / min(rates) > 1.001:
        errors.append(InputError("the series differ in rate", remedy="Choose series of one rate with `series`."))
    if parameters.reference != "none" and parameters.fields == "areas":
        errors.append(InputError("against a local reference, an area's mean is zero", remedy="Set `fields: channels`."))
    if np.ptp(parameters.window) * max(rates) > 20_000:
        errors.append(InputError("the window has over 20,000 samples", place="window", remedy="Shorten it."))
    return errors


def cost(source: Source, parameters: AverageParameters) -> Cost:
    own = PairingCost(source, parameters)
    lags = (parameters.window[1] - parameters.window[0]) * own.rate
    reach = min(max(map(abs, parameters.window)), own.length) * own.rate
    total = held((own.sets * own.units * lags + 3 * reach) * own.channels, 40) + work(
        own.spikes * own.channels * lags, 1
    )
    if parameters.band:
        total += band_pass_cost(own.rate, parameters.band, parameters.order, own.channels, own.length)
    return total


def compute(source: Source, parameters: AverageParameters) -> Table:
    pairing = Pairing(source, parameters)
    fields, intervals = pairing.fields, Intervals.of_epochs(select_epochs(source, parameters))
    rate = fields.series[0].rate
    lags = np.arange(round(parameters.window[0] * rate), round(parameters.window[1] * rate) + 1)
    band = BandPass(rate, parameters.band, parameters.order) if parameters.band else None
    average, used = _pooled(
        pairing, *sums_around_spikes(pairing, pairing.units, intervals, rate, lags, band, source.jobs)
    )
    values = identity_values(pairing, intervals) | {"n_windows": pairing.rows(used), "average": pairing.rows(average)}
    values["peak_to_peak"] = np.ptp(values["average"], axis=1)
    return Table(values, times=lags / rate, notes=pairing.notes(), cautions=pairing.cautions())


def _pooled(pairing: Pairing, sums: Floats, counts: Floats) -> tuple[Floats, Array]:
    def mean_over(channels: Array) -> Floats:
        weights = channels[pairing.pool_of].astype(float)
        return ratio(np.einsum("upc,sucl->supl", weights, sums), np.einsum("upc,suc->sup", weights, counts)[..., None])

    average = mean_over(pairing.members) - (mean_over(pairing.references) if pairing.references.any() else 0)
    return average, (counts[:, :, None] * pairing.members[pairing.pool_of]).max(axis=-1).astype(np.int64)


def describe(parameters: AverageParameters) -> str:
    band = f", filtered at {parameters.band[0]:g}-{parameters.band[1]:g} Hz," if parameters.band else ""
    return f"The field{band} was averaged around each unit's spikes. {parameters.describe_fields()}"


COLUMNS = (
    *IDENTITY,
    Heading("n_windows", "Spikes whose whole window was usable, on the best channel."),
    Heading("peak_to_peak", "Range of the average.", "V"),
    Heading("average", "Mean field by time from the spike.", "V", ("time",)),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    draw = partial(
        plot_means, result=result, column="average", groups=result["unit_area"], xlabel="time from the spike (s)"
    )
    for title, rows in epoch_titles(result, "mean field"):
        yield Drawing(title, partial(draw, rows=rows & own_rows(result)))


METHOD = Method(
    summary="The mean field around each unit's spikes.",
    parameters=AverageParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_units, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields", "units"},
    citations=(VINCK_2016,),
    counts="n_windows",
)

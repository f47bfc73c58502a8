"""The mean field around each unit's spikes."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Band, Order, Window
from ndx_sync.analyses.selection import above_nyquist, select_epochs
from ndx_sync.analyses.spike_field.columns import identity_columns
from ndx_sync.analyses.spike_field.intervals import Intervals, Spikes
from ndx_sync.analyses.spike_field.pairing import Pairing
from ndx_sync.analyses.spike_field.parameters import PairingParameters
from ndx_sync.analyses.spike_field.pieces import Piece, PieceFinder
from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass
from ndx_sync.measures.locking import ratio
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map


class AverageParameters(PairingParameters):
    window: Window = (-0.05, 0.05)
    band: Band | None = None
    order: Order = 4


def check(source: Source, parameters: AverageParameters) -> list[InputError]:
    fields = Pairing(source, parameters).fields
    errors = above_nyquist(fields, parameters.band, "band") if parameters.band else []
    rates = [series.rate for series in fields.series]
    if max(rates) / min(rates) > 1.001:
        errors.append(InputError("the series differ in rate", remedy="Choose series of one rate with `series`."))
    if parameters.reference == "area_mean" and parameters.fields == "areas":
        errors.append(InputError("an area's mean against itself is zero", remedy="Set `fields: channels`."))
    if np.ptp(parameters.window) * max(rates) > 20_000:
        errors.append(InputError("the window has over 20,000 samples", place="window", remedy="Shorten it."))
    return errors


def compute(source: Source, parameters: AverageParameters, jobs: int) -> Result:
    pairing = Pairing(source, parameters)
    fields, intervals = pairing.fields, Intervals.of_epochs(select_epochs(source, parameters))
    rate = fields.series[0].rate
    lags = np.arange(round(parameters.window[0] * rate), round(parameters.window[1] * rate) + 1)
    band = BandPass(rate, parameters.band, parameters.order) if parameters.band else None
    finder = PieceFinder(fields, lambda _: int(np.abs(lags).max()) + 1 + (band.margin if band else 0))
    spikes = Spikes.within(intervals, pairing.units)
    keys = intervals.sets[spikes.intervals] * len(pairing.units) + spikes.units
    sums = np.zeros((intervals.n_sets * len(pairing.units), len(fields.channels), len(lags)))
    counts = np.zeros(sums.shape[:2])
    wanted = np.asarray((pairing.members | pairing.references).any(axis=0))

    def load(piece: Piece) -> Floats:
        signal, whole = piece.read(), (0, piece.stop - piece.first)
        return band.filtered(lambda a, b: signal[:, a:b], *whole, whole).astype(np.float32) if band else signal

    def work(block: slice) -> list[tuple[int, Ints, Floats, int]]:
        pieces = finder.around(spikes.times[block], wanted)
        return [part for piece in pieces for part in _sum_piece(piece, load, spikes.times[block], keys[block], lags)]

    for parts in thread_map(work, finder.blocks(spikes.times, 1 << 15), jobs):
        for key, channels, total, count in parts:
            sums[key, channels] += total
            counts[key, channels] += count
    average, used = _pooled(
        pairing, *(a.reshape(intervals.n_sets, len(pairing.units), *a.shape[1:]) for a in (sums, counts))
    )
    columns = [
        *identity_columns(pairing, intervals),
        Column("n_windows", pairing.rows(used), "Spikes whose whole window was usable, on the best channel."),
        Column("peak_to_peak", np.ptp(pairing.rows(average), axis=1), "Range of the average.", "V"),
        Column("average", pairing.rows(average), "Mean field by time from the spike.", "V", ("time",)),
    ]
    return Result("AnalysisTable", describe(parameters), columns, times=lags / rate, notes=pairing.notes())


def _sum_piece(
    piece: Piece, load: Callable[[Piece], Floats], times: Floats, keys: Ints, lags: Ints
) -> list[tuple[int, Ints, Floats, int]]:
    firsts = np.floor(piece.positions(times) + 0.5).astype(np.int64) + lags[0]
    fits = (firsts >= 0) & (firsts + len(lags) <= piece.stop - piece.first)
    if not fits.any():
        return []
    windows = sliding_window_view(np.ascontiguousarray(load(piece).T), len(lags), axis=0).transpose(0, 2, 1)
    own = {key: firsts[fits & (keys[piece.spikes] == key)] for key in np.unique(keys[piece.spikes][fits]).tolist()}

    def total(starts: Ints) -> Floats:
        parts = [windows[starts[at : at + 256]].sum(axis=0) for at in range(0, len(starts), 256)]
        return np.asarray(np.sum(parts, axis=0, dtype=np.float64).T)

    return [(key, piece.columns, total(starts), len(starts)) for key, starts in own.items()]


def _pooled(pairing: Pairing, sums: Floats, counts: Floats) -> tuple[Floats, Array]:
    def mean_over(channels: Array) -> Floats:
        weights = channels[pairing.pool_of].astype(float)
        return ratio(np.einsum("upc,sucl->supl", weights, sums), np.einsum("upc,suc->sup", weights, counts)[..., None])

    average = mean_over(pairing.members) - (mean_over(pairing.references) if pairing.references.any() else 0)
    return average, (counts[:, :, None] * pairing.members[pairing.pool_of]).max(axis=-1).astype(np.int64)


def describe(parameters: AverageParameters) -> str:
    band = f", filtered at {parameters.band[0]:g}-{parameters.band[1]:g} Hz," if parameters.band else ""
    return f"The field{band} was averaged around each unit's spikes. {parameters.describe_fields()}"


METHOD = Method(
    parameters=AverageParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields", "units"},
    citations=(VINCK_2016,),
)

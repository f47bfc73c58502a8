"""Each unit's firing rate in segments ranked by the power of a band."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from ndx_sync.measures.locking import mean_where_known
from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.figures import plot_means
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Band, Seconds, SomeDraws, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.base.unit_rows import rates_in
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.power import DENSITY, band_frequencies, band_power
from ndx_sync.methods.fields.core.segments import require_room
from ndx_sync.methods.locking.core.columns import PAIRING_NAMES
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PairingParameters
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map


class RateByPowerParameters(SegmentParameters, PairingParameters):
    segment: Seconds = key("Length of a segment.", 1, unit="s")
    taper: Literal["slepian", "hann"] = key("The tapers of a segment.", "hann")
    reference: Literal["none"] = key("Only `none`: a local reference would bring in the unit's own tetrode.", "none")
    band: Band = key("The band whose power ranks the segments.", (6, 12), unit="Hz")
    quantiles: int = key("Equal shares into which they are ranked.", 10, ge=2, le=100)
    draws: SomeDraws = key("Bootstrap draws of each interval.", 1000)


def check(source: Source, parameters: RateByPowerParameters) -> None:
    fields = Pairing(source, parameters).fields
    parameters.kernels(fields.series[0].rate, band_frequencies(fields, parameters.segment, parameters.band))
    require_room(fields, select_epochs(source, parameters), parameters.segment)


def _modulation(
    rates: Floats, power: Floats, parameters: RateByPowerParameters, rng: np.random.Generator
) -> dict[str, Any]:
    known = np.isfinite(rates) & np.isfinite(power)
    rates, power = rates[known], power[known]
    if len(rates) < 3 * parameters.quantiles:
        return {"n_segments": len(rates)}
    groups = np.array_split(np.argsort(power, kind="stable"), parameters.quantiles)
    low, high = (
        np.quantile(rates[rng.choice(group, (parameters.draws, len(group)))].mean(axis=1), [0.025, 0.975])
        for group in (groups[0], groups[-1])
    )
    # Every circular shift at once. Shifts keep the slow changes of both, which make segments depend on each other.
    weights = np.zeros(len(rates))
    weights[groups[0]], weights[groups[-1]] = -1 / len(groups[0]), 1 / len(groups[-1])
    shifted = np.abs(np.fft.irfft(np.fft.rfft(rates) * np.fft.rfft(weights).conj(), len(rates))).round(9)
    return {
        "n_segments": len(rates),
        "is_modulated": low[1] < high[0] or high[1] < low[0],
        "shuffle_p": permutation_p(shifted[0], shifted[1:]),
        "firing_rate": [rates[group].mean() for group in groups],
        "power": [power[group].mean() for group in groups],
    }


def _unit_modulations(
    source: Source,
    pairing: Pairing,
    parameters: RateByPowerParameters,
    epoch: str,
    segments: Floats,
    pooled: list[Floats],
    position: int,
) -> dict[int, dict[str, Any]]:
    unit, pools = pairing.units[position], pairing.pool_of[position]
    rates = rates_in(source, unit, segments)
    return {
        slot: _modulation(
            rates, pooled[pools[slot]], parameters, random_stream(parameters.seed, epoch, unit.name, slot)
        )
        for slot in np.flatnonzero(pools >= 0).tolist()
    }


def compute(source: Source, parameters: RateByPowerParameters) -> Table:
    pairing, epochs = Pairing(source, parameters), select_epochs(source, parameters)
    shape = (len(epochs), *pairing.pool_of.shape)
    values = {
        "n_segments": np.zeros(shape, int),
        "is_modulated": np.zeros(shape, bool),
        "shuffle_p": np.full(shape, np.nan),
    }
    values |= {name: np.full((*shape, parameters.quantiles), np.nan) for name in ("firing_rate", "power")}
    for index, epoch in enumerate(epochs):
        power, centres, _ = band_power(pairing.fields, parameters, parameters.band, epoch, source.jobs)
        pooled = [mean_where_known(power[:, members]) for members in pairing.members]
        segments = centres[:, None] + np.array([-0.5, 0.5]) * parameters.segment
        of_unit = partial(_unit_modulations, source, pairing, parameters, epoch.name, segments, pooled)
        for position, by_slot in enumerate(thread_map(of_unit, range(len(pairing.units)), source.jobs)):
            for slot, found in by_slot.items():
                for name, value in found.items():
                    values[name][index, position, slot] = value
    rows = {name: pairing.rows(by_epoch) for name, by_epoch in values.items()}
    rows |= pairing.names([epoch.name for epoch in epochs])
    return Table(
        rows, bins=np.arange(1.0, parameters.quantiles + 1), notes=pairing.notes(), cautions=pairing.cautions()
    )


def describe(parameters: RateByPowerParameters) -> str:
    return (
        f"Firing rates were compared between {parameters.quantiles} quantiles of the power at "
        f"{parameters.band[0]:g}-{parameters.band[1]:g} Hz, from {parameters.describe_spectra()}."
    )


COLUMNS = (
    *PAIRING_NAMES,
    Heading("n_segments", "Segments with both a rate and a power."),
    Heading("is_modulated", "Whether the 95% intervals of the first and last bin's rates are apart."),
    Heading("shuffle_p", "Two-sided p of their difference, against shifts of the rates in time."),
    Heading("firing_rate", "Mean rate in each bin; bins are numbered by rising power.", "Hz", ("bin",)),
    Heading("power", "Mean density in the band, in each bin.", DENSITY, ("bin",)),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    label = "bin, by rising power"
    yield Drawing(
        "rate by power",
        lambda axis: plot_means(axis, result, "firing_rate", result["unit_area"], label, own_rows(result)),
    )


METHOD = Method(
    summary="Each unit's rate in segments ranked by the power of a band.",
    parameters=RateByPowerParameters,
    columns=COLUMNS,
    compute=compute,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields", "units"},
    citations=(RUIKES_2024,),
    counts="n_segments",
)

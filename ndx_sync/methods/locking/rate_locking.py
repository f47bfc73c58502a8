"""Locking against firing rate, from back-to-back windows ranked by their spike count."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import locking_of_trials, mean_where_known, sums_by_key
from ndx_sync.methods.base.citations import PPC1, VAN_WINGERDEN_2010
from ndx_sync.methods.base.figures import mean_lines
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Seconds, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.locking.core.columns import IDENTITY, identity_values
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters
from ndx_sync.methods.locking.core.reader import PhaseReader, plan_phases
from ndx_sync.stats.correlation import spearman
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result


class RateLockingParameters(PhaseParameters):
    width: Seconds = key("Width of the back-to-back windows.", 0.5, unit="s")
    rate_bins: int = key("Equal shares into which the windows are ranked.", 5, ge=3, le=100)


def _prepare(source: Source, parameters: RateLockingParameters) -> tuple[PhaseReader, Intervals]:
    whole = Intervals.of_epochs(select_epochs(source, parameters))
    windows = whole.cut(np.floor(whole.durations / parameters.width + 1e-6).astype(int), parameters.width)
    if not len(windows):
        raise InputError("the window is longer than every epoch's intervals", place="width", remedy="Shorten it.")
    pairing = Pairing(source, parameters)
    return PhaseReader(pairing, plan_phases(pairing, parameters, windows)), windows


def check(source: Source, parameters: RateLockingParameters) -> None:
    _prepare(source, parameters)


def compute(source: Source, parameters: RateLockingParameters) -> Table:
    reader, windows = _prepare(source, parameters)
    pairing, bins = reader.pairing, parameters.rate_bins
    ppc = np.full((windows.n_sets, *pairing.pool_of.shape, len(reader.frequencies), bins), np.nan)
    rates = np.full((windows.n_sets, len(pairing.units), bins), np.nan)
    for unit, phases in reader.by_unit(windows, source.jobs):
        active, keys, spikes = np.unique(phases.spikes.intervals, return_inverse=True, return_counts=True)
        sums, counts = sums_by_key(phases.vectors, keys, len(active))
        for index in np.unique(windows.sets[active]):
            own = np.flatnonzero(windows.sets[active] == index)
            ranked = own[np.argsort(spikes[own], kind="stable")]
            for place, members in enumerate(np.array_split(ranked, bins) if len(own) >= 2 * bins else ()):
                rates[index, unit, place] = spikes[members].mean() / parameters.width
                ppc[index, unit, ..., place] = locking_of_trials(sums[members], counts[members]).ppc1
    by_rate, locking = pairing.unit_rows(rates), pairing.rows(ppc)
    values = identity_values(pairing, windows)
    values |= {"correlation": spearman(by_rate[:, None], locking), "bin_rate": by_rate, "bin_ppc1": locking}
    notes = [*pairing.notes(), "The bins number equal shares of the windows with a spike, by rising rate."]
    return Table(values, reader.frequencies, bins=np.arange(1.0, bins + 1), notes=notes, cautions=pairing.cautions())


def describe(parameters: RateLockingParameters) -> str:
    return (
        f"Windows of {parameters.width:g} s were ranked by firing rate into {parameters.rate_bins} bins, and pairwise "
        f"phase consistency was taken in each. {parameters.describe_phases()}"
    )


COLUMNS = (
    *IDENTITY,
    Heading("correlation", "Spearman's rho over the bins.", axes=("frequency",)),
    Heading("bin_rate", "Mean rate of each bin's windows.", "Hz", ("bin",)),
    Heading("bin_ppc1", "PPC over spikes from different windows of the bin.", axes=("frequency", "bin")),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    def draw(axis: Any) -> None:
        ppc = mean_where_known(result["bin_ppc1"], axis=1)
        mean_lines(axis, result.coordinates("bin"), ppc, result["unit_area"], own_rows(result))
        axis.set(xlabel="bin, by rising rate", ylabel="PPC1")

    yield Drawing("locking by rate", draw)


METHOD = Method(
    summary="Locking against firing rate, from windows ranked by their spike count.",
    parameters=RateLockingParameters,
    columns=COLUMNS,
    compute=compute,
    check=check,
    describe=describe,
    figures=figures,
    reads={"fields", "units"},
    citations=(PPC1, VAN_WINGERDEN_2010),
)

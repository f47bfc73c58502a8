"""Locking against firing rate, from back-to-back windows ranked by their spike count."""

import numpy as np
from pydantic import Field

from ndx_sync.analyses.citations import VAN_WINGERDEN_2010
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Seconds
from ndx_sync.analyses.selection import select_epochs
from ndx_sync.analyses.spike_field.columns import identity_columns
from ndx_sync.analyses.spike_field.intervals import Intervals
from ndx_sync.analyses.spike_field.pairing import Pairing
from ndx_sync.analyses.spike_field.parameters import PhaseParameters
from ndx_sync.analyses.spike_field.reader import PhaseReader, plan_phases
from ndx_sync.errors import InputError
from ndx_sync.measures.locking import locking_of_trials, sums_by_key
from ndx_sync.stats.correlation import spearman
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source


class RateLockingParameters(PhaseParameters):
    width: Seconds = 0.5
    rate_bins: int = Field(default=5, ge=3, le=100)


def _prepare(source: Source, parameters: RateLockingParameters) -> tuple[PhaseReader, Intervals]:
    whole = Intervals.of_epochs(select_epochs(source, parameters))
    windows = whole.cut(np.floor(whole.durations / parameters.width + 1e-6).astype(int), parameters.width)
    if not len(windows):
        raise InputError("the window is longer than every epoch's intervals", place="width", remedy="Shorten it.")
    pairing = Pairing(source, parameters)
    return PhaseReader(pairing, plan_phases(pairing, parameters, windows)), windows


def check(source: Source, parameters: RateLockingParameters) -> None:
    _prepare(source, parameters)


def compute(source: Source, parameters: RateLockingParameters, jobs: int) -> Result:
    reader, windows = _prepare(source, parameters)
    pairing, bins = reader.pairing, parameters.rate_bins
    ppc = np.full((windows.n_sets, *pairing.pool_of.shape, len(reader.frequencies), bins), np.nan)
    rates = np.full((windows.n_sets, len(pairing.units), bins), np.nan)
    for unit, phases in reader.by_unit(windows, jobs):
        active, keys, spikes = np.unique(phases.spikes.intervals, return_inverse=True, return_counts=True)
        sums, counts = sums_by_key(phases.vectors, keys, len(active))
        for index in np.unique(windows.sets[active]):
            own = np.flatnonzero(windows.sets[active] == index)
            ranked = own[np.argsort(spikes[own], kind="stable")]
            for place, members in enumerate(np.array_split(ranked, bins) if len(own) >= 2 * bins else ()):
                rates[index, unit, place] = spikes[members].mean() / parameters.width
                ppc[index, unit, ..., place] = locking_of_trials(sums[members], counts[members]).ppc1
    by_rate, locking = pairing.unit_rows(rates), pairing.rows(ppc)
    columns = [
        *identity_columns(pairing, windows),
        Column(
            "correlation", spearman(by_rate[:, None], locking), "Spearman's rho over the bins.", axes=("frequency",)
        ),
        Column("bin_rate", by_rate, "Mean rate of each bin's windows.", "Hz", ("bin",)),
        Column("bin_ppc1", locking, "PPC over spikes from different windows of the bin.", axes=("frequency", "bin")),
    ]
    notes = [*pairing.notes(), "The bins number equal shares of the windows with a spike, by rising rate."]
    return Result(
        "AnalysisTable", describe(parameters), columns, reader.frequencies, bins=np.arange(1.0, bins + 1), notes=notes
    )


def describe(parameters: RateLockingParameters) -> str:
    return (
        f"Windows of {parameters.width:g} s were ranked by firing rate into {parameters.rate_bins} bins, and pairwise "
        f"phase consistency was taken in each. {parameters.describe_phases()}"
    )


METHOD = Method(
    parameters=RateLockingParameters,
    compute=compute,
    check=check,
    describe=describe,
    reads={"fields", "units"},
    citations=(VAN_WINGERDEN_2010,),
)

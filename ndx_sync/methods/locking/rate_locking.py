"""Locking against firing rate, from back-to-back windows ranked by their spike count."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import locking_of_trials, mean_where_known, ppc0, sums_by_key
from ndx_sync.methods.base.citations import PPC1, VAN_WINGERDEN_2010
from ndx_sync.methods.base.figures import mean_lines
from ndx_sync.methods.base.method import Correction, Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Seconds, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import IDENTITY, identity_values
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters
from ndx_sync.methods.locking.core.reader import PhaseReader, plan_phases
from ndx_sync.stats.correlation import spearman
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Complexes, Floats, Ints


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


_MATCHED_DRAWS = 20


def _matched_correlation(
    vectors: Complexes,
    firsts: Ints,
    spikes: Ints,
    bins: int,
    by_field: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """Windows have ``spikes`` each, from ``firsts`` on. With one of each, all bins are alike under the null."""
    ranked = np.argsort(spikes + rng.random((_MATCHED_DRAWS, len(spikes))), axis=1)
    size, spare = divmod(len(spikes), bins)
    windows = ranked[:, spare:].reshape(_MATCHED_DRAWS, bins, size)
    picks = firsts[windows] + rng.integers(spikes[windows])
    ppc = [
        by_field(ppc0(drawn.sum(axis=1), np.count_nonzero(drawn, axis=1))) for drawn in (vectors[own] for own in picks)
    ]
    rates = spikes[windows].mean(axis=-1)[:, None, None]
    return mean_where_known(spearman(rates, np.moveaxis(np.array(ppc), 1, -1)), axis=0)


def compute(source: Source, parameters: RateLockingParameters) -> Table:
    reader, windows = _prepare(source, parameters)
    pairing, bins = reader.pairing, parameters.rate_bins
    ppc = np.full((windows.n_sets, *pairing.has_field.shape, len(reader.frequencies), bins), np.nan)
    rates, correlation = np.full((windows.n_sets, len(pairing.units), bins), np.nan), np.full(ppc.shape[:-1], np.nan)
    for unit, in_time in reader.by_unit(windows, source.jobs):
        phases, by_field = (
            in_time.take(np.argsort(in_time.spikes.intervals, kind="stable")),
            partial(pairing.by_field, unit=unit),
        )
        active, firsts, keys, spikes = np.unique(
            phases.spikes.intervals, return_index=True, return_inverse=True, return_counts=True
        )
        sums, counts = sums_by_key(phases.vectors, keys, len(active))
        for index in np.unique(windows.sets[active]):
            own = np.flatnonzero(windows.sets[active] == index)
            if len(own) < 2 * bins:
                continue
            for place, members in enumerate(np.array_split(own[np.argsort(spikes[own], kind="stable")], bins)):
                rates[index, unit, place] = spikes[members].mean() / parameters.width
                ppc[index, unit, ..., place] = by_field(locking_of_trials(sums[members], counts[members]).ppc1, axis=0)
            rng = random_stream(parameters.seed, "matched", index, pairing.units[unit].name)
            correlation[index, unit] = _matched_correlation(
                phases.vectors, firsts[own], spikes[own], bins, by_field, rng
            )
    values = identity_values(pairing, windows)
    values |= {
        "correlation": pairing.rows(correlation),
        "bin_rate": pairing.unit_rows(rates),
        "bin_ppc1": pairing.rows(ppc),
    }
    values["published_correlation"] = spearman(values["bin_rate"][:, None], values["bin_ppc1"])
    notes = [*pairing.notes(), "The bins number equal shares of the windows with a spike, by rising rate."]
    cautions = phase_cautions(reader, parameters, windows)
    return Table(values, reader.frequencies, bins=np.arange(1.0, bins + 1), notes=notes, cautions=cautions)


def describe(parameters: RateLockingParameters) -> str:
    return (
        f"Windows of {parameters.width:g} s were ranked by firing rate into {parameters.rate_bins} bins, and pairwise "
        f"phase consistency was taken in each. {parameters.describe_phases()}"
    )


COLUMNS = (
    *IDENTITY,
    Heading("correlation", "Spearman's rho over the bins, with one spike from each window.", axes=("frequency",)),
    Heading("bin_rate", "Mean rate of each bin's windows.", "Hz", ("bin",)),
    Heading("bin_ppc1", "PPC over spikes from different windows of the bin.", axes=("frequency", "bin")),
    Heading(
        "published_correlation",
        "As published: rho of bin_ppc1. Unlocked cells get a positive one.",
        axes=("frequency",),
    ),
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
    corrections=[
        POOLING_CORRECTION,
        Correction(
            version="0.2.0",
            reason="the bins get equal spike counts, as the locking of unlocked cells seemed to grow with rate.",
            kept_as={"correlation": "published_correlation"},
        ),
    ],
    citations=(PPC1, VAN_WINGERDEN_2010),
)

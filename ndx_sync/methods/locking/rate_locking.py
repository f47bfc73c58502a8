"""Locking against firing rate, from back-to-back windows ranked by their spike count."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import locking_of_trials, mean_where_known, sums_by_key
from ndx_sync.methods.base.citations import PPC1, VAN_WINGERDEN_2010
from ndx_sync.methods.base.cost import Cost, held, work
from ndx_sync.methods.base.figures import mean_lines
from ndx_sync.methods.base.method import Correction, Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Seconds, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.locking.core.cancelling import POOLING_CORRECTION, phase_cautions
from ndx_sync.methods.locking.core.columns import IDENTITY, identity_values
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.matching import ppc1_of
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


_MATCHED_DRAWS = 5


_LONGEST_BURST = 0.05


def _rate_around(train: Floats, times: Floats, width: float, frequency: float) -> Floats:
    """In about ``width`` seconds on the two sides of each spike, in whole cycles.

    The spike's own burst is left out: its spikes cannot all be at the preferred phase, so they would tie a high count
    to a weak locking.
    """
    near, reach = (max(np.ceil(seconds * frequency - 1e-6), 1) / frequency for seconds in (_LONGEST_BURST, width / 2))
    before, after = np.diff(np.searchsorted(train, times[:, None] + [-near - reach, -near, near, near + reach])).T[::2]
    return np.asarray((before + after) / (2 * reach))


def _matched_correlation(
    vectors: Complexes,
    windows: Ints,
    rates: Floats,
    bins: int,
    by_field: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """Of spikes, each with its window and the rate around it. Ties are broken by window, which keeps bursts whole."""
    found = []
    for _ in range(_MATCHED_DRAWS):
        ranked = np.lexsort((rng.random(windows.max() + 1)[windows], rates))[len(rates) % bins :].reshape(bins, -1)
        ppc = by_field(np.array([ppc1_of(vectors[own], windows[own]) for own in ranked]))
        found.append(spearman(rates[ranked].mean(axis=1), np.moveaxis(ppc, 0, -1)))
    return mean_where_known(np.array(found), axis=0)


def cost(source: Source, parameters: RateLockingParameters) -> Cost:
    own = PhaseCost(source, parameters)
    windows = held(own.seconds / parameters.width, 200) + work(own.seconds / parameters.width * own.units, 60)
    return (
        own.by_unit()
        + windows
        + own.stored(parameters.rate_bins, 40)
        + work(own.spikes * own.values, 30 * _MATCHED_DRAWS)
    )


def compute(source: Source, parameters: RateLockingParameters) -> Table:
    reader, windows = _prepare(source, parameters)
    pairing, bins = reader.pairing, parameters.rate_bins
    ppc = np.full((windows.n_sets, *pairing.has_field.shape, len(reader.frequencies), bins), np.nan)
    rates, correlation = np.full((windows.n_sets, len(pairing.units), bins), np.nan), np.full(ppc.shape[:-1], np.nan)
    for unit, phases in reader.by_unit(windows, source.jobs):
        by_field = partial(pairing.by_field, unit=unit)
        active, keys, spikes = np.unique(phases.spikes.intervals, return_inverse=True, return_counts=True)
        sums, counts = sums_by_key(phases.vectors, keys, len(active))
        around = _rate_around(
            pairing.units[unit].times, phases.spikes.times, parameters.width, reader.frequencies.min()
        )
        for index in np.unique(windows.sets[active]):
            own = np.flatnonzero(windows.sets[active] == index)
            if len(own) < 2 * bins:
                continue
            for place, members in enumerate(np.array_split(own[np.argsort(spikes[own], kind="stable")], bins)):
                rates[index, unit, place] = spikes[members].mean() / parameters.width
                ppc[index, unit, ..., place] = by_field(locking_of_trials(sums[members], counts[members]).ppc1, axis=0)
            rng, rows = random_stream(parameters.seed, "matched", index, pairing.units[unit].name), np.isin(keys, own)
            correlation[index, unit] = _matched_correlation(
                phases.vectors[rows], keys[rows], around[rows], bins, by_field, rng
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
    Heading(
        "correlation",
        "Spearman's rho of PPC1 over bins of equally many spikes, ranked by the rate around each.",
        axes=("frequency",),
    ),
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
    row_checks=(check_units, check_fields),
    cost=cost,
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

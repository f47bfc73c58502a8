"""Coherency turned back into time: at which lag two channels are alike within a band."""

from dataclasses import replace

import numpy as np

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Band, Parameters, ResultName, Seconds
from ndx_sync.analyses.selection import result_of_type
from ndx_sync.errors import InputError
from ndx_sync.measures.peaks import at_peak
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source

_STEPS = 100


class LagParameters(Parameters):
    pairs: ResultName
    band: Band = (30, 120)
    max_lag: Seconds = 0.05


def compute(source: Source, parameters: LagParameters, jobs: int) -> Result:
    pairs = result_of_type(source, parameters.pairs, "PairwiseWPLI")
    frequencies = pairs.coordinates("frequency")
    inside = (frequencies >= parameters.band[0] * 0.999) & (frequencies <= parameters.band[1] * 1.001)
    if inside.sum() < 2 or pairs.times is not None:
        raise InputError(
            f"'{parameters.pairs}' has no spectrum in this band", remedy="Name a pairwise_wpli that covers it."
        )
    lags = np.arange(-_STEPS, _STEPS + 1) * parameters.max_lag / _STEPS
    angles = 2 * np.pi * frequencies[inside, None] * lags
    imaginary = pairs["imaginary_coherency"][:, inside] @ np.sin(angles) / inside.sum()
    whole = pairs["real_coherency"][:, inside] @ np.cos(angles) / inside.sum() + imaginary
    names = ("electrode_a", "electrode_b", "channel_a", "channel_b", "area_a", "area_b", "epoch", "n_segments")
    columns = [
        *(replace(pairs.column(name), description=f"The {name} of the pair.") for name in names),
        Column("peak_lag", at_peak(whole, lags)[0], "Lag of the largest correlation; positive when a leads.", "s"),
        Column("correlation", whole.astype(np.float32), "Inverse DFT of the coherency in the band.", axes=("time",)),
        Column("lagged_correlation", imaginary.astype(np.float32), "The same of its imaginary part.", axes=("time",)),
    ]
    return Result("AnalysisTable", describe(parameters), columns, times=lags)


def describe(parameters: LagParameters) -> str:
    low, high = parameters.band
    return f"The coherency of '{parameters.pairs}' at {low:g}-{high:g} Hz was transformed back into time lags."


METHOD = Method(parameters=LagParameters, compute=compute, describe=describe, citations=(VINCK_2016,))

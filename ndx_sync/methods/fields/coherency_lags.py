"""Coherency turned back into time: at which lag two channels are alike within a band."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.citations import VINCK_2016
from ndx_sync.methods.base.figures import epoch_titles, plot_means
from ndx_sync.methods.base.flags import raised_in
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Band, Parameters, ResultName, Seconds, key
from ndx_sync.methods.base.selection import result_of_type
from ndx_sync.methods.fields.core.figures import pair_kinds
from ndx_sync.methods.fields.core.pairs import PAIR_NAMES
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result

_STEPS = 100


class LagParameters(Parameters):
    pairs: ResultName = key("A result of `pairwise_wpli`.")
    band: Band = key("The frequencies that are turned back into time.", (30, 120), unit="Hz")
    max_lag: Seconds = key("The longest lag, either way.", 0.05, unit="s")


COLUMNS = (
    *sorted(
        PAIR_NAMES,
        key=lambda heading: ["electrode", "channel", "area", "epoch", "n", "flags"].index(heading.name.split("_")[0]),
    ),
    Heading("peak_lag", "Lag of the largest correlation; positive when a leads.", "s"),
    Heading("correlation", "Inverse DFT of the coherency in the band.", axes=("time",)),
    Heading("lagged_correlation", "The same of its imaginary part.", axes=("time",)),
)


def compute(source: Source, parameters: LagParameters) -> Table:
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
    values = {heading.name: pairs[heading.name] for heading in PAIR_NAMES if heading.name in pairs}
    values |= {"correlation": whole.astype(np.float32), "lagged_correlation": imaginary.astype(np.float32)}
    return Table(values | {"peak_lag": at_peak(whole, lags)[0]}, times=lags, flags=raised_in(pairs))


def describe(parameters: LagParameters) -> str:
    low, high = parameters.band
    return f"The coherency of '{parameters.pairs}' at {low:g}-{high:g} Hz was transformed back into time lags."


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    draw = partial(plot_means, result=result, groups=pair_kinds(result), xlabel="lag (s); a leads above 0")
    for column in ("lagged_correlation", "correlation"):
        for title, rows in epoch_titles(result, column.replace("_", " ")):
            yield Drawing(title, partial(draw, column=column, rows=rows))


METHOD = Method(
    summary="Coherency turned back into time: at which lag two channels are alike.",
    parameters=LagParameters,
    columns=COLUMNS,
    compute=compute,
    describe=describe,
    figures=figures,
    citations=(VINCK_2016,),
)

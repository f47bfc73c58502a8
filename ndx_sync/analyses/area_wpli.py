"""Synchrony averaged over the channel pairs within and between areas."""

import numpy as np

from ndx_sync.analyses.citations import VINCK_2016
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Parameters, ResultName
from ndx_sync.analyses.selection import result_of_type
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source

_SIGNED = ("wpli", "imaginary_coherency")


class AreaWpliParameters(Parameters):
    pairs: ResultName


def area_means(pairs: Result) -> list[Column]:
    areas = list(dict.fromkeys([*pairs["area_a"], *pairs["area_b"]]))
    members: dict[tuple[str, str, str], list[int]] = {}
    for row, (a, b, epoch) in enumerate(zip(pairs["area_a"], pairs["area_b"], pairs["epoch"], strict=True)):
        members.setdefault((*sorted((a, b), key=areas.index), epoch), []).append(row)
    columns = [
        Column("area_a", [key[0] for key in members], "One area."),
        Column("area_b", [key[1] for key in members], "The other area, or the same."),
        Column("epoch", [key[2] for key in members], "The epoch."),
        Column(
            "n_pairs",
            [np.count_nonzero(pairs["n_segments"][rows] > 1) for rows in members.values()],
            "Pairs with data.",
        ),
    ]
    for name in ("wpli_debiased", "ppc", "coherence", *_SIGNED):
        means = []
        for (a, b, _), rows in members.items():
            # Within an area, which channel is called a is arbitrary, and so is the sign.
            sign = np.where(pairs["area_a"][rows] == a, 1, -1) * (np.nan if a == b else 1) if name in _SIGNED else 1
            means.append(mean_where_known(pairs[name][rows].T * sign).T)
        text = "; positive when area a leads, and NaN within an area" if name in _SIGNED else ""
        columns.append(Column(name, means, f"Mean {name} of the pairs{text}.", axes=pairs.column(name).axes))
    return columns


def compute(source: Source, parameters: AreaWpliParameters, jobs: int) -> Result:
    pairs = result_of_type(source, parameters.pairs, "PairwiseWPLI")
    return Result("AnalysisTable", describe(parameters), area_means(pairs), pairs.frequencies, pairs.times)


def describe(parameters: AreaWpliParameters) -> str:
    return f"The values of '{parameters.pairs}' were averaged over the channel pairs within and between areas."


METHOD = Method(parameters=AreaWpliParameters, compute=compute, describe=describe, citations=(VINCK_2016,))

"""Figures of synchrony between fields."""

from functools import partial
from typing import Any

import numpy as np

from ndx_sync.measures.locking import mean_where_known
from ndx_sync.methods.base.figures import (
    axis_label,
    mean_lines,
    plot_time_frequency,
    rows_with,
    shown_epochs,
    without_flagged,
)
from ndx_sync.methods.base.flags import raised_in
from ndx_sync.methods.base.method import Drawing
from ndx_sync.methods.fields.core.pairs import area_means
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array
from ndx_sync.support.drawing import plain

_LEAST_WPLI_SCALE = 0.1


def plot_area_wpli(axis: Any, pairs: Result, *, epoch: str | None = None, band: tuple[float, float] = (30, 90)) -> None:
    """The mean debiased WPLI in a band, area by area, as a matrix on a matplotlib ``axis``.

    ``pairs`` is a result of ``pairwise_wpli``, ``band`` is in Hz, and ``epoch`` defaults to the first.
    """
    means = area_means(pairs)
    areas = list(dict.fromkeys([*means["area_a"], *means["area_b"]]))
    inside = (pairs.coordinates("frequency") >= band[0]) & (pairs.coordinates("frequency") <= band[1])
    matrix, chosen = np.full((len(areas), len(areas)), np.nan), epoch or means["epoch"][0]
    for row in np.flatnonzero(means["epoch"] == chosen):
        a, b = areas.index(means["area_a"][row]), areas.index(means["area_b"][row])
        matrix[a, b] = matrix[b, a] = mean_where_known(means["wpli_debiased"][row, inside])
    # A scale that fitted itself to noise would show synchrony where there is none.
    image = axis.imshow(matrix, cmap="viridis", vmin=0, vmax=np.nan_to_num(matrix).max(initial=_LEAST_WPLI_SCALE))
    axis.figure.colorbar(image, ax=axis, label="debiased WPLI")
    axis.set_xticks(range(len(areas)), map(plain, areas))
    axis.set_yticks(range(len(areas)), map(plain, areas))
    used = pairs.coordinates("frequency")[inside] if inside.any() else band
    axis.set_title(plain(f"{chosen}, {used[0]:.0f}-{used[-1]:.0f} Hz"))


def plot_wpli(axis: Any, pairs: Result, *, epoch: str | None = None, flagged: bool = True) -> None:
    """Mean debiased WPLI spectra of the pairs within each area, and of those between areas, on a matplotlib ``axis``.

    ``pairs`` is a result of ``pairwise_wpli`` or ``area_wpli``. Without ``epoch``, all its epochs are averaged. With
    ``flagged=False``, rows that have a flag are left out, and the title says how many. If any pair is flagged
    `evoked`, the corrected WPLI is then drawn.
    """
    rows = rows_with(pairs, epoch=epoch)
    is_corrected = not flagged and "evoked" in raised_in(pairs) and "corrected_wpli" in pairs
    column = "corrected_wpli" if is_corrected else "wpli_debiased"
    rows, left_out = (rows, "") if flagged else without_flagged(pairs, rows, is_corrected=is_corrected)
    mean_lines(axis, pairs.coordinates("frequency"), pairs[column], pair_kinds(pairs), rows)
    axis.set(
        xlabel="frequency (Hz)", ylabel=axis_label(pairs, column), title=plain(f"{epoch or ''}{left_out}".lstrip(", "))
    )


def pair_kinds(pairs: Result) -> Array:
    return np.where(pairs["area_a"] == pairs["area_b"], "within " + pairs["area_a"], "between areas")


def wpli_spectra(pairs: Result) -> list[Drawing]:
    return [
        Drawing(f"WPLI in {epoch}", partial(plot_wpli, pairs=pairs, epoch=epoch, flagged=False))
        for epoch in shown_epochs(pairs)
    ]


def wpli_course(pairs: Result) -> Drawing:
    within = pairs["area_a"] == pairs["area_b"]
    rows = within if within.any() else None
    return Drawing("WPLI in time", partial(plot_time_frequency, result=pairs, column="wpli_debiased", rows=rows))

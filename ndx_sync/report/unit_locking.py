"""One unit's locking to each field, by epoch and against its null."""

from collections.abc import Iterator

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.flags import FEW_SPIKES
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Panel
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.drawing import colours_of
from ndx_sync.support.names import counted

MOST_FIELDS = 6
# The Rayleigh statistic that independent spikes exceed once in twenty times. PPC is that less one, over n less one.
_RAYLEIGH_95 = 2.996


def locking_panels(result: Result, unit: int, variant: tuple[str, str] | None) -> Iterator[Panel]:
    rows = np.flatnonzero(result["unit"] == unit)
    if not len(rows):
        return
    (values, label, nulls, null), counts = _against_a_null(result, rows), result["n_spikes"][rows]
    # A few spikes give wild values, which would flatten the rest.
    is_solid, is_band = counts >= min(FEW_SPIKES, counts.max()), values.shape[1] == 1
    known = np.r_[0, values[is_solid].ravel(), nulls[is_solid if is_band else counts.argmax()].ravel()]
    low, high = np.nanmin(known), max(np.nanmax(known), 0.002)
    limits = np.array([low, high]) + (high - low) * np.array([-0.05, 0.08])
    fields = dict.fromkeys(result["field"][rows[np.argsort(~result["is_own_area"][rows], kind="stable")]])
    for field in list(fields)[:MOST_FIELDS]:
        own = result["field"][rows] == field
        chart = (_bars if is_band else _spectra)(result, rows[own], values[own], nulls[own], label)
        chart.rule(y=0).axis("y", range=limits)
        yield Panel(
            f"locking to {field}; {'dashes' if is_band else 'dots'}: {null}",
            chart.spec(),
            variant=variant,
        )


def _against_a_null(result: Result, rows: Ints) -> tuple[Floats, str, Floats, str]:
    """The best values that the result has for these rows and their name, and the same for the line of significance."""
    if "locking_p" in result and np.isfinite(result["locking_p"][rows]).any():
        return result["corrected_ppc"][rows], "corrected PPC", result["significant_from"][rows], "significant from here"
    column = "ppc1" if np.isfinite(result["ppc1"][rows]).any() else "ppc0"
    if "shuffled_ppc1" in result and column == "ppc1":
        nulls = np.quantile(np.nan_to_num(result["shuffled_ppc1"][rows, :, 1:]), 0.95, axis=2)
        return result[column][rows], "PPC1", nulls, "95% of trial shuffles"
    nulls = ratio(_RAYLEIGH_95 - 1, np.maximum(result["n_phases"][rows] - 1, 0))
    return result[column][rows], column.upper(), nulls, "95% for independent spikes"


def _label(result: Result, row: int) -> str:
    said = [counted(int(result["n_spikes"][row]), "spike")]
    if "locking_p" in result:
        said.append("not tested" if result["not_tested"][row] else f"p = {result['locking_p'][row]:.2g}")
    return f"{result['epoch'][row]} ({', '.join(said)})"


def _spectra(result: Result, rows: Ints, values: Floats, nulls: Floats, label: str) -> Chart:
    chart, frequencies, palette = (
        Chart("frequency (Hz)", label),
        result.coordinates("frequency"),
        colours_of(result["epoch"]),
    )
    for row, own, null in zip(rows, values, nulls, strict=True):
        epoch = result["epoch"][row]
        chart.line(frequencies, own, _label(result, row), palette[epoch], legendgroup=epoch)
        chart.line(
            frequencies,
            null,
            f"null, {epoch}",
            palette[epoch],
            dash="dot",
            width=1,
            legendgroup=epoch,
            showlegend=False,
        )
    return chart


def _bars(result: Result, rows: Ints, values: Floats, nulls: Floats, label: str) -> Chart:
    chart, places, palette = (
        Chart("", f"{label} at {result.coordinates('frequency')[0]:g} Hz"),
        range(len(rows)),
        colours_of(result["epoch"]),
    )
    tested = "shuffle_p" in result
    texts = [f"p = {result['shuffle_p'][row, 0]:.2g} against trial shuffles" if tested else "" for row in rows]
    colours = [palette[epoch] for epoch in result["epoch"][rows]]
    chart.add(places, values[:, 0], type="bar", marker={"color": colours}, text=texts, textposition="none")
    chart.add(places, nulls[:, 0], mode="markers", marker={"symbol": "line-ew-open", "size": 20, "color": "#000"})
    return chart.axis(
        "x", ticks=(places, [_label(result, row).replace(" (", "\n(") for row in rows]), tickangle=-25 * (len(rows) > 2)
    )

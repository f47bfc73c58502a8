"""Figures of stored results. Each draws on the matplotlib axis that it is given."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ndx_sync.analyses.area_wpli import area_means
from ndx_sync.measures.locking import mean_where_known, ratio
from ndx_sync.report.style import colours, plain, small_legend
from ndx_sync.store.result import Result
from ndx_sync.support.arrays import Array, Bools, Floats

_LEAST_WPLI_SCALE = 0.1
_NAMES = {"ppc1": "PPC1", "ppc0": "PPC0", "wpli_debiased": "debiased WPLI", "log_change": "log10 change in power"}


def _label(result: Result, column: str) -> str:
    unit = result.column(column).unit.replace("^2", "²")
    return _NAMES.get(column, column.replace("_", " ")) + (f" ({unit})" if unit else "")


def _rows(result: Result, **wanted: Any) -> Bools:
    chosen = np.ones(len(result), bool)
    for name, value in wanted.items():
        if value is not None and name in result:
            chosen &= result[name] == value
    return chosen


def _class_of(result: Result, classes: Result | None) -> Array:
    if classes is None:
        return np.full(len(result), "all units", dtype=object)
    labels = dict(
        zip(classes["unit"], classes["waveform_class" if "waveform_class" in classes else "label"], strict=True)
    )
    return np.array([labels.get(unit, "unclassified") for unit in result["unit"]], dtype=object)


def _own_area(result: Result) -> bool | None:
    return True if "is_own_area" in result and result["is_own_area"].any() else None


def _group_means(values: Floats, groups: Array, rows: Bools) -> Iterator[tuple[str, str, Floats, Floats]]:
    """Each group's label, colour, mean and standard error. Colours do not depend on ``rows``."""
    for group, colour in zip(sorted(set(groups)), colours(), strict=False):
        own = values[rows & (groups == group)]
        own = own[np.isfinite(own).any(axis=1)]
        if len(own):
            mean = mean_where_known(own, axis=0)
            error = np.sqrt(ratio(mean_where_known((own - mean) ** 2, axis=0), np.isfinite(own).sum(axis=0) - 1))
            yield plain(f"{group} (n = {len(own)})"), colour, mean, error


def _mean_lines(axis: Any, across: Floats, values: Floats, groups: Array, rows: Bools) -> None:
    for label, colour, mean, error in _group_means(values, groups, rows):
        axis.plot(across, mean, "o" if len(across) == 1 else "-", color=colour, label=label)
        if len(across) == 1:
            axis.errorbar(across, mean, error, color=colour)
        axis.fill_between(across, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
    small_legend(axis)


def _mean_bars(axis: Any, values: Floats, groups: Array, rows: Bools) -> None:
    for label, colour, mean, error in _group_means(values, groups, rows):
        axis.bar(label.replace(" (n", "\n(n"), mean[0], 0.6, yerr=np.nan_to_num(error), color=colour)
    axis.tick_params(axis="x", labelsize=8)


def plot_locking(axis: Any, locking: Result, *, classes: Result | None = None, epoch: str | None = None) -> None:
    """Mean PPC spectra to the units' own areas, with standard errors, by cell class; for one band, by area."""
    column = "ppc1" if np.isfinite(locking["ppc1"]).any() else "ppc0"
    rows = _rows(locking, epoch=epoch, is_own_area=_own_area(locking))
    frequencies = locking.coordinates("frequency")
    if "condition" in locking:
        groups = locking["condition"]
    else:
        groups = locking["unit_area"] if len(frequencies) == 1 else _class_of(locking, classes)
    if len(frequencies) == 1:
        _mean_bars(axis, locking[column], groups, rows)
        axis.set(ylabel=f"{_label(locking, column)} at {frequencies[0]:g} Hz")
    else:
        _mean_lines(axis, frequencies, locking[column], groups, rows)
        axis.set(xlabel="frequency (Hz)", ylabel=_label(locking, column))
    axis.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    axis.set_title(plain(epoch or ""))


def plot_phases(axis: Any, locking: Result, *, classes: Result | None = None, frequency: float | None = None) -> None:
    """A histogram of the units' preferred phases in their own areas; by default where the mean PPC is largest."""
    frequencies, rows = locking.coordinates("frequency"), _rows(locking, is_own_area=_own_area(locking))
    strength = np.nan_to_num(mean_where_known(locking["ppc0"][rows], axis=0), nan=-np.inf)
    at = strength.argmax() if frequency is None else np.abs(frequencies - frequency).argmin()
    vectors = np.nan_to_num(
        locking["plv"][:, at] * locking["n_phases"][:, at] * np.exp(1j * locking["mean_phase"][:, at])
    )
    groups = _class_of(locking, classes)
    for group, colour in zip(sorted(set(groups)), colours(), strict=False):
        own = rows & (groups == group)
        totals = np.array([vectors[own & (locking["unit"] == unit)].sum() for unit in np.unique(locking["unit"][own])])
        degrees = np.degrees(np.angle(totals[totals != 0])) % 360
        axis.hist(degrees, np.arange(0, 361, 20), histtype="step", linewidth=1.5, color=colour, label=plain(group))
    axis.set(xlabel="preferred phase (degrees; 180 is the trough)", ylabel="units", title=f"{frequencies[at]:.4g} Hz")
    axis.set_xticks(range(0, 361, 90))
    small_legend(axis)


def plot_cell_classes(axis: Any, classes: Result) -> None:
    """Each cell's peak-to-trough time against its repolarisation, coloured by class."""
    for label, colour in zip(sorted(set(classes["label"])), colours(), strict=False):
        own = classes["label"] == label
        axis.scatter(
            classes["peak_to_trough"][own] * 1e3,
            classes["repolarisation"][own],
            16,
            color=colour,
            label=plain(f"{label} (n = {own.sum()})"),
        )
    axis.set(xlabel="peak to trough (ms)", ylabel="value at 0.45 ms / peak")
    small_legend(axis)


def plot_area_wpli(axis: Any, pairs: Result, *, epoch: str | None = None, band: tuple[float, float] = (30, 90)) -> None:
    """The mean debiased WPLI in a band, area by area."""
    means = Result("AnalysisTable", "", area_means(pairs))
    areas = list(dict.fromkeys([*means["area_a"], *means["area_b"]]))
    inside = (pairs.coordinates("frequency") >= band[0]) & (pairs.coordinates("frequency") <= band[1])
    matrix, chosen = np.full((len(areas), len(areas)), np.nan), epoch or means["epoch"][0]
    for row in np.flatnonzero(_rows(means, epoch=chosen)):
        a, b = areas.index(means["area_a"][row]), areas.index(means["area_b"][row])
        matrix[a, b] = matrix[b, a] = mean_where_known(means["wpli_debiased"][row, inside])
    # A scale that fitted itself to noise would show synchrony where there is none.
    image = axis.imshow(matrix, cmap="viridis", vmin=0, vmax=np.nan_to_num(matrix).max(initial=_LEAST_WPLI_SCALE))
    axis.figure.colorbar(image, ax=axis, label="debiased WPLI")
    axis.set_xticks(range(len(areas)), map(plain, areas))
    axis.set_yticks(range(len(areas)), map(plain, areas))
    used = pairs.coordinates("frequency")[inside] if inside.any() else band
    axis.set_title(plain(f"{chosen}, {used[0]:.0f}-{used[-1]:.0f} Hz"))


def plot_wpli(axis: Any, pairs: Result, *, epoch: str | None = None) -> None:
    """Mean debiased WPLI spectra of the pairs within each area, and of those between areas."""
    groups = np.where(pairs["area_a"] == pairs["area_b"], "within " + pairs["area_a"], "between areas")
    _mean_lines(axis, pairs.coordinates("frequency"), pairs["wpli_debiased"], groups, _rows(pairs, epoch=epoch))
    axis.set(xlabel="frequency (Hz)", ylabel="debiased WPLI", title=plain(epoch or ""))


def plot_power(axis: Any, power: Result, *, column: str = "power", by: str = "epoch") -> None:
    """Mean spectra of fields or of Vm, for each value of the column ``by``."""
    rows = _rows(power, is_baseline=None if column == "power" else False)
    _mean_lines(axis, power.coordinates("frequency"), power[column], power[by], rows)
    logarithmic = column == "power" and np.isfinite(power[column]).any()
    axis.set(xlabel="frequency (Hz)", ylabel=_label(power, column), yscale="log" if logarithmic else "linear")


def plot_time_frequency(axis: Any, result: Result, column: str, *, rows: Bools | None = None) -> None:
    """The mean of the ``rows`` (all by default) by time and frequency; with one frequency, a line for each area."""
    chosen = np.ones(len(result), bool) if rows is None else rows
    times, frequencies = result.coordinates("time"), result.coordinates("frequency")
    if len(frequencies) == 1:
        areas = next(result[name] for name in ("unit_area", "area", "area_a") if name in result)
        _mean_lines(axis, times, result[column][:, 0], areas, chosen)
        axis.set(ylabel=f"{_label(result, column)} at {frequencies[0]:g} Hz")
    else:
        # Equal rows, as the frequencies of wavelets are seldom evenly spaced.
        mesh = axis.pcolormesh(
            times, np.arange(len(frequencies)), mean_where_known(result[column][chosen], axis=0), shading="nearest"
        )
        ticks = np.arange(len(frequencies))[:: -(-len(frequencies) // 8)]
        axis.set_yticks(ticks, [f"{frequency:.0f}" for frequency in frequencies[ticks]])
        axis.figure.colorbar(mesh, ax=axis, label=_label(result, column))
        axis.set(ylabel="frequency (Hz)")
    event = result.provenance.parameters.get("event", "the event") if result.provenance else "the event"
    axis.set(xlabel=plain(f"time from {event} (s)"))

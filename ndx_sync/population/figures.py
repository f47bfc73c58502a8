"""A first look at each comparison's table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ndx_sync.population.comparison_keys import Comparison
from ndx_sync.support.drawing import colours, line_styles, new_figure, plain, small_legend
from ndx_sync.support.files import Kind, replacing

_SHOWN = {"effect": "effect", "mean_phase": "mean phase (degrees; 180 is the trough)", "chi_squared": "chi squared"}
_EFFECTS = {
    "regression": "gain in R squared",
    "correlation": "Pearson's r",
    "fraction": "fraction",
    "rate_map": "t",
    "spectrum_of_mean": "power of the mean rate (Hz²/Hz)",
    "ratio_stability": "Spearman's rho",
}
_NO_NAMES = ("is_paired", "level")
_MOST_SHADED = 4
_MOST_LINES = 60


def save_figure(table: pd.DataFrame, name: str, block: Comparison, path: Path, output_kind: Kind) -> None:
    figure, axis = new_figure(8, 4.5)
    if "mean_phase" in table:
        table = _in_degrees(table)
    value = "t" if block.test == "rate_map" else next((column for column in _SHOWN if column in table), None)
    names = [column for column in table if not pd.api.types.is_numeric_dtype(table[column]) and column not in _NO_NAMES]
    label = _EFFECTS.get(block.test) or (
        f"{getattr(block, 'column', '')} (mean or difference)" if value == "effect" else _SHOWN.get(value or "")
    )
    if "label" in table and "peak_to_trough" in table:
        for (kind, own), colour in zip(table.groupby("label"), colours(), strict=False):
            axis.scatter(own["peak_to_trough"] * 1e3, own["half_width"] * 1e3, 14, color=colour, label=plain(kind))
        axis.set(xlabel="peak to trough (ms)", ylabel="half width (ms)")
    elif value and "frequency" in table and "time" in table:
        grid = table.pivot_table(value, "frequency", "time", dropna=False)
        figure.colorbar(axis.pcolormesh(grid.columns, grid.index, grid, shading="nearest"), label=label)
        axis.set(xlabel="time (s)", ylabel="frequency (Hz)")
    elif value and (across := next((column for column in ("frequency", "time") if column in table), None)):
        _lines(axis, table, names, across, value)
        dots = "; dots are significant" if "is_significant" in table else ""
        axis.set(xlabel=f"{across} ({'Hz' if across == 'frequency' else 's'}){dots}", ylabel=label)
    elif value:
        shown = table.dropna(subset=value).head(_MOST_LINES)
        figure.set_figheight(max(2.5, 0.2 * len(shown) + 1))
        axis.plot(shown[value], np.arange(len(shown)), "o")
        if "low" in shown:
            axis.hlines(np.arange(len(shown)), shown["low"], shown["high"])
        axis.set_yticks(
            np.arange(len(shown)), [plain(", ".join(map(str, row))) for row in shown[names].to_numpy()], fontsize=7
        )
        axis.set(xlabel=label, ylim=(-0.5, max(len(shown), 1) - 0.5), xlim=(0, 360) if value == "mean_phase" else None)
    axis.set_title(plain(name))
    small_legend(axis)
    with replacing(path, output_kind) as temporary:
        figure.savefig(temporary, format="png", dpi=110, metadata={"Software": FIGURE_MARK})


def _in_degrees(table: pd.DataFrame) -> pd.DataFrame:
    """From 0 to 360, so that phases on either side of the trough lie together."""
    turn = table["mean_phase"] % (2 * np.pi) - table["mean_phase"]
    return table.assign(**{name: np.degrees(table[name] + turn) for name in ("mean_phase", "low", "high")})


def _lines(axis: Any, table: pd.DataFrame, names: list[str], across: str, value: str) -> None:
    groups = table.groupby(names, sort=False) if names else [((), table)]
    for (key, own), (colour, dashes) in zip(groups, line_styles(), strict=False):
        axis.plot(own[across], own[value], dashes, color=colour, linewidth=1, label=plain(", ".join(map(str, key))))
        if "low" in own and len(groups) <= _MOST_SHADED:
            axis.fill_between(own[across], own["low"], own["high"], color=colour, alpha=0.15, linewidth=0)
        if "is_significant" in own:
            axis.plot(*own.loc[own["is_significant"], [across, value]].to_numpy().T, ".", color=colour)


FIGURE_MARK = "ndx-sync"

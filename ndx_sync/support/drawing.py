"""The look that all figures share."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MOST_IN_A_LEGEND = 16
_LONGEST_LABEL = 32


def colours() -> Iterator[str]:
    return cycle(_PALETTE)


def line_styles() -> Iterator[tuple[str, str]]:
    """Colours and dashes, for more lines than the palette has colours."""
    return cycle((colour, dashes) for dashes in ("-", "--", ":", "-.") for colour in _PALETTE)


def plain(text: object) -> str:
    """A user's text, which matplotlib would otherwise read as mathematics, cut to fit a figure."""
    whole = str(text)
    return (whole if len(whole) <= _LONGEST_LABEL else f"{whole[: _LONGEST_LABEL - 3]}...").replace("$", r"\$")


def new_figure(width: float, height: float) -> tuple[Any, Any]:
    """Without pyplot, so that no window opens and nothing global changes."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    axis = figure.add_subplot()
    axis.spines[["top", "right"]].set_visible(False)
    return figure, axis


def small_legend(axis: Any) -> None:
    if 0 < len(axis.get_legend_handles_labels()[0]) <= _MOST_IN_A_LEGEND:
        axis.legend(fontsize=8, framealpha=0.6, edgecolor="none", handlelength=1, labelspacing=0.3)

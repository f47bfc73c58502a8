"""The look that all figures share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MOST_IN_A_LEGEND = 16
_LONGEST_LABEL = 32
GREY = "#999999"
_OF_CLASSES = {
    **dict.fromkeys(("E", "PE", "RS"), _PALETTE[0]),
    "FS": _PALETTE[1],
    "E_shortISI": "#332288",
    "E_longISI": "#56B4E9",
    "UC": "#666666",
    "unclassified": GREY,
    "between areas": "#000000",
}
# The rest of those, then Tol's muted ones.
_OF_AREAS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933", "#882255", "#44AA99", "#661100")
# Tol's vibrant ones, then more of his muted. No figure sets epochs beside areas.
_OF_EPOCHS = ("#0077BB", "#EE7733", "#009988", "#EE3377", "#332288", "#999933", "#33BBEE", "#CC3311", "#AA4499")
_KEPT: ContextVar[dict[str, tuple[str, str]] | None] = ContextVar("kind and colour of each name", default=None)


def colours() -> Iterator[str]:
    return cycle(_PALETTE)


@contextmanager
def one_colour_each() -> Iterator[None]:
    """Within this, the names given to ``keep_colours`` keep theirs in every figure."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def keep_colours(*, areas: Iterable[object] = (), epochs: Iterable[object] = ()) -> None:
    if (kept := _KEPT.get()) is not None:
        for kind, names, palette in (("area", areas, _OF_AREAS), ("epoch", epochs, _OF_EPOCHS)):
            for name in (name for name in map(str, names) if name not in kept):
                count = sum(own == kind for own, _ in kept.values())
                kept[name] = kind, palette[count % len(palette)]


def colours_of(names: Iterable[object]) -> dict[str, str]:
    """For the groups of one figure. 'within CA1' has the colour of CA1."""
    kept = {name: colour for name, (_, colour) in (_KEPT.get() or {}).items()} | _OF_CLASSES
    wanted = sorted(set(map(str, names)))
    found: dict[str, str] = {}
    for name in wanted:
        if (colour := kept.get(name.removeprefix("within "))) and colour not in found.values():
            found[name] = colour
    free = cycle(
        [colour for colour in dict.fromkeys((*_PALETTE, *_OF_AREAS)) if colour not in found.values()] or _PALETTE
    )
    return {name: found.get(name) or next(free) for name in wanted}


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


def share_axes(axes: Iterable[Any]) -> None:
    """Panels with the same labels are there to be compared, and get the same scale."""
    alike: dict[tuple[Any, ...], list[Any]] = {}
    for axis in axes:
        images = [own for own in (*axis.collections, *axis.images) if getattr(own, "colorbar", None)]
        label = images[0].colorbar.ax.get_ylabel() if images else None
        alike.setdefault((axis.get_xlabel(), axis.get_ylabel(), axis.get_yscale(), label), []).append(
            images[0] if images else axis
        )
    for (*_, label), own in alike.items():
        limits = [one.get_clim() if label else one.get_ylim() for one in own]
        if len(own) > 1 and all(low is not None and low < high for low, high in limits):
            for one in own:
                (one.set_clim if label else one.set_ylim)(
                    min(low for low, _ in limits), max(high for _, high in limits)
                )

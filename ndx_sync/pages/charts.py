"""Charts as Plotly's JavaScript takes them. Plotly reads text as markup, so all of it is escaped here."""

import base64
import html
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.support.drawing import GREY

_LINE = "#0072B2"


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, Any]:
    """A quarter of the size of the numbers as text."""
    with np.errstate(over="ignore", invalid="ignore"):
        array = np.ascontiguousarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), dtype=f"<{dtype}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(array.data).decode("ascii"), **shape}


def literal(text: object) -> str:
    return html.escape(str(text), quote=False).replace("\n", "<br>")


class Chart:
    """Each method adds a trace and returns the chart. ``exact`` keeps x in double precision, for a session's times."""

    def __init__(self, x_label: str = "", y_label: str = "", *, title: str = "", exact: bool = False) -> None:
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "xaxis": {"title": {"text": literal(x_label)}},
            "yaxis": {"title": {"text": literal(y_label)}},
            "title": {"text": literal(title)},
            "shapes": [],
        }
        self._x_type = "f8" if exact else "f4"

    def spec(self) -> dict[str, Any]:
        return {"data": self.traces, "layout": self.layout}

    def axis(self, name: str, *, ticks: tuple[Sequence[float], Sequence[object]] | None = None, **keys: Any) -> Self:
        if ticks is not None:
            keys |= {"tickvals": [float(at) for at in ticks[0]], "ticktext": [literal(text) for text in ticks[1]]}
        if "range" in keys:
            keys["range"] = [float(end) for end in keys["range"]]
        self.layout[f"{name}axis"] |= keys
        return self

    def add(self, x: ArrayLike, y: ArrayLike, name: object = None, dtype: str | None = None, **keys: Any) -> Self:
        trace = {"x": packed(x, dtype or self._x_type), "y": packed(y, dtype or "f4"), "showlegend": bool(name)}
        if "text" in keys:
            keys["text"] = [literal(text) for text in keys["text"]]
        self.traces.append({"type": "scatter", **trace, "name": literal(name or ""), **keys})
        return self

    def line(self, x: ArrayLike, y: ArrayLike, name: object = None, colour: str = _LINE, **style: Any) -> Self:
        keys = {key: style.pop(key) for key in ("legendgroup", "showlegend", "opacity", "text") if key in style}
        if "legendgroup" in keys:
            keys["legendgroup"] = literal(keys["legendgroup"])
        mode = "lines" if np.size(np.asarray(x)) > 1 else "markers"
        return self.add(
            x, y, name, mode=mode, line={"color": colour, "width": 1.5} | style, marker={"color": colour}, **keys
        )

    def samples(self, start: float, step: float, y: ArrayLike, name: object = None, colour: str = _LINE) -> Self:
        self.line([0, 1], y, name, colour, width=1)
        del self.traces[-1]["x"]
        self.traces[-1] |= {"x0": float(start), "dx": float(step)}
        return self

    def ticks(
        self, x: ArrayLike, y: ArrayLike, name: object = None, colour: str = "#000", size: float = 6, **keys: Any
    ) -> Self:
        marker = {"symbol": "line-ns-open", "size": size, "color": colour, "line": {"width": 1}}
        return self.add(x, y, name, mode="markers", marker=marker, **keys)

    def bars(self, edges: ArrayLike, heights: ArrayLike, name: object = None, colour: str = _LINE) -> Self:
        borders = np.asarray(edges, dtype=float)
        centres, marker = (borders[:-1] + borders[1:]) / 2, {"color": colour, "line": {"width": 0}}
        return self.add(centres, heights, name, type="bar", width=packed(np.diff(borders)), marker=marker)

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float, name: object = None, **keys: Any) -> Self:
        """Closed outlines, with NaN between them."""
        keys = {"line": {"width": 0}, "hoverinfo": "skip"} | keys
        return self.add(x, y, name, mode="lines", fill="toself", fillcolor=colour, opacity=opacity, **keys)

    def heatmap(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, label: str, limits: Sequence[float], scale: Any = "Viridis"
    ) -> Self:
        bar = {"title": {"text": literal(label), "side": "right"}, "thickness": 12}
        ends: dict[str, Any] = (
            {"zmin": float(limits[0]), "zmax": float(limits[1])} if np.isfinite(np.array(limits, float)).all() else {}
        )
        return self.add(x, y, type="heatmap", z=packed(z), colorscale=scale, colorbar=bar, **ends)

    def rule(self, *, x: float | None = None, y: float | None = None) -> Self:
        along, across, at = ("x", "y", x) if y is None else ("y", "x", y)
        ends = {f"{along}0": at, f"{along}1": at, f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
        self.layout["shapes"].append({"type": "line", "layer": "below", "line": {"color": GREY, "width": 1}, **ends})
        return self


def outlines(spans: Any, low: float, high: float) -> tuple[Any, Any]:
    """Of a rectangle for each span."""
    x = np.column_stack([spans[:, [0, 0, 1, 1, 0]], np.full(len(spans), np.nan)]).ravel()
    return x, np.tile([low, high, high, low, low, np.nan], len(spans))

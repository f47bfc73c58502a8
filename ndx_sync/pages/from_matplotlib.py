"""A method draws with matplotlib, once for paper and page. On the page its figure becomes a chart that can be
hovered."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib import collections, colors, image, lines, patches, ticker

from ndx_sync.pages.charts import Chart, packed

_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_MOST_VALUES = 60_000
_DPI = 125


def figure_of(axis: Any) -> dict[str, Any]:
    """As a chart; as a picture if it has anything that a chart would show wrongly or slowly."""
    if (chart := _chart_of(axis)) is not None:
        return chart.spec()
    drawn = io.BytesIO()
    axis.figure.savefig(drawn, format="png", dpi=_DPI)
    return {"picture": f"data:image/png;base64,{base64.b64encode(drawn.getvalue()).decode('ascii')}"}


def _text(label: Any) -> str:
    text = str(label).replace(r"\$", "$")
    return "" if text.startswith("_") else text


def _colour(colour: Any) -> str:
    return str(colors.to_hex(colour))


def _chart_of(axis: Any) -> Chart | None:
    has_twin = any(other is not axis and other.get_label() != "<colorbar>" for other in axis.figure.axes)
    if (
        axis.name != "rectilinear"
        or axis.texts
        or has_twin
        or {axis.get_xscale(), axis.get_yscale()} - {"linear", "log"}
    ):
        return None
    chart = Chart(_text(axis.get_xlabel()), _text(axis.get_ylabel()), title=_text(axis.get_title()))
    bars = [patch for patch in axis.patches if type(patch) is patches.Rectangle]
    others = [patch for patch in axis.patches if type(patch) is not patches.Rectangle]
    for artist in (*axis.images, *axis.collections, *others, *axis.lines):
        if not _add(chart, artist, axis):
            return None
    if bars:
        lefts, widths = np.array([(bar.get_x(), bar.get_width()) for bar in bars]).T
        marker = {"color": [_colour(bar.get_facecolor()) for bar in bars]}
        heights, bases = ([getattr(bar, name)() for bar in bars] for name in ("get_height", "get_y"))
        chart.add(lefts + widths / 2, heights, type="bar", width=packed(widths), base=packed(bases), marker=marker)
    for name in "xy":
        _copy_axis(chart, name, getattr(axis, f"{name}axis"))
    return chart if sum(len(trace["y"]["bdata"]) for trace in chart.traces) < 6 * _MOST_VALUES else None


def _copy_axis(chart: Chart, name: str, axis: Any) -> None:
    limits = np.array(axis.axes.get_xlim() if name == "x" else axis.axes.get_ylim())
    if axis.get_scale() == "log":
        limits = np.log10(limits)
        chart.axis(name, type="log", dtick=1 if np.ptp(limits) > 2 else "D2")
    chart.axis(name, range=limits)
    if not isinstance(axis.get_major_locator(), ticker.AutoLocator | ticker.LogLocator):
        places = list(axis.get_majorticklocs())
        chart.axis(name, ticks=(places, [_text(text) for text in axis.get_major_formatter().format_ticks(places)]))


def _add(chart: Chart, artist: Any, axis: Any) -> bool:
    name, opacity = _text(artist.get_label()), artist.get_alpha() or 1
    if isinstance(artist, lines.Line2D):
        _add_line(chart, artist, axis, name, opacity)
    elif isinstance(artist, collections.QuadMesh | image.AxesImage):
        return _add_grid(chart, artist)
    elif isinstance(artist, collections.PathCollection):
        x, y = np.ma.asarray(artist.get_offsets()).T
        if len(artist.get_facecolor()) != 1:
            return not len(x)
        marker = {"color": _colour(artist.get_facecolor()[0]), "size": float(np.sqrt(artist.get_sizes()[0])) * 1.5}
        chart.add(x, y, name, mode="markers", marker=marker, opacity=opacity)
    elif isinstance(artist, collections.LineCollection | collections.PolyCollection):
        parts = [np.vstack([path.vertices, [np.nan, np.nan]]) for path in artist.get_paths() if len(path)]
        if parts and isinstance(artist, collections.LineCollection):
            chart.line(*np.vstack(parts).T, name, _colour(artist.get_color()[0]))  # type: ignore[call-arg]
        elif parts:
            chart.area(*np.vstack(parts).T, _colour(artist.get_facecolor()[0]), opacity, name)  # type: ignore[call-arg]
    elif isinstance(artist, patches.Polygon) and not artist.get_fill():
        chart.line(*artist.get_xy().T, name, _colour(artist.get_edgecolor()))  # type: ignore[call-arg]
    else:
        return False
    return True


def _add_line(chart: Chart, line: Any, axis: Any, name: str, opacity: float) -> None:
    (x, y), colour = line.get_xydata().T, _colour(line.get_color())
    if line.get_transform() is axis.get_yaxis_transform():
        chart.rule(y=float(y[0]))
    elif line.get_transform() is axis.get_xaxis_transform():
        chart.rule(x=float(x[0]))
    elif line.get_linestyle() == "None":
        marker = {"color": colour, "size": line.get_markersize() * (0.9 if line.get_marker() == "." else 1.3)}
        chart.add(x, y, name, mode="markers", marker=marker, opacity=opacity)
    else:
        style = {"dash": _DASHES.get(line.get_linestyle(), "solid"), "width": line.get_linewidth() * 1.2}
        chart.line(
            x,
            y,
            name,
            colour,
            shape="hvh" if line.get_drawstyle() == "steps-mid" else "linear",
            opacity=opacity,
            **style,
        )


def _add_grid(chart: Chart, artist: Any) -> bool:
    values = artist.get_array()
    if values.ndim != 2 or values.size > _MOST_VALUES or type(artist.norm) is not colors.Normalize:
        return False
    if isinstance(artist, image.AxesImage):
        if list(artist.get_extent()) != [-0.5, values.shape[1] - 0.5, values.shape[0] - 0.5, -0.5]:
            return False
        x, y = np.arange(values.shape[1]), np.arange(values.shape[0])
    else:
        x, y = artist.get_coordinates()[0, :, 0], artist.get_coordinates()[:, 0, 1]
    scale = [[share, _colour(artist.get_cmap()(share))] for share in np.linspace(0, 1, 11).tolist()]
    label = _text(artist.colorbar.ax.get_ylabel()) if artist.colorbar else ""
    chart.heatmap(x, y, values, label, artist.get_clim(), scale)
    return True

"""Each result as its method draws and sums it up."""

from dataclasses import dataclass
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.pages.from_matplotlib import figure_of
from ndx_sync.pages.parts import Grid, Panel
from ndx_sync.report.methods_text import in_order_of_work
from ndx_sync.runner.catalogue import find_method
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.drawing import new_figure, share_axes
from ndx_sync.support.progress import progress

_MOST_ROWS = 500


@dataclass(frozen=True)
class DrawnResult:
    """``axes`` are matplotlib's, each with its title."""

    name: str
    result: Result
    axes: list[tuple[str, Any]]
    findings: list[str]
    trouble: str = ""

    def for_the_page(self) -> dict[str, Any]:
        result = self.result
        shown = [column for column in result.columns if not column.axes and not column.refers_to]
        heads = [column.name + (f" ({column.unit})" if column.unit else "") for column in shown]
        figures = [(title, figure_of(axis)) for title, axis in self.axes]
        for _, figure in figures:
            figure.get("layout", {})["title"] = {"text": ""}  # the caption has it
        return {
            "name": self.name,
            "description": result.description,
            "trouble": self.trouble,
            "panels": [Panel(*pair) for pair in figures],
            "table": Grid.of(heads, zip(*(c.data for c in shown), strict=True)) if len(result) <= _MOST_ROWS else None,
            "notes": result.notes,
        }


def draw_results(source: Source) -> list[DrawnResult]:
    names = in_order_of_work(source)
    return [_drawn(source, name) for name in progress(names, "Figures", len(names))]


def _drawn(source: Source, name: str) -> DrawnResult:
    result = source.result(name)
    try:
        method = find_method(source.provenance(name).method)
    except InputError as error:
        return DrawnResult(name, result, [], [], f"There is no figure, as {error.cause} in this installation.")
    axes = []
    for drawing in method.figures(result, source):
        axis = new_figure(4.3, 3.1)[1]
        drawing.draw(axis)
        said = axis.get_title().replace(r"\$", "$")
        axes.append((drawing.title if said in drawing.title else f"{drawing.title}: {said}", axis))
    share_axes(axis for _, axis in axes)
    return DrawnResult(name, result, axes, list(method.findings(result)) if method.findings else [])

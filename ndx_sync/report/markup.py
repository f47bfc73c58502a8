"""The pieces of the HTML page. Every text that goes in is escaped here."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ndx_sync.support.drawing import new_figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1240px; margin: 2em auto; padding: 0 1em; color: #1a1a1a }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2em } h3 { margin: 1.6em 0 .3em } h4 { margin: 1.2em 0 0 }
img { max-width: 100%; height: auto; vertical-align: top; margin: 4px } p { margin: .3em 0; max-width: 75em }
table { border-collapse: collapse; font-size: 13px } td, th { padding: 2px 10px; text-align: left }
tbody tr:nth-child(odd) { background: #f3f5f7 } th { position: sticky; top: 0; background: #dde5ec }
th button { font: inherit; font-weight: 600; border: 0; background: none; cursor: pointer; padding: 0 }
th[aria-sort=ascending]::after { content: " \\25B2" } th[aria-sort=descending]::after { content: " \\25BC" }
.scroll { max-height: 32em; overflow: auto } pre { white-space: pre-wrap; font-size: 13px }
.warnings { background: #fff4e0; border-left: 4px solid #E69F00; padding: .5em .5em .5em 2em }
"""
_SORTING = """
for (const head of document.querySelectorAll("th")) head.addEventListener("click", () => {
  const body = head.closest("table").tBodies[0], sign = head.ariaSort === "ascending" ? -1 : 1;
  const text = row => row.cells[head.cellIndex].textContent;
  const order = (a, b) => isNaN(a) || isNaN(b) ? a.localeCompare(b, "en", {numeric: true}) : a - b;
  body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || sign * order(text(a), text(b))));
  for (const other of head.parentNode.cells) other.ariaSort = null;
  head.ariaSort = sign > 0 ? "ascending" : "descending";
});
"""
_DPI = 125
_CSS_DPI = 90


def element(tag: str, text: object) -> str:
    return f"<{tag}>{escape(str(text))}</{tag}>"


def bullets(items: Iterable[str], kind: str = "") -> str:
    listed = "".join(element("li", item) for item in items)
    return f'<ul class="{kind}">{listed}</ul>' if listed else ""


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return element("td", f"{value:.4g}" if np.isfinite(value) else "")
    return element("td", "" if value is None else value)


def table(heads: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    top = "".join(f"<th>{element('button', head)}</th>" for head in heads)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table></div>'


def picture(description: str, draw: Callable[[Any], object], width: float = 4.3, height: float = 3.1) -> str:
    from PIL import Image

    figure, axis = new_figure(width, height)
    draw(axis)
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DPI)
    # A palette makes the picture a third of the size, which counts when one page holds a whole study.
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(packed, format="png")
    data = base64.b64encode(packed.getvalue()).decode("ascii")
    return f'<img alt="{escape(description)}" width="{round(width * _CSS_DPI)}" src="data:image/png;base64,{data}">'


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title)}<style>{_STYLE}</style></head><body>{element('h1', title)}\n"
        + "\n".join(parts)
        + f"\n<script>{_SORTING}</script></body></html>\n"
    )

"""What the templates lay out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Panel:
    """A ``figure`` is a chart's specification or a picture. One with a ``variant`` shows only when that is chosen.
    In an explorer, its ``note`` stands below it."""

    title: str
    figure: dict[str, Any]
    is_wide: bool = False
    variant: tuple[str, str] | None = None
    note: str = ""


@dataclass(frozen=True)
class Choice:
    label: str
    summary: str
    panels: list[Panel]


@dataclass(frozen=True)
class Explorer:
    """Shows the panels of one of its ``choices`` at a time. ``note`` says what was thinned."""

    noun: str
    choices: list[Choice]
    note: str = ""

    @property
    def variants(self) -> dict[str, list[str]]:
        found: dict[str, dict[str, None]] = {}
        for panel in (panel for choice in self.choices for panel in choice.panels):
            if panel.variant:
                found.setdefault(panel.variant[0], {})[panel.variant[1]] = None
        return {name: list(values) for name, values in found.items()}


@dataclass(frozen=True)
class Grid:
    """A table. ``marks`` are 'excluded' or 'marked' by row; ``links`` are each row's choice in the explorer beside
    it."""

    heads: Sequence[str]
    rows: list[list[str]]
    marks: dict[int, str] = field(default_factory=dict)
    links: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, heads: Sequence[str], rows: Iterable[Sequence[Any]], **more: Any) -> "Grid":
        return cls(heads, [list(map(_cell, row)) for row in rows], **more)


def _cell(value: Any) -> str:
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    number = float(value)
    if not np.isfinite(number):
        return ""
    if 100 <= abs(number) < 1e9:  # a time keeps its milliseconds
        return f"{number:.3f}".rstrip("0").rstrip(".")
    return f"{number:.4g}"

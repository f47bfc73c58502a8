"""Figures as files of their own."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array
from ndx_sync.support.files import Kind, replacing
from ndx_sync.support.names import did_you_mean

FIGURE_MARK = "ndx-sync"
_METADATA = {"png": "Software", "svg": "Creator", "pdf": "Creator"}


def require_format(ending: str) -> None:
    if ending not in _METADATA:
        raise InputError(f"figures cannot be saved as '{ending}'", remedy=did_you_mean(ending, _METADATA))


def figure_kind(path: Path) -> Kind:
    """A PDF names its maker at its end."""
    marks = {
        ".png": f"Software\0{FIGURE_MARK}",
        ".svg": f"<dc:title>{FIGURE_MARK}<",
        ".pdf": f"/Creator ({FIGURE_MARK})",
    }
    return Kind("figure", (path.suffix,), lambda _: marks[path.suffix].encode() in path.read_bytes())


def save_figure(figure: Any, path: Path, kind: Kind | None = None) -> None:
    """In SVG and PDF the text stays text, for a drawing program to edit."""
    import matplotlib

    ending = path.suffix[1:]
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}),
        replacing(path, kind or figure_kind(path)) as temporary,
    ):
        figure.savefig(temporary, format=ending, dpi=110, metadata={_METADATA[ending]: FIGURE_MARK})


def pixels_of(figure: Any) -> Array:
    """As (row, column, colour)."""
    from PIL import Image

    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=120)
    return np.asarray(Image.open(drawn).convert("RGB"))

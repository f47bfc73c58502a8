"""Interval tables as epochs, and ``invalid_times`` by who marked them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ndx_sync.store.columns import column_values
from ndx_sync.store.epochs import Epoch
from ndx_sync.support.arrays import Floats
from ndx_sync.support.spans import as_spans

MARK_PREFIX = "ndx-sync:"


def read_spans(table: Any) -> Floats:
    return as_spans(np.column_stack([table["start_time"].data[:], table["stop_time"].data[:]]))


def read_epoch(table: Any) -> Epoch:
    """Rows marked ``is_excluded`` are left out."""
    excluded = column_values(table, "is_excluded")
    rows = np.arange(len(table)) if excluded is None else np.flatnonzero(~excluded.astype(bool))
    trial = np.arange(len(table)) if table.name == "trials" else column_values(table, "trial")
    if trial is not None:
        trial = np.where(trial >= 0, trial, -1)[rows] if trial.dtype.kind in "iuf" else None
    labels = column_values(table, "label")
    return Epoch.of(
        table.name,
        read_spans(table)[rows],
        trial,
        getattr(table, "rule", ""),
        None if labels is None else [str(label) for label in labels[rows]],
    )


def read_invalid_times(table: Any) -> dict[str | None, Floats]:
    """The spans of ``invalid_times`` by the result that marked them; None for those from elsewhere."""
    if table is None:
        return {}
    makers = np.array([marked_by(table, row) for row in range(len(table))], dtype=object)
    return {maker: read_spans(table)[makers == maker] for maker in dict.fromkeys(makers)}


def marked_by(table: Any, row: int) -> str | None:
    tags = [str(tag) for tag in table["tags"][row]] if "tags" in table.colnames else []
    return next((tag.removeprefix(MARK_PREFIX) for tag in tags if tag.startswith(MARK_PREFIX)), None)

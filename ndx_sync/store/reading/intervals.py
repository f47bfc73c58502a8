"""Interval tables as epochs, and ``invalid_times`` by who marked them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ndx_sync.errors import InputError, warn
from ndx_sync.schema.behavioral_epoch import BehavioralEpoch
from ndx_sync.store.columns import column_values, columns_named, ragged_values
from ndx_sync.store.epochs import WHOLE_RECORDING, Epoch
from ndx_sync.store.reading.invalid import reading
from ndx_sync.support.arrays import Bools, Floats
from ndx_sync.support.spans import as_spans

MARK_PREFIX = "ndx-sync:"
# A table with more labels than this names its rows, and not kinds of them.
_MOST_LABELS = 50
_LABEL_COLUMNS = ("tags", "label", "labels", "state", "epoch_name")
_UNLABELLED = "unlabelled"


def read_spans(table: Any) -> Floats:
    return as_spans(np.column_stack([table["start_time"].data[:], table["stop_time"].data[:]]))


def read_epoch(table: Any, name: str, chosen: Bools | None = None) -> Epoch:
    """Rows marked ``is_excluded`` are left out."""
    excluded = column_values(table, "is_excluded")
    kept = np.ones(len(table), bool) if excluded is None else ~excluded.astype(bool)
    rows = np.flatnonzero(kept if chosen is None else kept & chosen)
    trial = np.arange(len(table)) if table.name == "trials" else column_values(table, "trial")
    if trial is not None:
        trial = np.where(trial >= 0, trial, -1)[rows] if trial.dtype.kind in "iuf" else None
    labels = column_values(table, "label")
    return Epoch.of(
        name,
        read_spans(table)[rows],
        trial,
        getattr(table, "rule", ""),
        None if labels is None else [str(label) for label in labels[rows]],
    )


def _rows_by_label(table: Any) -> dict[str, Bools]:
    rows: dict[str, Bools] = defaultdict(lambda: np.zeros(len(table), bool))
    for column in columns_named(table, _LABEL_COLUMNS):
        for row, values in enumerate(ragged_values(table, column) or ()):
            for value in values.flat:
                if isinstance(value, str) and value.strip():
                    rows[value][row] = True
                elif isinstance(value, np.number) and np.isfinite(value):
                    rows[f"{column} {value:g}"][row] = True
    if rows and not (labelled := np.any(list(rows.values()), axis=0)).all():
        rows[_UNLABELLED] |= ~labelled
    return dict(rows)


class Epochs:
    """Every table of intervals by its name, and each label in one by itself or, always, as 'table/label'."""

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self._tables: dict[str, Any] = {}
        self._places: dict[str, str] = {}
        repeats = Counter(table.name for table in tables.values())
        for place, table in tables.items():
            if table.name != "invalid_times":
                name = table.name if repeats[table.name] == 1 or place == f"intervals/{table.name}" else place
                self._tables[name], self._places[place] = table, name
        self.makers: dict[str, str] = {n: t.made_by for n, t in self._tables.items() if getattr(t, "made_by", None)}
        self._read: dict[str, Epoch] = {}

    @cached_property
    def _labels(self) -> dict[str, dict[str, Bools]]:
        """Of the tables that are more than one epoch, or that do not have that one's name."""
        found = {}
        for name, table in self._tables.items():
            with reading(name):
                rows = {} if name in self.makers else _rows_by_label(table)
            if rows and list(rows) != [name]:
                found[name] = rows
        return found

    def _label_names(self, table: str) -> dict[str, str]:
        """The shortest name that each label of the table has."""
        others = {label for name, rows in self._labels.items() if name != table for label in rows}
        taken = {*others, *self._tables, *self.makers, WHOLE_RECORDING, "all"}
        return {label: f"{table}/{label}" if label in taken else label for label in self._labels.get(table, ())}

    @property
    def tables(self) -> list[str]:
        return list(dict.fromkeys([*self._tables, *self.makers]))

    def labels_of(self, table: str) -> list[str]:
        return [] if table in self.makers else list(self._label_names(table).values())

    @property
    def names(self) -> list[str]:
        return [*self.tables, *(label for table in self.tables for label in self.labels_of(table))]

    def unpooled(self) -> list[str]:
        """Each kind of time once: a table's labels in its place. Trials are one epoch, whatever their labels."""
        names = []
        for table in (name for name in self._tables if name not in self.makers):
            labels = self.labels_of(table)
            is_named = len(labels) == 1 and isinstance(self._tables[table], BehavioralEpoch)
            if table == "trials" or not labels or is_named:
                names.append(table)
            elif len(labels) <= _MOST_LABELS:
                names += labels
            else:
                warn(f"`epochs: all` leaves out '{table}', which has {len(labels)} labels. Name those that you want.")
        return names

    def get(self, name: str) -> Epoch | None:
        if name not in self._read:
            table = name if name in self._tables else self._places.get(name.strip("/"))
            meant = (
                [(table, None)]
                if table
                else [
                    (table, rows)
                    for table, labels in self._labels.items()
                    for label, rows in labels.items()
                    if name in (label, f"{table}/{label}")
                ]
            )
            if len(meant) > 1:
                choices = " or ".join(f"'{table}/{name}'" for table, _ in meant)
                raise InputError(f"several tables have the label '{name}'", remedy=f"Write {choices}.")
            if not meant:
                return None
            with reading(meant[0][0]):
                self._read[name] = read_epoch(self._tables[meant[0][0]], name, meant[0][1])
        return self._read[name]

    def made_by(self, result: str) -> list[str]:
        return [name for name, maker in self.makers.items() if maker == result]

    def replace(self, result: str, epochs: Sequence[Epoch]) -> None:
        for name in self.made_by(result):
            del self.makers[name]
            self._tables.pop(name, None)
            self._read.pop(name, None)
        for epoch in filter(len, epochs):
            self._read[epoch.name], self.makers[epoch.name] = epoch, result


def read_invalid_times(table: Any) -> dict[str | None, Floats]:
    """The spans of ``invalid_times`` by the result that marked them; None for those from elsewhere."""
    if table is None:
        return {}
    makers = np.array([marked_by(table, row) for row in range(len(table))], dtype=object)
    return {maker: read_spans(table)[makers == maker] for maker in dict.fromkeys(makers)}


def marked_by(table: Any, row: int) -> str | None:
    tags = [str(tag) for tag in table["tags"][row]] if "tags" in table.colnames else []
    return next((tag.removeprefix(MARK_PREFIX) for tag in tags if tag.startswith(MARK_PREFIX)), None)

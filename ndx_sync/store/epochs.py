"""An epoch: sorted intervals that do not overlap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import warn
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.spans import as_spans, span_of

WHOLE_RECORDING = "whole_recording"


@dataclass(frozen=True, eq=False)
class Epoch:
    """``spans`` are seconds, sorted and not overlapping; ``trial`` is a row of the trials table, or -1."""

    name: str
    spans: Floats
    trial: Ints
    labels: tuple[str, ...]
    rule: str = ""

    @classmethod
    def of(
        cls,
        name: str,
        spans: ArrayLike,
        trial: ArrayLike | None = None,
        rule: str = "",
        labels: Sequence[str] | None = None,
    ) -> Epoch:
        """Sort the intervals, and give shared time to the earlier one so that no spike counts twice."""
        given = as_spans(spans)
        rows = np.flatnonzero(np.isfinite(given).all(axis=1) & (given[:, 1] > given[:, 0]))
        if len(rows) < len(given):
            warn(f"{len(given) - len(rows)} intervals of '{name}' have no length or no end, and are left out.")
        rows = rows[np.argsort(given[rows, 0], kind="stable")]
        tidy = given[rows]
        reach = np.maximum.accumulate(tidy[:-1, 1])
        if overlapping := np.count_nonzero(tidy[1:, 0] < reach - 1e-9):
            warn(f"{overlapping} intervals of '{name}' overlap an earlier one. The shared time is analysed once.")
        tidy[1:, 0] = np.maximum(tidy[1:, 0], reach)
        left = tidy[:, 1] > tidy[:, 0]
        rows = rows[left]
        trials = np.full(len(rows), -1) if trial is None else np.asarray(trial, dtype=np.int64)[rows]
        return cls(
            name, tidy[left], trials, tuple(name if labels is None else labels[row] for row in rows.tolist()), rule
        )

    def __len__(self) -> int:
        return len(self.spans)

    @cached_property
    def group(self) -> Ints:
        """For each interval, a number from 0 that it shares with the other intervals of its trial."""
        own = self.trial.max(initial=0) + 1 + np.arange(len(self))
        return np.unique(np.where(self.trial >= 0, self.trial, own), return_inverse=True)[1]

    def interval_of(self, times: ArrayLike) -> Ints:
        """The interval that holds each time, or -1."""
        return span_of(self.spans, times)

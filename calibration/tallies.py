"""Counting a check's false positives and finds, and judging the counts."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from calibration.design import RowCheck, StudyCheck
from ndx_sync.population.gathering import Stored
from ndx_sync.support.arrays import Bools

LEAST_POWER = 0.8
_BINOMIAL_TAIL = 0.001
# Of two tests at 5% whose statistics correlate by r, the verdicts correlate by about this times r squared.
_VERDICTS_ALIKE = 0.55


@dataclass
class Share:
    """Counts by independent session, or by study."""

    hits: list[int] = field(default_factory=list)
    tries: list[int] = field(default_factory=list)

    def add(self, verdicts: ArrayLike) -> None:
        self.hits.append(int(np.sum(verdicts)))
        self.tries.append(int(np.size(verdicts)))

    def __bool__(self) -> bool:
        return sum(self.tries) > 0

    @property
    def rate(self) -> float:
        return sum(self.hits) / sum(self.tries)

    def independent(self, overlap: float) -> int:
        """How many independent tries these are worth: those of one session go together, and studies share sessions."""
        hits, tries = np.array(self.hits), np.array(self.tries)
        binomial = tries.sum() * self.rate * (1 - self.rate)
        together = max(((hits - self.rate * tries) ** 2).sum() / binomial, 1) if binomial else 1
        return max(round(float(tries.sum() / together / (1 + (len(tries) - 1) * _VERDICTS_ALIKE * overlap**2))), 1)


@dataclass
class Tally:
    """One line of the table. ``overlap`` is the share of the sessions that two null studies have in common."""

    name: str
    level: float
    overlap: float = 0
    finding: str = ""
    conservative: str = ""
    must_find: bool = False  # as a finding must
    false: Share = field(default_factory=Share)
    false_inner: Share = field(default_factory=Share)
    false_published: Share = field(default_factory=Share)
    found: Share = field(default_factory=Share)

    def _limits(self) -> tuple[float, float]:
        count = self.false.independent(self.overlap)
        low, high = stats.binom.interval(1 - 2 * _BINOMIAL_TAIL, count, self.level)
        return (low - 0.5) / count, (high + 0.5) / count

    @property
    def faults(self) -> list[str]:
        faults = [] if self.false or self.found else ["nothing was tested"]
        if self.false and self.false.rate > self._limits()[1]:
            faults.append("too many false positives")
        if self.false and self.false.rate < self._limits()[0] and not self.conservative:
            faults.append("too few false positives")
        if (self.finding or self.must_find) and not (self.found and self.found.rate >= LEAST_POWER):
            faults.append("too little power")
        return faults


def tally_rows(check: RowCheck, null: Iterable[Stored], planted: Iterable[Stored]) -> Tally:
    tally = Tally(check.name, check.level, conservative=check.conservative)
    for stored in null:
        tally.false.add(_positive(stored, check, check.column, check.null))
        if check.published:
            tally.false_published.add(_positive(stored, check, check.published, check.null))
    for stored in planted if check.planted else ():
        tally.found.add(_positive(stored, check, check.column, check.planted or ""))
    return tally


def _positive(stored: Stored, check: RowCheck, column: str, rows: str) -> Bools:
    values = stored.result[column][stored.scalars.eval(rows).to_numpy()]
    if check.frequency:
        values = values[:, np.abs(stored.result.coordinates("frequency") - check.frequency).argmin()]
    if check.value:
        return np.isin(values, check.value)
    if values.dtype == bool:
        return np.asarray(values.any(axis=(1, 2)) if check.any_time else values)
    return np.asarray(values[np.isfinite(values)] <= check.level)


def add_null_study(tally: Tally, check: StudyCheck, table: pd.DataFrame, each: list[str]) -> None:
    table = table.query(check.null)
    if "true_kind" in table:
        tally.false.add(table["label"] == "FS")
        return
    if "group" in table and "inner_p" in table:
        table = table.assign(published_p=table["published_p"].where(table["group"] == "all"))
    for share, column in (
        (tally.false, check.p),
        (tally.false_inner, "inner_p"),
        (tally.false_published, "published_p"),
    ):
        if column in table:
            smallest = table.groupby(each or np.zeros(len(table)))[column].min().dropna()
            share.add(smallest <= check.level)


def add_planted_study(tally: Tally, check: StudyCheck, table: pd.DataFrame | None) -> None:
    queries = [check.planted] if isinstance(check.planted, str) else check.planted or ()
    if table is None:
        tally.found.add(False)
    elif "true_kind" in table:
        tally.found.add(table.query(queries[0])["label"] == "FS")
    else:
        tally.found.add(all((table.query(query)[check.p] <= check.level).any() for query in queries))


def add_intervals(tally: Tally, table: pd.DataFrame, truth: pd.DataFrame) -> None:
    """``truth`` is the same comparison of all the animals that the study's were drawn from."""
    value = "mean_phase" if "mean_phase" in table else "effect"
    names = [
        n
        for n in table
        if n in ("time", "frequency")
        or not (pd.api.types.is_numeric_dtype(table[n]) or n in ("level", "is_significant"))
    ]
    both = table.merge(truth[[*names, value]].rename(columns={value: "truth"}), on=names).dropna(
        subset=["low", "truth"]
    )
    both = both[both["level"] == "animal"]
    if value == "mean_phase":
        both["truth"] += 2 * np.pi * np.round((both[value] - both["truth"]) / (2 * np.pi))
    tally.false.add((both["truth"] < both["low"] - 1e-9) | (both["truth"] > both["high"] + 1e-9))

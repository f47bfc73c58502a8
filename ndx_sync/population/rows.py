"""The rows of a result over all sessions, and the samples that a test takes from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import mean_where_known
from ndx_sync.population.gathering import Stored
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean

Level = Literal["cell", "session", "animal"]
_WHO = ("unit", "source_name", "channel_a", "channel_b")


def scalar_rows(stored: Sequence[Stored]) -> pd.DataFrame:
    """The scalar columns, with a key for each row's cell (or channel, or pair), session and animal."""
    rows = pd.concat([one.result.to_dataframe([]).assign(**one.identity) for one in stored], ignore_index=True)
    cell = rows["file"]
    for name in (name for name in _WHO if name in rows):
        cell = cell + "|" + rows[name].astype(str)
    return rows.assign(cell=cell, session=rows["file"], animal=rows["subject_id"])


@dataclass(frozen=True)
class Population:
    """``values`` is (row, point); ``points`` has the frequency and time of each point, or no columns for a scalar."""

    rows: pd.DataFrame
    values: Floats
    points: pd.DataFrame

    @classmethod
    def of(cls, stored: Sequence[Stored], column: str | None) -> Population:
        rows = scalar_rows(stored)
        if column is None:
            return cls(rows, np.zeros((len(rows), 1)), pd.DataFrame(index=[0]))
        first = stored[0].result.column(column)
        if first.data.dtype == object or len({one.result[column].shape[1:] for one in stored}) > 1:
            raise InputError(f"'{column}' is text, or has another shape in each file", remedy="Name another column.")
        axes = {axis: stored[0].result.coordinates(axis) for axis in first.axes}
        points = (
            pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
            if axes
            else pd.DataFrame(index=[0])
        )
        values = np.concatenate([one.result[column] for one in stored]).astype(np.float64)
        return cls(rows, values.reshape(len(rows), -1), points)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> pd.Series:
        if name not in self.rows:
            raise InputError(f"there is no column '{name}'", remedy=did_you_mean(name, self.rows.columns))
        return self.rows[name]

    def take(self, chosen: Array) -> Population:
        return replace(self, rows=self.rows[chosen], values=self.values[chosen])

    def where(self, wanted: Mapping[str, Sequence[Any]]) -> Population:
        part = self
        for name, values in wanted.items():
            chosen = part.column(name).map(str).isin([str(value) for value in values]).to_numpy()
            if not chosen.any():
                remedy = did_you_mean(values[0], part.column(name).dropna().unique())
                raise InputError(f"no row has {name} {' or '.join(map(str, values))}", remedy=remedy)
            part = part.take(chosen)
        return part

    def split(self, names: Sequence[str]) -> Iterator[tuple[dict[str, Any], Population]]:
        keys = pd.DataFrame({name: self.column(name) for name in names}, index=self.rows.index)
        numbers = keys.groupby(list(names), sort=False).ngroup().to_numpy() if names else np.zeros(len(self))
        for number in np.unique(numbers[numbers >= 0]):
            yield keys[numbers == number].iloc[0].to_dict(), self.take(numbers == number)

    def in_band(self, band: tuple[float, float] | None, frequency: float | None) -> Population:
        """The mean over a band, or the values at the frequency nearest to one within 10%."""
        if band is None and frequency is None:
            return self
        axis = self.points["frequency"].to_numpy() if "frequency" in self.points else np.array([np.inf])
        distance = np.abs(axis / (frequency or 1) - 1)
        inside = (axis >= band[0] * 0.999) & (axis <= band[1] * 1.001) if band else distance == min(distance.min(), 0.1)
        if not inside.any():
            raise InputError("the result has no such frequency", remedy="Change `band` or `frequency`.")
        rest = self.points[axis == axis[inside][0]].drop(columns="frequency").reset_index(drop=True)
        return Population(
            self.rows, mean_where_known(self.values[:, inside].reshape(len(self), -1, len(rest)), axis=1), rest
        )

    def samples(self, level: Level) -> pd.DataFrame:
        """One line of means for each cell, session or animal that has any value."""
        return pd.DataFrame(self.values).groupby(self.rows[level].to_numpy()).mean().dropna(how="all")

    def table(self, **columns: Any) -> pd.DataFrame:
        return self.points.assign(**columns)

"""Trials, events and running speed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from hdmf.common import VectorIndex
from pynwb.behavior import Position, SpatialSeries

from ndx_sync.store.columns import column_values, ragged_values
from ndx_sync.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Speed:
    """NaN where tracking was lost. ``unit`` is the file's, such as 'm/s' or 'pixels/s'."""

    times: Floats
    values: Floats
    unit: str
    position: Floats | None = None  # (time, dimension), where the speed is that of a tracked position


def read_trials(table: Any) -> pd.DataFrame:
    """The scalar columns, indexed by row."""
    columns = {name: column_values(table, name) for name in (() if table is None else table.colnames)}
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None and values.ndim == 1})


def read_events(tables: Mapping[str, Any], trials_table: Any, trials: pd.DataFrame) -> dict[str, Floats]:
    """Event tables, and the trial columns that hold times, which is how other software stores events."""
    times: dict[str, Any] = {}
    for name in () if trials_table is None else trials_table.colnames:
        if name in trials:
            values, rows = trials[name].to_numpy(), np.arange(len(trials))
        elif (
            isinstance(trials_table[name], VectorIndex)
            and np.ndim(trials_table[name].target.data[:1]) == 1
            and name != "timeseries"
        ):
            ragged = ragged_values(trials_table, name) or []
            values, rows = np.concatenate(ragged), np.repeat(np.arange(len(ragged)), list(map(len, ragged)))
        else:
            continue
        if values.dtype.kind == "f" and _follow_the_trials(values, rows, trials, name.endswith("_time")):
            times[name] = values
    times.update({name: table["timestamp"].data[:] for name, table in tables.items()})
    arrays = {name: np.asarray(values, dtype=np.float64) for name, values in times.items()}
    return {name: np.sort(values[np.isfinite(values)]) for name, values in arrays.items()}


def read_speed(series: Collection[Any]) -> Speed | None:
    """A series called 'speed'; failing that, the rate of change of the position."""
    tracks = [s for s in series if isinstance(s, SpatialSeries) and isinstance(s.parent, Position) and len(s.data) > 1]
    for item in series:
        if item.name.casefold() == "speed" and len(item.data.shape) == 1:
            times, values = _times(item), np.abs(np.asarray(item.get_data_in_units(), dtype=np.float64))
            own = (s for s in tracks if _is_speed_of(item, s) and np.array_equal(_times(s), times))
            return Speed(times, values, item.unit, next(map(_position, own), None))
    for item in tracks:
        times, place = _times(item), _position(item)
        return Speed(times, np.linalg.norm(np.gradient(place, times, axis=0), axis=1), f"{item.unit}/s", place)
    return None


def _times(series: Any) -> Floats:
    return np.asarray(series.get_timestamps()[:], dtype=np.float64)


def _is_speed_of(speed: Any, track: Any) -> bool:
    return bool(speed.unit.replace("meters", "m") == f"{track.unit}/s".replace("meters", "m"))


def _position(series: Any) -> Floats:
    return np.asarray(series.get_data_in_units(), dtype=np.float64).reshape(len(series.data), -1)


def _follow_the_trials(values: Floats, rows: Ints, trials: pd.DataFrame, is_named_as_time: bool) -> bool:
    """A time lies in or near its trial. A reaction time, which is a duration, stays near 0."""
    starts, stops = (trials[name].to_numpy(float) for name in ("start_time", "stop_time"))
    pace = np.nanmax([1.0, *(np.median(own) for own in (stops - starts, np.abs(np.diff(starts))) if len(own))])
    reach, share = (3 * pace, 0.5) if is_named_as_time else (pace, 0.9)
    known = np.isfinite(values)
    is_near = (values >= starts[rows] - reach) & ~(values > stops[rows] + reach)
    return bool(is_near[known].mean() >= share) if known.any() else is_named_as_time

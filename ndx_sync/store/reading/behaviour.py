"""Trials, events and running speed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pynwb import TimeSeries
from pynwb.behavior import Position, SpatialSeries

from ndx_sync.store.columns import column_values
from ndx_sync.support.arrays import Floats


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


def read_events(nwbfile: Any, trials: pd.DataFrame) -> dict[str, Floats]:
    """Event tables, and the trial columns ending in '_time', which is how other software stores events."""
    times = {name: trials[name] for name in trials if name.endswith("_time") and trials[name].dtype.kind == "f"}
    times.update({name: table["timestamp"].data[:] for name, table in nwbfile.events.items()})
    arrays = {name: np.asarray(values, dtype=np.float64) for name, values in times.items()}
    return {name: np.sort(values[np.isfinite(values)]) for name, values in arrays.items()}


def read_speed(nwbfile: Any) -> Speed | None:
    """A series called 'speed'; failing that, the rate of change of the position."""
    series = [item for item in nwbfile.objects.values() if isinstance(item, TimeSeries)]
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

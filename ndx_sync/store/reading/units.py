"""The sorted units of a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ndx_sync.store.columns import column_values, ragged_values
from ndx_sync.store.reading.fields import Channel
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats

UNKNOWN_AREA = "unknown"

_VOLTS_PER = {"volts": 1.0, "volt": 1.0, "v": 1.0, "millivolts": 1e-3, "mv": 1e-3, "microvolts": 1e-6, "uv": 1e-6}


@dataclass(frozen=True, eq=False)
class Unit:
    """``groups`` names the unit's own tetrode; it is empty where the file does not say."""

    row: int
    name: str
    times: Floats
    groups: frozenset[str]
    area: str
    observed: Floats


@dataclass(frozen=True, eq=False)
class Waveform:
    """The mean waveform in its stored shape. ``rate`` is None where the file does not state it."""

    volts: Floats
    rate: float | None


def read_spike_times(table: Any) -> list[Floats]:
    """Trains that are in order stay views of the one stored array."""
    trains = [np.asarray(times, dtype=np.float64) for times in ragged_values(table, "spike_times") or []]
    return [t if np.isfinite(t).all() and np.all(np.diff(t) >= 0) else np.sort(t[np.isfinite(t)]) for t in trains]


def read_units(table: Any, trains: list[Floats], channels: list[Channel], whole_recording: Floats) -> list[Unit]:
    if not trains:
        return []
    names = column_values(table, "unit_name")
    if names is None:
        names = np.asarray(table.id.data[:])
    own_groups = table["electrode_group"].data[:] if "electrode_group" in table.colnames else None
    electrodes = ragged_values(table, "electrodes")
    observed = ragged_values(table, "obs_intervals")
    units = []
    for row, times in enumerate(trains):
        wires = [channels[int(electrode)] for electrode in electrodes[row]] if electrodes else []
        groups, areas = {wire.group for wire in wires}, [wire.area for wire in wires]
        if own_groups is not None:
            group = own_groups[row]
            groups.add(group.name)
            areas += [*(channel.area for channel in channels if channel.group == group.name), group.location]
        watched = spans.union(observed[row]) if observed and observed[row].size else whole_recording
        units.append(Unit(row, str(names[row]), times, frozenset(groups), [*areas, UNKNOWN_AREA][0], watched))
    return units


def read_waveform(table: Any, row: int) -> Waveform | None:
    if "waveform_mean" not in table.colnames:
        return None
    values = np.asarray(table["waveform_mean"][row], dtype=np.float64)
    if not np.isfinite(values).any():
        return None
    unit = str(table.waveform_unit or "volts").casefold().replace("\u03bc", "u")
    rate = float(table.waveform_rate) if table.waveform_rate else None
    return Waveform(values * _VOLTS_PER.get(unit, 1.0), rate)

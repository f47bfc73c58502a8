"""Mean waveforms, whichever way round a file stores their samples and channels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ndx_sync.store.columns import column_values
from ndx_sync.store.reading.electrodes import TETRODE
from ndx_sync.store.reading.invalid import invalid, reading
from ndx_sync.store.reading.volts import volts_per
from ndx_sync.support.arrays import Floats

WaveformAxes = Literal["sample_channel", "channel_sample"]
_MOST_UNITS_ASKED = 40
_CLEAR_REBOUND = 0.05
_ALIGNED_WITHIN = 2


@dataclass(frozen=True, eq=False)
class Waveform:
    """The mean waveform in its stored shape. ``rate`` is None where the file does not state it."""

    volts: Floats
    rate: float | None

    def wires(self, axes: WaveformAxes | None) -> Floats:
        """As (sample, channel). No spike is as short as a tetrode has wires."""
        values = self.volts.reshape(len(self.volts), -1)
        is_turned = len(values) <= TETRODE or (axes == "channel_sample" and values.shape[1] > TETRODE)
        return values.T if is_turned else values

    def strongest(self, axes: WaveformAxes | None) -> int:
        return int(np.nan_to_num(np.abs(self.wires(axes))).max(axis=0).argmax())


class Waveforms:
    def __init__(self, table: Any) -> None:
        self._table = table

    def __len__(self) -> int:
        return len(self._table) if self._table is not None and "waveform_mean" in self._table.colnames else 0

    def __getitem__(self, row: int) -> Waveform | None:
        table = self._table
        if not len(self):
            return None
        with reading(f"{table.name}/waveform_mean"):
            values = np.asarray(table["waveform_mean"][row], dtype=np.float64)
            if not np.isfinite(values).any():
                return None
            if not 1 <= np.squeeze(values).ndim <= 2:
                raise invalid(f"a waveform has the shape {values.shape}", f"{table.name}/waveform_mean")
            rate = table.waveform_rate or (self._rates is not None and self._rates[row])
            scale = volts_per(table.waveform_unit) or 1.0
            return Waveform(
                (np.squeeze(values) if values.ndim > 2 else values) * scale, float(rate) if rate > 0 else None
            )

    @cached_property
    def _rates(self) -> Any:
        return column_values(self._table, "sampling_rate")

    @cached_property
    def axes(self) -> WaveformAxes | None:
        """None if the values do not tell. NWB asks for (sample, channel)."""
        count = len(self)
        rows = np.unique(np.linspace(0, count - 1, min(count, _MOST_UNITS_ASKED)).astype(int))
        found = [own.volts for row in rows.tolist() if (own := self[row]) and own.volts.ndim == 2]
        found = [np.nan_to_num(volts) for volts in found if min(volts.shape) > TETRODE and np.nanmax(np.abs(volts))]
        if not found:
            return "sample_channel"
        time_axis = _by_lengths(found)
        time_axis = _by_shapes(found) if time_axis is None else time_axis
        return None if time_axis is None else "channel_sample" if time_axis else "sample_channel"


def _by_lengths(waveforms: list[Floats]) -> int | None:
    """Units may differ in their number of channels, but not of samples."""
    varies = np.ptp([volts.shape for volts in waveforms], axis=0) > 0
    return int(varies[0]) if varies.sum() == 1 else None


def _by_shapes(waveforms: list[Floats]) -> int | None:
    """Spikes are aligned in time and not across channels; and they rebound in time, but only fade with distance."""
    peaks = np.array([np.unravel_index(np.abs(volts).argmax(), volts.shape) for volts in waveforms])
    spreads = np.median(np.abs(peaks - np.median(peaks, axis=0)), axis=0)
    if len(waveforms) >= 8 and spreads.min() <= _ALIGNED_WITHIN and spreads.max() > 2 * _ALIGNED_WITHIN:
        return int(spreads.argmin())
    rebounds = [
        [-min((line / volts[row, column]).min(), 0) for line in (volts[:, column], volts[row])]
        for volts, (row, column) in zip(waveforms, peaks, strict=True)
    ]
    lead = float(np.median(np.diff(rebounds)))
    return int(lead > 0) if abs(lead) > _CLEAR_REBOUND else None

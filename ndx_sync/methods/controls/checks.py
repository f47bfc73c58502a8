"""The checks that apply to any table of units, channels or pairs. Each gives the rows on which its flags are raised."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ndx_sync.measures.stability import BINS, equal_time_counts, is_unstable
from ndx_sync.methods.base.flags import FEW_SPIKES
from ndx_sync.methods.base.mains import lines_left
from ndx_sync.methods.base.method import Table
from ndx_sync.methods.base.references import next_channels
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Floats

_MOST_TIME_LOST = 1 / 3
_MOST_SPIKES_IN_ARTEFACTS = 0.05
_AT_A_BORDER = 0.01  # where trials were stored end to end, the signal jumps


def analysed_time(source: Source, parameters: Any) -> Callable[[str], Floats]:
    """What gives the valid time behind a row's `epoch`. Windows around an event may lie in any of the epochs."""
    by_name = {epoch.name: epoch.spans for epoch in select_epochs(source, parameters)}
    together = spans.union(*by_name.values())
    return cache(lambda name: spans.subtract(by_name.get(name, together), source.invalid_times))


def check_units(source: Source, parameters: Any, table: Table) -> dict[str, Bools]:
    """Raises `few_spikes` and `unstable`."""
    return check_spike_counts(source, parameters, table) | {"unstable": stability(source, parameters, table.values)[0]}


def check_spike_counts(source: Source, parameters: Any, table: Table) -> dict[str, Bools]:
    """Raises `few_spikes`, in a table that counts them."""
    if "n_phases" in table.values and table.values["n_phases"].ndim == 2:
        return {"few_spikes": table.values["n_phases"].max(axis=1) < FEW_SPIKES}
    return {"few_spikes": table.values["n_spikes"] < FEW_SPIKES} if "n_spikes" in table.values else {}


def stability(source: Source, parameters: Any, values: Mapping[str, Any]) -> tuple[Bools, Floats]:
    """For each row of a table, whether its unit is unstable, and its rate in Hz in equal shares of the epoch."""
    time_of = analysed_time(source, parameters)

    @cache
    def of_unit(row: int, epoch: str) -> tuple[bool, Floats]:
        watched = spans.intersect(time_of(epoch), source.units[row].observed)
        if not len(watched):
            return False, np.full(BINS, np.nan)
        counts = equal_time_counts(watched, source.units[row].times)
        return is_unstable(counts), counts * BINS / spans.duration(watched)

    verdicts, rates = zip(*map(of_unit, values["unit"], values["epoch"]), strict=True)
    return np.array(verdicts), np.array(rates, np.float32)


def check_fields(source: Source, parameters: Any, table: Table) -> dict[str, Bools]:
    """Raises `mains` and `artefacts`."""
    fields, values = select_fields(source, parameters), table.values
    humming = {
        channel.electrode for own in lines_left(fields, parameters, table.frequencies).values() for channel in own
    }
    artefacts = _ArtefactCheck(source, fields, parameters)
    if not humming and not artefacts.by_electrode:
        return {}
    rows = _electrodes_of_rows(fields, getattr(parameters, "reference", "none"), values)
    units = values.get("unit", [None] * len(rows))
    return {
        "mains": np.array([not humming.isdisjoint(electrodes) for electrodes in rows], bool),
        "artefacts": np.array(list(map(artefacts.spoil, rows, values["epoch"], units)), bool),
    }


def _electrodes_of_rows(fields: Fields, reference: str, values: Any) -> list[tuple[int, ...]]:
    """The electrodes behind each row, with those that a local reference brings in."""
    brought = {channel.electrode: {channel.electrode} for channel in fields.channels}
    for channel, following in next_channels(fields).items() if reference == "bipolar" else ():
        brought[channel.electrode].add(following.electrode)
    for channel in fields.channels if reference == "area_mean" else ():
        brought[channel.electrode] |= {other.electrode for other in fields.areas[channel.area]}
    if "electrodes" in values:
        listed = values["electrodes"]
    elif names := [name for name in ("electrode", "electrode_a", "electrode_b") if name in values]:
        listed = zip(*(values[name] for name in names), strict=True)
    else:
        listed = ([channel.electrode for channel in fields.areas[area]] for area in values["area"])
    return [tuple(sorted(set().union(*(brought[electrode] for electrode in row)))) for row in listed]


class _ArtefactCheck:
    def __init__(self, source: Source, fields: Fields, parameters: Any) -> None:
        self._source, self._are_removed = source, parameters.remove_artefacts
        self._time_of = analysed_time(source, parameters)
        self._segment = getattr(parameters, "segment", 0)  # an artefact costs the whole segment that it lies in
        self.by_electrode: dict[int, list[tuple[Floats, Floats]]] = {}  # without and with margins, for each series
        for series in fields.series:
            for channel in (channel for channel in series.channels if len(series.artefacts.of(channel))):
                both = series.artefacts.of(channel), series.artefacts.with_margins(channel)
                self.by_electrode.setdefault(channel.electrode, []).append(both)
        self._within = cache(self._find_within)

    def _find_within(self, electrode: int, epoch: str) -> Floats:
        """A channel's artefacts with their margins, as far as they lie in the epoch; none if all lie at its borders."""
        listed, time = self.by_electrode.get(electrode, []), self._time_of(epoch)
        inner = spans.union(time + np.array([_AT_A_BORDER, -_AT_A_BORDER]))
        if not any(len(spans.intersect(bare, inner)) for bare, _ in listed):
            return np.zeros((0, 2))
        return spans.intersect(spans.union(*(wide + np.array([-0.5, 0.5]) * self._segment for _, wide in listed)), time)

    def spoil(self, electrodes: tuple[int, ...], epoch: str, unit: int | None) -> bool:
        """Whether artefacts make one row doubtful."""
        by_channel = [self._within(electrode, epoch) for electrode in electrodes]
        if not any(map(len, by_channel)):
            return False
        lost = np.array([spans.duration(times) for times in by_channel]) / spans.duration(self._time_of(epoch))
        if unit is None:  # one artefact can outweigh all other segments
            return not self._are_removed or bool(lost.max() > _MOST_TIME_LOST)
        # Phases count alike whatever their amplitude, so a few artefacts do no harm unless the unit fires in them.
        times = self._source.units[unit].times
        in_artefacts, in_epoch = (
            np.diff(np.searchsorted(times, time)).sum() for time in (spans.union(*by_channel), self._time_of(epoch))
        )
        fires_in_them = in_artefacts > max(_MOST_SPIKES_IN_ARTEFACTS, 2 * lost.max()) * max(in_epoch, FEW_SPIKES)
        return bool(np.median(lost) > _MOST_TIME_LOST or (fires_in_them and not self._are_removed))

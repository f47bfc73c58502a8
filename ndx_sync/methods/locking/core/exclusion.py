"""Which channels lie so near a unit that its own waveform in them would pass for locking."""

from collections.abc import Sequence

from ndx_sync.store.reading.electrodes import Channel, Electrodes
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.unit_places import UNKNOWN_AREA
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.names import some_of

USUAL_DISTANCE = 0.0002
_WHY = "a spike's own waveform in the field can pass for locking."


class Exclusion:
    """``within`` is in metres. None leaves out a unit's whole group, on a probe too."""

    def __init__(self, electrodes: Electrodes, fields: Fields, units: Sequence[Unit], within: float | None) -> None:
        self._electrodes, self._fields, self._units, self._within = electrodes, fields, units, within
        wired = electrodes.with_other_bands(fields.channels) if fields.has_electrodes else []
        self._wired = {channel.group for channel in wired}
        # Channels that the user has left out already are no reason to warn.
        self._recorded = {channel for series in fields.series for channel in series.all_channels}
        self._probes = sorted(group for group in self._wired if electrodes.is_probe(group))

    def of(self, unit: Unit) -> set[Channel]:
        sites = () if self._within is None else unit.sites
        own = unit.groups & self._wired
        return {channel for group in own for channel in self._electrodes.near(group, sites, self._within or 0)}

    def cautions(self) -> list[str]:
        if not self._fields.has_electrodes:
            return [f"A plain TimeSeries names no electrodes, so no channel was excluded: {_WHY}"]
        cautions = []
        if unknown := [unit.name for unit in self._units if not unit.groups]:
            cautions.append(
                f"The tetrode of {some_of(unknown)} is unknown, so no channel was excluded: {_WHY} "
                "If a column of the units says where they lie, name it as `unit_place`."
            )
        if loose := [unit.name for unit in self._units if unit.groups and not self._is_placed(unit)]:
            cautions.append(
                f"No channel is known to lie on the tetrode of {some_of(loose)}, so none was excluded: {_WHY}"
            )
        if unguarded := [unit.name for unit in self._units if self._is_unguarded(unit)]:
            cautions.append(
                f"No channel of the LFP is known to lie near {some_of(unguarded)} on their probe, so none was left "
                f"out, and {_WHY} Give the electrodes their positions (`rel_x`, `rel_y`), or list distant `channels`."
            )
        return cautions

    def _is_unguarded(self, unit: Unit) -> bool:
        """Whether the unit lies on a probe that the field may be from, though no channel of it was left out."""
        probes = [group for group in unit.groups if self._electrodes.is_probe(group)]
        if not probes or not self._is_placed(unit) or not self.of(unit).isdisjoint(self._recorded):
            return False
        if wired := self._wired.intersection(probes):
            return any(self._electrodes.positions(probe) is None for probe in wired)
        return any(channel.area in (unit.area, UNKNOWN_AREA) for channel in self._fields.channels)

    def _is_placed(self, unit: Unit) -> bool:
        return bool(unit.groups) and (unit.area != UNKNOWN_AREA or bool(unit.groups & self._wired))

    def notes(self) -> list[str]:
        notes = []
        on_probes = [unit for unit in self._units if unit.groups.intersection(self._probes)]
        if self._fields.has_electrodes and any(self._is_placed(u) and u not in on_probes for u in self._units):
            notes.append("Channels of a unit's own tetrode are left out of its fields and of their reference.")
        if on_probes and self._within is None:
            notes.append("A unit's whole probe is left out of its fields. `exclude_within` keeps its distant channels.")
        elif on_probes and self._within is not None:
            if any(unit.sites for unit in on_probes):
                rules = dict.fromkeys(self._electrodes.describe_near(probe, self._within) for probe in self._probes)
                notes += [f"On a unit's own probe, channels near it are left out: {rule}." for rule in rules]
            if loose := [unit.name for unit in on_probes if not unit.sites]:
                notes.append(f"The whole probe is left out for {some_of(loose)}, whose place on it is unknown.")
        return notes

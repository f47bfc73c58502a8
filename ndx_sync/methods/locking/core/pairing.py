"""Which channels make each field of each unit, and the columns that name a unit and a field."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.methods.base.parameters import Reference
from ndx_sync.methods.base.selection import select_fields, select_units
from ndx_sync.methods.base.unit_rows import unit_values
from ndx_sync.methods.locking.core.parameters import PairingParameters
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import UNKNOWN_AREA, Unit
from ndx_sync.support.arrays import Array, Ints


@dataclass(frozen=True)
class Pool:
    """A field as some unit sees it. Channels are positions in the selected fields."""

    name: str
    area: str
    members: tuple[int, ...]
    references: tuple[int, ...]


class Pairing:
    """``pool_of`` (unit, slot) holds each unit's pools, padded with -1. A *pair* is a filled slot.

    ``members`` and ``references`` are the pools' channels as (pool, channel) masks.
    """

    def __init__(self, source: Source, parameters: PairingParameters, second_reference: Reference | None = None):
        self.fields = select_fields(source, parameters)
        self.units = select_units(source, parameters)
        self._parameters = parameters
        numbers: dict[Pool, int] = {}
        tables = []
        for reference in [parameters.reference, second_reference] if second_reference else [parameters.reference]:
            rows = [self._pools_of(unit, reference) for unit in range(len(self.units))]
            table = np.full((len(rows), max(map(len, rows), default=0)), -1)
            for filled, pools in zip(table, rows, strict=True):
                filled[: len(pools)] = [numbers.setdefault(pool, len(numbers)) for pool in pools]
            tables.append(table)
        if not numbers:
            raise InputError(
                "no unit has a field to be related to: a unit's own tetrode is always left out"
                + (", and so are other areas here" if parameters.own_area_only else ""),
                remedy="Select channels from other electrode groups, or correct the units' electrode_group.",
            )
        self.pools = list(numbers)
        self.pool_of: Ints = tables[0]
        self.all_pool_of: Ints = np.hstack(tables)  # further slots repeat the first, under the second reference
        self.members, self.references = np.zeros((2, len(self.pools), len(self.fields.channels)), bool)
        for number, pool in enumerate(self.pools):
            self.members[number, list(pool.members)] = True
            self.references[number, list(pool.references)] = True

    def _pools_of(self, position: int, reference: Reference) -> list[Pool]:
        unit, channels = self.units[position], self.fields.channels
        pools = []
        for area in self.fields.areas:
            if self._parameters.own_area_only and area != unit.area:
                continue
            others = tuple(i for i, one in enumerate(channels) if one.area == area and one.group not in unit.groups)
            references = others if reference == "area_mean" else ()
            if self._parameters.fields == "channels":
                pools += [Pool(channels[i].name, area, (i,), references) for i in others]
            elif others:
                pools.append(Pool(area, area, others, references))
        return pools

    def _cancels(self, pool: Pool) -> bool:
        return len(pool.references) == 1 or len(pool.references) == len(pool.members) == 2

    def check(self) -> list[InputError]:
        if not all(self._cancels(self.pools[number]) for number in np.unique(self.pool_of[self.pool_of >= 0])):
            return []
        return [
            InputError(
                "with the area's mean taken off, nothing is left of any field: that takes three channels beside the "
                "unit's own tetrode, or two with `fields: channels`",
                remedy="Use `reference: none`, or select more channels.",
                place="reference",
            )
        ]

    def cautions(self) -> list[str]:
        """What limits the result."""
        cautions = []
        if unknown := [unit.name for unit in self.units if not unit.groups]:
            cautions.append(
                f"The tetrode of {_some(unknown)} is unknown, so no channel was excluded: "
                "a spike's own waveform in the field can pass for locking."
            )
        if loose := [unit.name for unit in self.units if unit.groups and not self._is_placed(unit)]:
            cautions.append(
                f"No channel is known to lie on the tetrode of {_some(loose)}, so none was excluded: "
                "a spike's own waveform in the field can pass for locking."
            )
        if alone := [unit.name for unit, pools in zip(self.units, self.pool_of, strict=True) if pools[0] < 0]:
            cautions.append(f"No field is left for {_some(alone)}, which therefore have no rows.")
        if cancelled := sorted({pool.area for pool in self.pools if self._cancels(pool)}):
            cautions.append(f"Too few channels for an area mean in {_some(cancelled)}: those values are NaN.")
        return cautions

    def _is_placed(self, unit: Unit) -> bool:
        wired = {channel.group for channel in self.fields.channels}
        return bool(unit.groups) and (unit.area != UNKNOWN_AREA or bool(unit.groups & wired))

    def notes(self) -> list[str]:
        if not any(map(self._is_placed, self.units)):
            return []
        return ["Channels of a unit's own tetrode are left out of its fields and of their reference."]

    def rows(self, values: Array) -> Array:
        """Values by (set, unit, slot, ...) as table rows: by unit, then field, then set (an epoch or condition)."""
        paired = np.moveaxis(values, 0, 2)[self.pool_of >= 0]
        return paired.reshape(-1, *paired.shape[2:])

    def unit_rows(self, values: Array) -> Array:
        """The same for values by (set, unit, ...), which hold for all of a unit's fields."""
        return self.rows(np.repeat(values[:, :, None], self.pool_of.shape[1], axis=2))

    def set_rows(self, values: Sequence[object]) -> Array:
        return np.tile(np.asarray(values), np.count_nonzero(self.pool_of >= 0))

    def names(self, epoch_names: Sequence[str]) -> dict[str, Any]:
        """The columns that say what each row is of, given each set's epoch."""
        positions, slots = np.repeat(np.nonzero(self.pool_of >= 0), len(epoch_names), axis=1)
        units = [self.units[position] for position in positions]
        pools = [self.pools[number] for number in self.pool_of[positions, slots]]
        electrode = np.array([channel.electrode for channel in self.fields.channels])
        return {
            **unit_values(units),
            "field": [pool.name for pool in pools],
            "field_area": [pool.area for pool in pools],
            "is_own_area": [unit.area == pool.area for unit, pool in zip(units, pools, strict=True)],
            "electrodes": [electrode[list(pool.members)] for pool in pools],
            "epoch": self.set_rows(epoch_names),
        }


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")

"""Which channels make each field of each unit, and the columns that name a unit and a field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import Locking, ratio, rayleigh_p
from ndx_sync.methods.base.parameters import Reference
from ndx_sync.methods.base.selection import reserve_leads, select_fields, select_units
from ndx_sync.methods.base.unit_rows import unit_values
from ndx_sync.methods.locking.core.exclusion import USUAL_DISTANCE, Exclusion
from ndx_sync.methods.locking.core.parameters import PairingParameters
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.support.arrays import Array, Ints
from ndx_sync.support.large_arrays import new_array, row_parts
from ndx_sync.support.names import some_of


@dataclass(frozen=True)
class Pool:
    """Channels whose phases are averaged, after the mean of the ``references`` is taken off each. All are positions."""

    members: tuple[int, ...]
    references: tuple[int, ...] = ()

    @property
    def is_empty(self) -> bool:
        return self.references == self.members[:1] or len(self.references) == len(self.members) == 2


@dataclass(frozen=True)
class UnitField:
    """A field as one unit sees it. Its statistics are the mean of its pools'."""

    name: str
    area: str
    pools: tuple[Pool, ...]
    phase_pool: Pool | None  # where the mean phase is taken, if not from the one pool

    @property
    def members(self) -> list[int]:
        return [member for pool in self.pools for member in pool.members]


class Pairing:
    """``pool_of`` (unit, slot) holds each unit's pools, padded with -1, and ``has_field`` (unit, field) its rows.

    ``all_pool_of`` has a further slot for each field that takes its mean phase elsewhere. ``members`` and
    ``references`` are the pools' channels as (pool, channel) masks.
    """

    def __init__(self, source: Source, parameters: PairingParameters, phase_reference: Reference | None = None):
        self.fields = select_fields(source, parameters)
        self.units = select_units(source, parameters)
        self._parameters, self._reserves = parameters, reserve_leads(source, parameters)
        self.averages_statistics = parameters.averages_statistics
        self._phase_reference = None if phase_reference == parameters.reference else phase_reference
        if parameters.averages_statistics:
            self._phase_reference = "none"  # against a local reference, the channels have no common phase
        self._in_area: dict[str, list[int]] = {}
        for position, channel in enumerate(self.fields.channels):
            self._in_area.setdefault(channel.area, []).append(position)
        self._known: dict[tuple[str, tuple[int, ...]], list[UnitField]] = {}
        for within in (None, USUAL_DISTANCE) if parameters.exclude_within is None else (parameters.exclude_within,):
            self._exclusion = Exclusion(source.electrodes, self.fields, self.units, within)
            self.fields_of = [list(self._fields_of(unit)) for unit in self.units]
            if any(self.fields_of):
                break
        else:
            raise InputError(
                "no unit has a field to be related to: a unit's own tetrode is always left out"
                + (", and so are other areas here" if parameters.own_area_only else ""),
                remedy="Select channels from other electrode groups. On a probe, lower `exclude_within`, or name the "
                "units' column of channels as `unit_place`.",
            )
        numbers: dict[Pool, int] = {}
        self.pool_of = _padded(
            [[numbers.setdefault(p, len(numbers)) for f in own for p in f.pools] for own in self.fields_of]
        )
        phase_pools = [
            [numbers.setdefault(f.phase_pool, len(numbers)) for f in own if f.phase_pool] for own in self.fields_of
        ]
        self.all_pool_of: Ints = np.hstack([self.pool_of, _padded(phase_pools)])
        self._field_of = _padded([[at for at, f in enumerate(own) for _ in f.pools] for own in self.fields_of])
        self.has_field = _padded([list(range(len(own))) for own in self.fields_of]) >= 0
        self.members, self.references = np.zeros((2, len(numbers), len(self.fields.channels)), bool)
        for pool, number in numbers.items():
            self.members[number, list(pool.members)] = True
            self.references[number, list(pool.references)] = True
        distinct: dict[tuple[int, ...], int] = {(): 0}
        self.reference_of = np.array([distinct.setdefault(pool.references, len(distinct)) for pool in numbers])

    def _fields_of(self, unit: Unit) -> Iterator[UnitField]:
        channels, near = self.fields.channels, {channel.electrode for channel in self._exclusion.of(unit)}
        for area, positions in self._in_area.items():
            if area == unit.area or not self._parameters.own_area_only:
                allowed = tuple(at for at in positions if channels[at].electrode not in near)
                if (area, allowed) not in self._known:
                    self._known[area, allowed] = list(self._fields_in(area, allowed))
                yield from self._known[area, allowed]

    def _fields_in(self, area: str, allowed: tuple[int, ...]) -> Iterator[UnitField]:
        parameters, channels = self._parameters, self.fields.channels
        others = tuple(i for i in allowed if channels[i].electrode not in self._reserves) or allowed
        singles = self._singles(others, parameters.reference)
        if parameters.fields == "channels":
            for pool in singles:
                ends = [*pool.members, *pool.references] if parameters.reference == "bipolar" else pool.members
                name = "-".join(channels[i].name for i in ends)
                yield UnitField(name, area, (pool,), self._phase_pool(pool.members, others))
        elif singles:
            whole = Pool(others, others if parameters.reference == "area_mean" else ())
            pools = tuple(singles) if parameters.averages_statistics else (whole,)
            yield UnitField(area, area, pools, self._phase_pool(others, others))

    @staticmethod
    def _singles(channels: tuple[int, ...], reference: Reference) -> list[Pool]:
        if reference == "bipolar":
            return [Pool((channel,), (after,)) for channel, after in pairwise(channels)]
        return [Pool((channel,), channels if reference == "area_mean" else ()) for channel in channels]

    def _phase_pool(self, members: tuple[int, ...], others: tuple[int, ...]) -> Pool | None:
        if self._phase_reference is None:
            return None
        return Pool(members, others if self._phase_reference == "area_mean" else ())

    def check(self) -> list[InputError]:
        if not all(pool.is_empty for own in self.fields_of for field in own for pool in field.pools):
            return []
        return [
            InputError(
                "with the area's mean taken off, nothing is left of any field: that takes three channels beside the "
                "unit's own tetrode, or two with `pooling: statistics`",
                remedy="Use `reference: none`, or select more channels.",
                place="reference",
            )
        ]

    def cautions(self) -> list[str]:
        """What limits the result."""
        cautions = self._exclusion.cautions()
        if alone := [unit.name for unit, own in zip(self.units, self.fields_of, strict=True) if not own]:
            cautions.append(f"No field is left for {some_of(alone)}, which therefore have no rows.")
        if empty := sorted({field.area for own in self.fields_of for field in own if field.pools[0].is_empty}):
            cautions.append(f"Too few channels for an area mean in {some_of(empty)}: those values are NaN.")
        return cautions

    def notes(self) -> list[str]:
        notes = self._exclusion.notes()
        if self._parameters.averages_statistics:
            notes.append("Mean phases are of the pooled channels, against the recording reference.")
        return notes

    def pools_of(self, unit: int, field: int) -> Ints:
        return np.asarray(self.pool_of[unit, self._field_of[unit] == field])

    def by_field(self, values: Array, unit: int, axis: int = 1) -> Array:
        """A unit's values with its slots along ``axis``, averaged within each of its fields."""
        slots = np.moveaxis(values, axis, -1)[..., : self.pool_of.shape[1]]
        if self._parameters.averages_statistics:
            belongs = (self._field_of[unit][:, None] == np.arange(self.has_field.shape[1])).astype(np.float32)
            # As one contiguous matrix, since a product of many small ones holds the interpreter.
            flat = np.ascontiguousarray(slots).reshape(-1, len(belongs))
            known = np.isfinite(flat)
            means = ratio(np.where(known, flat, 0) @ belongs, known.astype(np.float32) @ belongs)
            slots = means.reshape(*slots.shape[:-1], belongs.shape[1])
        return np.moveaxis(slots, -1, axis)

    def statistics(self, locking: Locking, unit: int) -> dict[str, Array]:
        """A unit's statistics by field, from those of all its slots along axis 1."""
        found = {name: self.by_field(values, unit) for name, values in locking.as_dict().items()}
        if self._phase_reference:
            found["mean_phase"] = locking.mean_phase[:, self.pool_of.shape[1] :]
        if self._parameters.averages_statistics:
            counts = np.where(locking.n_phases > 0, locking.n_phases, np.nan)
            found["n_phases"] = np.nan_to_num(self.by_field(counts, unit)).round().astype(np.int64)
            found["rayleigh_p"] = rayleigh_p(np.sqrt(self.by_field(locking.plv**2, unit)), found["n_phases"])
        return found

    def rows(self, values: Array) -> Array:
        """Values by (set, unit, field, ...) as table rows: by unit, then field, then set (an epoch or condition)."""
        units, fields = np.nonzero(self.has_field)
        paired = new_array((len(units), len(values), *values.shape[3:]), values.dtype)
        for part in row_parts(paired):
            paired[part] = np.moveaxis(values, 0, 2)[units[part], fields[part]]
        return paired.reshape(-1, *paired.shape[2:])

    def unit_rows(self, values: Array) -> Array:
        """The same for values by (set, unit, ...), which hold for all of a unit's fields."""
        return self.rows(np.repeat(values[:, :, None], self.has_field.shape[1], axis=2))

    def set_rows(self, values: Sequence[object]) -> Array:
        return np.tile(np.asarray(values), np.count_nonzero(self.has_field))

    def names(self, epoch_names: Sequence[str]) -> dict[str, Any]:
        """The columns that say what each row is of, given each set's epoch."""
        rows = [(u, f) for u, own in zip(self.units, self.fields_of, strict=True) for f in own for _ in epoch_names]
        electrode = np.array([channel.electrode for channel in self.fields.channels])
        return {
            **unit_values([unit for unit, _ in rows]),
            "field": [field.name for _, field in rows],
            "field_area": [field.area for _, field in rows],
            "is_own_area": [unit.area == field.area for unit, field in rows],
            "electrodes": [electrode[field.members] for _, field in rows],
            "epoch": self.set_rows(epoch_names),
        }


def _padded(rows: list[list[int]]) -> Ints:
    table = np.full((len(rows), max(map(len, rows))), -1)
    for filled, row in zip(table, rows, strict=True):
        filled[: len(row)] = row
    return table

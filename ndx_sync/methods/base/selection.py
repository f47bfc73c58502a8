"""The epochs, channels and units that a method's parameters choose."""

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import AbsentError, InputError, raise_all
from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, UnitParameters
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.results.result import Result
from ndx_sync.support.names import did_you_mean


def all_epoch_names(source: Source) -> list[str]:
    """What ``epochs: all`` stands for. Epochs that analyses make are left out, or a second run would differ."""
    return sorted(name for name in source.epochs.unpooled() if len(source.epoch(name)))


def select_epochs(source: Source, parameters: EpochParameters) -> list[Epoch]:
    """The epochs that ``epochs`` names, each with its ``name`` and ``spans`` (interval, 2) in seconds."""
    names = all_epoch_names(source) if parameters.epochs == "all" else parameters.epochs
    return [source.epoch(name) for name in names] if names else [source.whole_recording]


def select_fields(source: Source, parameters: FieldParameters) -> Fields:
    """The chosen ``channels``, and the ``series`` that hold them: ``runs(epoch)`` are usable, ``read`` gives volts."""
    fields = source.fields(parameters.series)
    names = [channel.name for channel in fields.channels]
    listed = parameters.channels if isinstance(parameters.channels, list) else []
    raise_all(_unknown("channel", [*listed, *parameters.invert], names))
    rows = None
    if isinstance(parameters.channels, str):
        rows = _selected_rows(source, parameters.channels, "electrode") | reserve_leads(source, parameters)
    fields = fields.select(
        lambda channel: (
            (channel.name in listed if listed else not channel.bad_by)
            and (rows is None or channel.electrode in rows)
            and (parameters.areas is None or channel.area in parameters.areas)
        ),
        invert=parameters.invert,
        remove_mains=parameters.remove_mains,
        remove_artefacts=parameters.remove_artefacts,
    )
    if not fields.channels:
        raise InputError(
            "no channel is left to analyse",
            remedy="Widen `areas`, `channels` or `series`. One that the file marks bad must be listed in `channels`.",
        )
    return fields


def reserve_leads(source: Source, parameters: FieldParameters) -> set[int]:
    """The electrodes that stand in for their area's lead, for the units on the lead's own tetrode."""
    if not (parameters.takes_reserve_leads and isinstance(parameters.channels, str)):
        return set()
    leads = source.result(parameters.channels)
    return set(leads["electrode"][leads["is_reserve"].astype(bool)].tolist()) if "is_reserve" in leads else set()


def select_units(source: Source, parameters: UnitParameters) -> list[Unit]:
    """The chosen units, each with its ``name``, ``area``, ``row`` in the units table and sorted ``times`` (s)."""
    units = require_units(source)
    if isinstance(parameters.units, list):
        raise_all(_unknown("unit", parameters.units, [unit.name for unit in units]))
        return [unit for unit in units if unit.name in parameters.units]
    if parameters.units is None:
        return units
    rows = _selected_rows(source, parameters.units, "unit")
    if not rows:
        raise InputError(f"'{parameters.units}' selects no unit", remedy="Relax its criteria, or leave out `units`.")
    return [unit for unit in units if unit.row in rows]


def require_units(source: Source) -> list[Unit]:
    if source.unit_table is None or not source.units:
        raise AbsentError(
            "the file has no units",
            remedy="Convert the session with its sorted spikes, give the file that has them with --with, or use "
            "analyses that need none.",
        )
    return source.units


def above_nyquist(fields: Fields, frequencies: ArrayLike, place: str = "frequencies") -> list[InputError]:
    slowest = min(fields.series, key=lambda part: part.rate)
    highest = float(np.max(np.asarray(frequencies)))
    if highest < slowest.rate / 2:
        return []
    return [
        InputError(
            f"{highest:g} Hz is not below the Nyquist frequency of '{slowest.name}', {slowest.rate / 2:g} Hz",
            place=place,
            remedy=f"Ask for frequencies below {slowest.rate / 2:g} Hz.",
        )
    ]


def _unknown(what: str, asked: list[str], known: list[str]) -> list[InputError]:
    return [
        AbsentError(f"the file has no {what} '{name}'", remedy=did_you_mean(name, known))
        for name in asked
        if name not in known
    ]


def _selected_rows(source: Source, result_name: str, region: str) -> set[int]:
    result = source.result(result_name)
    if "is_selected" not in result or region not in result:
        maker = "unit_quality" if region == "unit" else "lead_choice"
        raise InputError(f"the result '{result_name}' selects no {region}s", remedy=f"Name a result of {maker}.")
    return set(result[region][result["is_selected"].astype(bool)].tolist())


def result_of_type(source: Source, name: str, type_name: str) -> Result:
    result = source.result(name)
    if result.type_name != type_name:
        raise InputError(f"the result '{name}' is a {result.type_name}", remedy=f"Name a {type_name}.")
    return result

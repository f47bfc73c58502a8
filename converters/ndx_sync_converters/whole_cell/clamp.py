"""Telling voltage clamp, in which a recorded voltage is the command and no membrane potential."""

import re

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.recording import AMPERES, VOLTS, Recording, Trace

_COMMAND = re.compile(r"cmd|command|v_?com|hold", re.IGNORECASE)
_BLOCK_SECONDS = 0.02
# From one block to the next, a living cell's potential moves by more, and an injected current by less.
_STILL_VOLTS, _STILL_AMPERES = 2e-5, 3e-13


def refuse_voltage_clamp(recording: Recording, trace: Trace, entry: WholeCellEntry) -> None:
    if entry.clamp is None and (reason := _why_voltage_clamp(recording, trace, entry)):
        raise InputError(
            f"this is a voltage-clamp recording: {reason}. In voltage clamp there is no membrane potential to store",
            remedy="Leave the file out. If the cell was in current clamp all the same, set `clamp: current`"
            + (" and its true `unit`." if trace.unit in AMPERES else "."),
        )


def _why_voltage_clamp(recording: Recording, trace: Trace, entry: WholeCellEntry) -> str | None:
    commands_voltage = any(unit in VOLTS for unit in recording.output_units[:1])
    if trace.clamp == "current":
        return None
    if trace.unit in AMPERES:
        if trace.clamp == "voltage":
            return f"the amplifier says so, and '{trace.name}' is in {trace.unit}"
        is_told = commands_voltage and entry.unit is None
        return f"its protocol commands a voltage, and '{trace.name}' is in {trace.unit}" if is_told else None
    currents = [own for own in recording.traces if own.unit in AMPERES]
    if not currents:
        return None
    is_second = recording.traces.index(currents[0]) < recording.traces.index(trace)
    if any(own.clamp == "voltage" for own in currents) and trace.clamp is None:
        return f"the amplifier says so of '{currents[0].name}', and '{trace.name}' is its command"
    if _COMMAND.search(trace.name):
        return f"'{trace.name}' is a command, and '{currents[0].name}' the cell's current"
    if commands_voltage and is_second and not set(recording.output_units) & set(AMPERES):
        return f"its protocol commands a voltage, and '{currents[0].name}' is the cell's current"
    is_still = trace.unit in VOLTS and _wander(recording, trace) * VOLTS[trace.unit] < _STILL_VOLTS
    if is_still and is_second and _wander(recording, currents[0]) * AMPERES[currents[0].unit] > _STILL_AMPERES:
        return f"'{trace.name}' is held still while '{currents[0].name}' varies"
    return None


def _wander(recording: Recording, trace: Trace) -> float:
    """The usual change between the means of blocks, which neither white noise nor a few steps make."""
    size = max(1, round(_BLOCK_SECONDS * recording.rate))
    count = min(int(recording.firsts[-1]), 1_000_000) // size
    if count < 3:
        return np.nan
    return float(np.median(np.abs(np.diff(recording.scaled(trace, 0, count * size).reshape(count, size).mean(axis=1)))))

"""Which trace of a file is the membrane potential, which the stimulus, and when the file began."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import combinations

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.whole_cell.clamp import refuse_voltage_clamp
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.readers import read_recording
from ndx_sync_converters.whole_cell.recording import AMPERES, VOLTS, Recording, Trace

_PLAUSIBLE_VOLTS = (-0.2, -0.002)
_PLAUSIBLE_AMPERES = (1e-14, 5e-8)
_ONE_SESSION = timedelta(days=2)


@dataclass(frozen=True)
class Scaled:
    """A trace, with the volts or amperes in one of its units."""

    recording: Recording
    trace: Trace
    factor: float

    def read(self, first: int, stop: int) -> Floats:
        return self.recording.scaled(self.trace, first, stop) * self.factor


@dataclass
class Cell:
    """One entry. ``start`` is its first sample on the session's clock."""

    entry: WholeCellEntry
    cell_id: str
    vm: Scaled
    stimulus: Scaled | None
    start: float = 0.0

    @property
    def recording(self) -> Recording:
        return self.vm.recording

    @property
    def spans(self) -> Floats:
        edges = self.recording.seconds(self.recording.stretches - np.array([0, 1]))
        return np.asarray(self.start + edges + np.array([0, 1 / self.recording.rate]))


def trace_named(recording: Recording, name: str) -> Trace | None:
    def key(text: str) -> str:
        return text.casefold().replace(" ", "")

    return next((trace for trace in recording.traces if key(trace.name) == key(name)), None)


def read_cell(entry: WholeCellEntry, context: Context) -> Cell:
    recording = read_recording(context.path(entry.file), entry, context.account)
    try:
        vm = _membrane_potential(recording, entry, context)
        return Cell(entry, entry.cell_id or recording.path.stem, vm, _stimulus(recording, vm.trace, entry, context))
    except InputError as error:
        raise error.located(file=recording.path) from None


def _listed(recording: Recording) -> str:
    return ", ".join(f"'{trace.name}' in {trace.unit or 'no unit'}" for trace in recording.traces)


def _required(recording: Recording, name: str) -> Trace:
    trace = trace_named(recording, name)
    if trace is None:
        raise InputError(f"it has no channel '{name}'", remedy=did_you_mean(name, [t.name for t in recording.traces]))
    return trace


def _membrane_potential(recording: Recording, entry: WholeCellEntry, context: Context) -> Scaled:
    voltages = [trace for trace in recording.traces if trace.unit in VOLTS]
    if entry.channel:
        trace = _required(recording, entry.channel)
    elif len(recording.traces) == 1 or len(voltages) == 1:
        trace = (voltages or recording.traces)[0]
    else:
        if all(trace.unit in AMPERES for trace in recording.traces[:1]) and not any(
            t.clamp == "current" for t in voltages
        ):
            refuse_voltage_clamp(recording, recording.traces[0], entry)
        raise InputError(f"it is not clear which channel is Vm: {_listed(recording)}", remedy="Set `channel`.")
    refuse_voltage_clamp(recording, trace, entry)
    unit = entry.unit or trace.unit
    if unit not in VOLTS:
        raise InputError(
            f"'{trace.name}' is in {trace.unit or 'no stated unit'}, not a voltage"
            + (": this may be a voltage-clamp recording" if unit in AMPERES else ""),
            remedy="If it is a membrane potential all the same, give its true unit: `unit: mV` or `unit: V`.",
        )
    if trace.unit and unit != trace.unit:
        context.account.corrected(recording.path.name, f"'{trace.name}' is labelled {trace.unit}, and taken as {unit}")
    if entry.scale != 1:
        context.account.corrected(recording.path.name, f"'{trace.name}' is multiplied by {entry.scale:g}")
    vm = Scaled(recording, trace, VOLTS[unit] * entry.scale)
    head = vm.read(0, min(int(recording.firsts[-1]), 1_000_000))
    level = float(np.median(head[np.isfinite(head)])) if np.isfinite(head).any() else np.nan
    if not _PLAUSIBLE_VOLTS[0] < level < _PLAUSIBLE_VOLTS[1]:
        cause = f"in {unit}, '{trace.name}' rests at {level * 1e3:.4g} mV, which is no membrane potential"
        if entry.unit is None:
            raise InputError(
                cause, remedy="Check `channel`, and state the true `unit` (mV or V), or a wrong gain's `scale`."
            )
        context.account.warn(recording.path.name, f"{cause}. Check `unit`, or correct a wrong gain with `scale`.")
    return vm


def _stimulus(recording: Recording, vm: Trace, entry: WholeCellEntry, context: Context) -> Scaled | None:
    own = recording
    if entry.stimulus_file:
        like = entry.model_copy(update={"channel": entry.stimulus, "rate": entry.rate or recording.rate})
        own = read_recording(context.path(entry.stimulus_file), like, context.account)
        if not np.array_equal(own.lengths, recording.lengths):
            raise InputError(f"{own.path.name} has another length", remedy="Give the stimulus of this recording.")
    currents = [t for t in own.traces if t is not vm and (t.unit in AMPERES or own is not recording)]
    commands = [command for command in own.commands if command.unit in AMPERES]
    currents = currents or commands
    if entry.stimulus is None and len(currents) != 1:
        if currents:
            context.account.left_out(
                own.path.name, "its current channels, as `stimulus` does not say which is the cell's"
            )
        return None
    trace = _required(replace(own, traces=own.traces + commands), entry.stimulus) if entry.stimulus else currents[0]
    unit = entry.stimulus_unit or trace.unit
    if unit not in AMPERES:
        raise InputError(f"the stimulus is not a current: {_listed(own)}", remedy="Set `stimulus_unit` (pA, nA or A).")
    stimulus = Scaled(own, trace, AMPERES[unit])
    total = int(own.firsts[-1])
    parts = [stimulus.read(first, min(first + 200_000, total)) for first in {0, total // 2, max(total - 200_000, 0)}]
    largest = float(np.abs(np.nan_to_num(np.concatenate(parts))).max())
    if largest and not _PLAUSIBLE_AMPERES[0] < largest < _PLAUSIBLE_AMPERES[1]:
        context.account.warn(
            own.path.name,
            f"in {unit}, '{trace.name}' reaches {largest * 1e9:.3g} nA, which is an impossible current for a patched "
            "cell. "
            "Check `stimulus_unit`.",
        )
    return stimulus


def place_on_one_clock(cells: Sequence[Cell], account: Account, *, own_clock: bool) -> datetime | None:
    """Set each cell's start; return the date of time zero, if the files tell it.

    Without ``own_clock`` time zero is another source's, whose clock no file date is exact enough to meet.
    """
    undated = [cell for cell in cells if cell.entry.start_time is None]
    dates = [cell.recording.began for cell in undated]
    one_file = len({cell.recording.path for cell in cells}) == 1
    if undated and not (own_clock and len(undated) == len(cells) and (one_file or None not in dates)):
        raise InputError(
            "nothing says when it began on the session's clock",
            file=undated[dates.index(None) if None in dates else 0].recording.path,
            remedy="Give every entry of `whole_cell` a `start_time`, in seconds from the start of the session.",
        )
    zero = min(filter(None, dates), default=None)
    for cell in cells:
        began = cell.recording.began
        cell.start = cell.entry.start_time or ((began - zero).total_seconds() if zero and began else 0.0)
    _refuse_overlap(cells)
    known = sorted((cell.recording.began, cell.recording.path.name) for cell in cells if cell.recording.began)
    if known and (apart := known[-1][0] - known[0][0]) > _ONE_SESSION:
        account.warn(
            f"{known[0][1]} and {known[-1][1]}",
            f"they were recorded {f'{apart.days / 365.25:.1f} years' if apart.days > 365 else f'{apart.days} days'} "
            "apart, "
            "and are put in one session, of one subject. Give each day's files a session file of their own.",
        )
    dated = [c.recording.began - timedelta(seconds=c.start) for c in cells if c.recording.began]
    return zero or next(iter(dated), None)


def _refuse_overlap(cells: Sequence[Cell]) -> None:
    for first, second in combinations(cells, 2):
        if first.cell_id == second.cell_id and spans.duration(spans.intersect(first.spans, second.spans)) > 1e-6:
            raise InputError(
                f"the cell {first.cell_id} is recorded at the same time in {first.recording.path.name}",
                file=second.recording.path,
                remedy="Give each cell its own `cell_id`, or each entry its `start_time`.",
            )


def phenotypes(cells: Sequence[Cell]) -> Mapping[str, str]:
    found: dict[str, str] = {}
    for cell in cells:
        if cell.entry.phenotype and found.setdefault(cell.cell_id, cell.entry.phenotype) != cell.entry.phenotype:
            raise InputError(f"the cell {cell.cell_id} has two phenotypes", place="whole_cell", remedy="Give it one.")
    return found

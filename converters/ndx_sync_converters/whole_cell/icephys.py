"""Patched cells as NWB's intracellular types."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from hdmf.common import VectorData
from pynwb.event import EventsTable, TimestampVectorData
from pynwb.icephys import CurrentClampSeries, CurrentClampStimulusSeries

from ndx_sync.errors import InputError
from ndx_sync.measures.action_potentials import find_in_blocks
from ndx_sync.store.writing.streams import Stream
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.whole_cell.cells import Cell, Scaled, phenotypes


def add_cells(nwbfile: Any, cells: Sequence[Cell], context: Context) -> None:
    if "Patch-clamp amplifier" in nwbfile.devices:
        raise InputError("another interface has already added cells", remedy="Give all the cells to one interface.")
    device = nwbfile.create_device(
        name="Patch-clamp amplifier", description="The amplifier of the whole-cell recordings."
    )
    given = phenotypes(cells)
    rows: list[str] = []
    for cell_id in dict.fromkeys(cell.cell_id for cell in cells):
        own = sorted((cell for cell in cells if cell.cell_id == cell_id), key=lambda cell: cell.start)
        electrode = nwbfile.create_icephys_electrode(
            name=f"electrode_{cell_id}", description="A whole-cell patch pipette.", device=device, cell_id=cell_id
        )
        for number, cell in enumerate(own, 1):
            _add_sweeps(nwbfile, cell, cell_id if number == 1 else f"{cell_id}_{number}", electrode, context)
            rows += [given.get(cell_id, "unknown")] * len(cell.recording.lengths)
        peaks = np.concatenate([_action_potentials(cell) for cell in own])
        if len(peaks):
            nwbfile.add_events_table(
                EventsTable(
                    name=f"action_potentials_{cell_id}",
                    description=f"The highest sample of each action potential of {cell_id}.",
                    columns=[
                        TimestampVectorData(name="timestamp", description="In seconds.", data=context.aligned(peaks))
                    ],
                )
            )
        _add_tags(nwbfile, cell_id, own, context)
        seconds = sum(spans.duration(cell.spans) for cell in own)
        context.account.included(f"cell {cell_id}", f"{seconds:,.1f} s of Vm with {len(peaks):,} action potentials")
    nwbfile.intracellular_recordings.add_column(
        name="phenotype", description="The cell's type, as the lab gave it.", data=rows
    )


def _add_tags(nwbfile: Any, cell_id: str, cells: Sequence[Cell], context: Context) -> None:
    tags = sorted((cell.start + time, text) for cell in cells for time, text in cell.recording.tags)
    if tags:
        times = context.aligned(np.array([time for time, _ in tags]))
        # Clampex tags the start of each new file with its whole path.
        texts = [PureWindowsPath(text).name if PureWindowsPath(text).is_absolute() else text for _, text in tags]
        columns = [
            TimestampVectorData(name="timestamp", description="In seconds.", data=times),
            VectorData(name="annotation", description="The tag's comment.", data=texts),
        ]
        description = f"The tags that were set while {cell_id} was recorded."
        nwbfile.add_events_table(EventsTable(name=f"tags_{cell_id}", description=description, columns=columns))
        context.account.included(f"tags_{cell_id}", counted(len(tags), "tag"))


def _action_potentials(cell: Cell) -> Floats:
    recording = cell.recording
    peaks = [
        find_in_blocks(
            lambda a, b: cell.vm.read(a, b) - cell.entry.junction_potential * 1e-3, first, stop, recording.rate
        )
        for first, stop in recording.stretches
    ]
    return cell.start + recording.seconds(np.concatenate(peaks))


def _add_sweeps(nwbfile: Any, cell: Cell, name: str, electrode: Any, context: Context) -> None:
    recording, junction = cell.recording, cell.entry.junction_potential
    timing: dict[str, Any] = {"rate": recording.rate, "starting_time": float(context.aligned(np.array(cell.start)))}
    if len(recording.stretches) > 1 or not context.aligned.is_shift:
        times = Stream(
            f"{name} times",
            (int(recording.firsts[-1]),),
            np.dtype("<f8"),
            lambda first, stop, _: context.aligned(cell.start + recording.seconds(np.arange(first, stop))),
        )
        timing = {"timestamps": context.streams.dataset(times)}
    corrected = f"a liquid junction potential of {junction:g} mV is subtracted through the offset"
    if junction:
        context.account.corrected(f"cell {cell.cell_id}", corrected)
    response = CurrentClampSeries(
        name=f"vm_{name}",
        description=f"Membrane potential of {cell.cell_id}, as recorded" + (f"; {corrected}." if junction else "."),
        electrode=electrode,
        **_samples(cell.vm, name, -junction * 1e-3, context),
        **timing,
    )
    nwbfile.add_acquisition(response)
    stimulus = None
    if cell.stimulus:
        is_commanded = cell.stimulus.trace in recording.commands
        context.account.included(
            f"stimulus_{name}", "the protocol's current" if is_commanded else "the recorded current"
        )
        stimulus = CurrentClampStimulusSeries(
            name=f"stimulus_{name}",
            description=f"The {'commanded' if is_commanded else 'recorded'} current into {cell.cell_id}.",
            electrode=electrode,
            **_samples(cell.stimulus, name, 0.0, context),
            **({"timestamps": response} if "timestamps" in timing else timing),
        )
        nwbfile.add_stimulus(stimulus)
    for first, count in zip(recording.firsts.tolist(), recording.lengths.tolist(), strict=False):
        parts = {"response": response} | ({"stimulus": stimulus} if stimulus else {})
        where = {
            f"{part}_{key}": value for part in parts for key, value in (("start_index", first), ("index_count", count))
        }
        nwbfile.add_intracellular_recording(electrode=electrode, **parts, **where)


def _samples(scaled: Scaled, name: str, shift: float, context: Context) -> dict[str, Any]:
    recording, trace = scaled.recording, scaled.trace
    stream = Stream(name, (int(recording.firsts[-1]),), trace.dtype, lambda a, b, _: recording.stored(trace, a, b))
    return {
        "data": context.streams.dataset(stream),
        "conversion": trace.gain * scaled.factor,
        "offset": trace.offset * scaled.factor + shift,
    }

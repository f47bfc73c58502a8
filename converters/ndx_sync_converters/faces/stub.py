"""The start of a session, for NeuroConv's trial run."""

import copy
from dataclasses import replace

import numpy as np

from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.session.sources import Sources
from ndx_sync_converters.whole_cell.cells import Scaled

_ROWS = 100
_RECORDS = 8


def stub_of(sources: Sources) -> Sources:
    """The first samples, frames and spikes of everything. Events, trials and epochs stay whole."""
    stub = copy.copy(sources)
    stub.context = replace(sources.context, stub=_ROWS)
    stub.cells = [
        replace(cell, vm=_start_of(cell.vm), stimulus=cell.stimulus and _start_of(cell.stimulus))
        for cell in sources.cells
    ]
    if sources.folder:
        folder = stub.folder = copy.copy(sources.folder)
        folder.signals, folder.auxiliary = (
            list(map(_first_records, own)) for own in (folder.signals, folder.auxiliary)
        )
        folder.trackers = [
            replace(own, clock=own.clock[:_ROWS], place=own.place[:_ROWS], angle=own.angle[:_ROWS])
            for own in folder.trackers
        ]
        stub.units = [replace(unit, clock=unit.clock[:_ROWS]) for unit in sources.units]
    return stub


def _first_records(signal: Signal) -> Signal:
    times = signal.times
    short = replace(times, rows=times.rows[:_RECORDS], counts=times.counts[:_RECORDS], starts=times.starts[:_RECORDS])
    return Signal(short, signal.channels)


def _start_of(scaled: Scaled) -> Scaled:
    recording = scaled.recording
    lengths = np.minimum(recording.lengths[:1], _RECORDS * 512)
    return replace(scaled, recording=replace(recording, starts=recording.starts[:1], lengths=lengths))

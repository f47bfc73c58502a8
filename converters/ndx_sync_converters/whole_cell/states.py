"""Behavioural states from a TTL or whisker-angle channel."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.store.task.states import meets_threshold
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync_converters.maze.rules import EpochRule
from ndx_sync_converters.whole_cell.cells import Cell, trace_named

_BLOCK = 1 << 20


def channel_states(cells: Sequence[Cell], rule: EpochRule) -> Floats:
    """When the channel meets the rule's threshold, over every file that has it."""
    name, found = rule.channel or "", []
    sources = [(cell, trace) for cell in cells if (trace := trace_named(cell.recording, name))]
    if not sources:
        known = dict.fromkeys(trace.name for cell in cells for trace in cell.recording.traces)
        raise InputError(f"no whole-cell file has a channel '{name}'", remedy=did_you_mean(name, known))
    for cell, trace in sources:
        recording = cell.recording
        width = max(3, round(rule.smoothing * recording.rate))
        for begin, end in recording.stretches:
            runs = []
            for first in range(begin, end, _BLOCK):
                low, stop = max(first - width, begin), min(first + _BLOCK, end)
                meets = meets_threshold(recording.scaled(trace, low, min(stop + width, end)), rule, width)
                runs.append(first + spans.true_runs(meets[first - low : stop - low]))
            found.append(
                cell.start + recording.seconds(np.array(begin)) + (spans.union(*runs) - begin) / recording.rate
            )
    return spans.union(*found)

"""Behavioural states from an auxiliary channel."""

from collections.abc import Sequence

import numpy as np

from ndx_sync.store.task.rules import Rule
from ndx_sync.store.task.states import meets_threshold
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import name_key
from ndx_sync_converters.neuralynx.continuous import Signal

_BLOCK = 1 << 20


def auxiliary_states(signals: Sequence[Signal], origin: int, rule: Rule, name: str, smoothing: float) -> Floats | None:
    """When the channel meets the rule's threshold, in volts; None if there is no such channel."""
    found = None
    for signal in signals:
        for column in (at for at, own in enumerate(signal.names) if name_key(own) == name_key(name)):
            times, scale = signal.times, signal.channels[column].scale or 1.0
            width, found = max(3, round(smoothing * times.rate)), found or []
            for begin, end in times.stretches.tolist():
                runs = []
                for first in range(begin, end, _BLOCK):
                    low, stop = max(first - width, begin), min(first + _BLOCK, end)
                    meets = meets_threshold(
                        signal.read(low, min(stop + width, end), [column])[:, 0] * scale, rule, width
                    )
                    runs.append(first + spans.true_runs(meets[first - low : stop - low]))
                edges = spans.union(*runs).astype(np.int64) - np.array([0, 1])
                found.append(times.seconds(edges, origin) + np.array([0, 1 / times.rate]))
    return None if found is None else spans.union(*found)

"""Which channels went into a sorted binary file, and in which order."""

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean, name_key
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.options import SortedBinary
from ndx_sync_converters.sorters.binary_clock import SAME_RATE, SORTED_KEY
from ndx_sync_converters.sorters.sorting import BinarySorting


def sorted_channels(
    sorting: BinarySorting, entry: SortedBinary, folder: Folder, layout: Layout
) -> tuple[list[str] | None, Signal | None]:
    """The binary file's channels in order, where that is known, and the signal that they lie in."""
    rate = entry.sampling_rate or sorting.rate
    fitting = [signal for signal in folder.signals if rate and abs(signal.times.rate / rate - 1) < SAME_RATE]
    fitting = fitting or [signal for signal in folder.signals if signal.is_wideband]
    known = {name_key(name): name for signal in fitting for name in signal.names}
    if entry.tetrode and not entry.channels:
        group = layout.group_named(entry.tetrode)
        fitting = [s for s in fitting if any(layout.groups[name] == group for name in s.names)] or fitting
    for name in entry.channels or ():
        if name_key(name) not in known:
            cause = f"no channel '{name}' has the sorting's rate"
            raise InputError(cause, place="neuralynx.units.sorted", remedy=did_you_mean(name, known.values()))
    channels = [known[name_key(name)] for name in entry.channels] if entry.channels else _by_ids(sorting, fitting)
    fitting = [signal for signal in fitting if channels is None or set(channels) & set(signal.names)]
    if not fitting:
        return None, None
    _require_same_times(fitting)
    available = [name for name in folder.channel_names if name_key(name) in known]
    has_columns = any(train.channel is not None for train in sorting.trains) and not entry.tetrode
    if channels is None and has_columns and sorting.channel_ids is None and sorting.n_channels == len(available):
        folder.account.warn(
            sorting.name,
            f"its binary file is taken to hold {available[0]} to {available[-1]} in that order, which decides each "
            f"unit's tetrode. Confirm it with `channels` under {SORTED_KEY}.",
        )
        channels = available
    if channels and has_columns and sorting.n_channels not in (None, len(channels)):
        has_lost = (sorting.n_channels or 0) < len(channels)
        why = ", as Kilosort drops dead channels and numbers the rest anew" * (has_lost and sorting.is_renumbered)
        then = "So they do not tell a unit's tetrode." if has_lost else "Those are taken to be its first."
        folder.account.warn(
            sorting.name, f"it has {sorting.n_channels} channels, and {len(channels)} are listed{why}. {then}"
        )
        channels = None if has_lost else channels
    return channels, fitting[0]


def _by_ids(sorting: BinarySorting, signals: list[Signal]) -> list[str] | None:
    """SpikeInterface knows a Neuralynx channel by its name or by its hardware input, and orders the files as text."""
    channels = [channel for signal in signals for channel in signal.channels]
    inputs = {name_key(channel.files[0].header.text("ADChannel") or ""): channel.name for channel in channels}
    for known in ({name_key(c.name): c.name for c in channels}, inputs if len(inputs) == len(channels) else {}):
        if sorting.channel_ids and all(name_key(name) in known for name in sorting.channel_ids):
            return [known[name_key(name)] for name in sorting.channel_ids]
    return None


def _require_same_times(signals: list[Signal]) -> None:
    first = signals[0].times
    ends = np.array([0, first.n_samples - 1])
    for other in (signal.times for signal in signals[1:]):
        if other.n_samples != first.n_samples or np.abs(other.seconds(ends, 0) - first.seconds(ends, 0)).max() > 1e-4:
            raise InputError(
                "the channels that may have been sorted do not share their sample times",
                remedy=f"Under {SORTED_KEY}, list as `channels` those that went into the binary file, if they share "
                "theirs.",
            )

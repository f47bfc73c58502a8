"""From sample indices of a sorted binary file, which knows nothing of pauses, to the acquisition clock."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.names import did_you_mean, name_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.continuous import Signal
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.options import SortedBinary
from ndx_sync_converters.neuralynx.records import SAMPLES_PER_RECORD
from ndx_sync_converters.sorters.binary_formats import (
    BinarySorting,
    Train,
    from_spikeinterface,
    is_binary_sorting,
    read_binary_sorting,
)
from ndx_sync_converters.sorters.cluster import Cluster

_KEY = "`neuralynx.units.sorted`"


def read_binaries(folder: Folder, layout: Layout, context: Context, sorting: Any = None) -> list[Cluster]:
    """Those that the session file lists, or else those in the folder. An entry without a path is for ``sorting``."""
    listed = folder.options.units.sorted or []
    entries = [(context.path(entry.path), entry) for entry in listed if entry.path]
    general = next((entry for entry in listed if not entry.path), SortedBinary())
    if sorting is not None:
        return _place(from_spikeinterface(sorting), general, folder, layout)
    if not entries:
        entries = [(path, general) for path in (folder.path, *folder.paths) if is_binary_sorting(path)]
    clusters = []
    for path, entry in entries:
        found = read_binary_sorting(path)
        for file in found.files:
            context.account.source(file, f"{path.name}/{file.name}" if path.is_dir() and path != folder.path else None)
        try:
            clusters += _place(found, entry, folder, layout)
        except InputError as error:
            raise error.located(file=path) from None
    return clusters


def _place(sorting: BinarySorting, entry: SortedBinary, folder: Folder, layout: Layout) -> list[Cluster]:
    rate = entry.sampling_rate or sorting.rate
    channels, signal = _sorted_channels(sorting, entry, rate, folder, layout)
    if signal is not None and entry.start_time is None:
        rate, to_clock = signal.times.rate, _through_records(sorting, entry, signal, folder)
    elif rate is None or (entry.start_time is None and folder.extent):
        raise InputError(
            "no continuous channel at the sorting's rate says when its samples were taken",
            remedy=f"Add the sorted .ncs files. If the recording had no pause, set `sampling_rate` and `start_time` "
            f"(seconds on the acquisition clock) under {_KEY}.",
        )
    else:
        period, start = 1e6 / rate, (entry.start_time or 0.0) * 1e6

        def to_clock(samples: Ints) -> Floats:
            return start + samples * period

    clusters = []
    for train in sorting.trains:
        tetrode = _tetrode_of(train, sorting, entry, channels, layout)
        if train.label == "noise":
            folder.account.left_out(f"{tetrode}_{train.number}", "labelled as noise")
        else:
            clock = np.sort(to_clock(train.samples))
            clusters.append(Cluster(tetrode, train.number, clock, sorting.sorter, 1 / rate, train.label))
    return clusters


def _sorted_channels(
    sorting: BinarySorting, entry: SortedBinary, rate: float | None, folder: Folder, layout: Layout
) -> tuple[list[str] | None, Signal | None]:
    """The binary file's channels in order, where that is known, and the signal that they lie in."""
    fitting = [s for s in folder.signals if (abs(s.times.rate / rate - 1) < 0.01 if rate else s.is_wideband)]
    known = {name_key(name): name for signal in fitting for name in signal.names}
    if entry.tetrode and not entry.channels:
        group = layout.group_named(entry.tetrode)
        fitting = [s for s in fitting if any(layout.groups[name] == group for name in s.names)] or fitting
    for name in entry.channels or ():
        if name_key(name) not in known:
            cause = f"no channel '{name}' has the sorting's rate"
            raise InputError(cause, place="neuralynx.units.sorted", remedy=did_you_mean(name, known.values()))
    channels = [known[name_key(name)] for name in entry.channels] if entry.channels else None
    fitting = [signal for signal in fitting if channels is None or set(channels) & set(signal.names)]
    if not fitting:
        return None, None
    ends = np.array([0, fitting[0].times.n_samples - 1])
    if any(
        other.times.n_samples != fitting[0].times.n_samples
        or np.abs(other.times.seconds(ends, 0) - fitting[0].times.seconds(ends, 0)).max() > 1e-4
        for other in fitting[1:]
    ):
        raise InputError(
            "the channels that may have been sorted do not share their sample times",
            remedy=f"Under {_KEY}, list as `channels` those that went into the binary file, if they share theirs.",
        )
    available = [name for name in folder.channel_names if name_key(name) in known]
    if channels is None and not entry.tetrode and sorting.n_channels == len(available):
        folder.account.warn(
            sorting.name,
            f"its binary file is taken to hold {available[0]} to {available[-1]} in that order, which decides each "
            f"unit's tetrode. Confirm it with `channels` under {_KEY}.",
        )
        channels = available
    return channels, fitting[0]


def _through_records(
    sorting: BinarySorting, entry: SortedBinary, signal: Signal, folder: Folder
) -> Callable[[Ints], Floats]:
    times = signal.times
    lengths = {
        "valid": times.n_samples,
        "whole_records": (int(times.rows.max()) + 1) * SAMPLES_PER_RECORD,
        "gaps_filled": round((times.starts[-1] - times.starts[0]) / times.period) + int(times.counts[-1]),
    }
    by_size = [name for name, length in lengths.items() if abs(length - (sorting.n_samples or -9)) <= 1]
    assembly = entry.samples or [*by_size, "valid"][0]
    if not entry.samples and not by_size and len(times.stretches) + np.count_nonzero(times.counts[:-1] < 512) > 1:
        folder.account.warn(
            sorting.name,
            "the recording has gaps or short records, and the binary file is taken to hold its valid samples end to "
            f"end. Confirm or change that with `samples` under {_KEY}.",
        )
    limits = [
        int(end) for train in sorting.trains if len(train.samples) for end in (train.samples.min(), train.samples.max())
    ]
    if min(limits, default=0) < 0 or max(limits, default=0) >= lengths[assembly]:
        raise InputError(
            f"it has a spike at sample {max(limits):,}, and the recording has {lengths[assembly]:,}",
            remedy=f"Check that it is this session's, and set `samples` under {_KEY} to how its binary file was made.",
        )

    def to_clock(samples: Ints) -> Floats:
        if assembly == "gaps_filled":
            return np.asarray(times.base + times.starts[0] + samples * times.period)
        if assembly == "whole_records":
            order = np.argsort(times.rows)
            found = np.searchsorted(times.rows[order], samples // SAMPLES_PER_RECORD, side="right") - 1
            record = order[np.maximum(found, 0)]
            samples = times.firsts[record] + np.minimum(samples % SAMPLES_PER_RECORD, times.counts[record] - 1)
        return times.base + times.seconds(samples, times.base) * 1e6

    return to_clock


def _tetrode_of(
    train: Train, sorting: BinarySorting, entry: SortedBinary, channels: list[str] | None, layout: Layout
) -> str:
    if entry.tetrode:
        return entry.tetrode if len({t.group for t in sorting.trains}) == 1 else f"{entry.tetrode}-{train.group}"
    if channels and train.channel is not None:
        if not 0 <= train.channel < len(channels):
            cause = f"a unit lies on channel {train.channel} of the binary file, which has {len(channels)}"
            raise InputError(cause, remedy=f"List all of its `channels`, in order, under {_KEY}.")
        return layout.groups[channels[train.channel]]
    if train.group and not train.group.isdigit():
        return train.group
    return sorting.name if train.group is None else f"{sorting.name}-{train.group}"

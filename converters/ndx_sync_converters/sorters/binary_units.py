"""The units of sorters that count samples, on the acquisition clock and on their tetrodes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.options import SortedBinary
from ndx_sync_converters.sorters.binary_channels import sorted_channels
from ndx_sync_converters.sorters.binary_clock import SORTED_KEY, BinaryClock
from ndx_sync_converters.sorters.binary_formats import find_sortings, is_sorting, read_binary_sorting
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.sorters.mclust import mclust_files
from ndx_sync_converters.sorters.sorting import BinarySorting, Train
from ndx_sync_converters.sorters.spikeinterface_files import from_spikeinterface


def read_binaries(folder: Folder, layout: Layout, context: Context, sorting: Any = None) -> list[Cluster]:
    """Those that the session file lists, or else those in the folder. An entry without a path is for ``sorting``."""
    listed = folder.options.units.sorted or []
    general = next((entry for entry in listed if not entry.path), SortedBinary())
    if sorting is not None:
        return _place(from_spikeinterface(sorting), None, general, folder, layout)
    clusters: list[Cluster] = []
    for entry in (entry for entry in listed if entry.path):
        given = context.path(entry.path)
        paths = list(find_sortings([given])) if given.exists() else []
        if not paths and not mclust_files(given):
            remedy = "Give a Phy folder, a .kwik, .res, .mda or .t file, or a sorting that SpikeInterface saved."
            raise InputError("this holds no sorting", file=given, remedy=remedy)
        clusters += [unit for path in paths for unit in _read(path, entry, folder, layout)]
    if any(entry.path for entry in listed):
        return clusters
    for path in dict.fromkeys([*filter(is_sorting, folder.roots), *find_sortings(folder.paths)]):
        try:
            clusters += _read(path, general, folder, layout)
        except InputError as error:
            if path in (*folder.roots, *folder.paths) and path.suffix.lower() not in (".mda", ".npz", ".res"):
                raise
            # An old attempt in some subfolder should not stop the session.
            folder.account.warn(folder.label(path), f"this sorting is left out, as {error.cause}. {error.remedy}")
    return clusters


def _read(path: Path, entry: SortedBinary, folder: Folder, layout: Layout) -> list[Cluster]:
    found = read_binary_sorting(path)
    try:
        clusters = _place(found, path, entry, folder, layout)
    except InputError as error:
        raise error.located(file=path) from None
    for file in found.files:
        folder.account.source(file, folder.label(file, within=path if path.is_dir() else None))
    return clusters


def _place(
    sorting: BinarySorting, path: Path | None, entry: SortedBinary, folder: Folder, layout: Layout
) -> list[Cluster]:
    channels, signal = sorted_channels(sorting, entry, folder, layout)
    rate, observed = entry.sampling_rate or sorting.rate, None
    if signal is not None and entry.start_time is None:
        clock = BinaryClock(sorting, entry, signal, folder, folder.index_of(path) if path else None)
        clocks, resolution, observed = [clock.of(train) for train in sorting.trains], clock.resolution, clock.observed
    elif rate is None or (entry.start_time is None and folder.extent):
        raise InputError(
            "no continuous channel at the sorting's rate says when its samples were taken",
            remedy=f"Add the sorted .ncs files. If the recording had no pause, set `sampling_rate` and `start_time` "
            f"(seconds on the acquisition clock) under {SORTED_KEY}.",
        )
    elif sorting.n_segments > 1:
        cause = f"it is of {sorting.n_segments} recordings, and nothing says when each began"
        raise InputError(cause, remedy="Add the sorted .ncs files, and leave out `start_time`.")
    else:
        start, resolution = (entry.start_time or 0.0) * 1e6, 1 / rate
        clocks = [start + train.samples[train.samples >= 0] * (1e6 / rate) for train in sorting.trains]
        if sorting.n_samples and signal is not None:
            observed = start + np.array([[0, sorting.n_samples * 1e6 / rate]])
        if early := sum(int((train.samples < 0).sum()) for train in sorting.trains):
            folder.account.left_out(sorting.name, f"{counted(early, 'spike')} beyond the recording's ends")
    origin, clusters = sorting.name if path is None else folder.label(path), []
    for train, times in zip(sorting.trains, clocks, strict=True):
        tetrode, is_placed = _tetrode_of(train, sorting, entry, channels, layout)
        if train.label == "noise":
            folder.account.left_out(f"{tetrode}_{train.number}", "labelled as noise")
            continue
        own = Cluster(tetrode, train.number, np.sort(times), sorting.sorter, resolution, train.label)
        clusters.append(replace(own, origin=origin, is_binary=True, is_placed=is_placed, observed=observed))
    return clusters


def _tetrode_of(
    train: Train, sorting: BinarySorting, entry: SortedBinary, channels: list[str] | None, layout: Layout
) -> tuple[str, bool]:
    """Its name, and whether that is a tetrode's or only the sorting's."""
    if entry.tetrode:
        is_alone = len({t.group for t in sorting.trains}) == 1
        return entry.tetrode if is_alone else f"{entry.tetrode}-{train.group}", is_alone
    if channels and train.channel is not None:
        if not 0 <= train.channel < len(channels):
            cause = f"a unit lies on channel {train.channel} of the binary file, which has {len(channels)}"
            raise InputError(cause, remedy=f"List all of its `channels`, in order, under {SORTED_KEY}.")
        return layout.groups[channels[train.channel]], True
    if channels and len(groups := {layout.groups[name] for name in channels}) == 1:
        return groups.pop(), True
    if train.group and not train.group.isdigit():
        return train.group, True
    return sorting.name if train.group is None else f"{sorting.name}-{train.group}", False

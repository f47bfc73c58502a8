"""MountainSort's firings, and sortings that SpikeInterface holds or has saved.

Its ``load`` would import whatever class a file names, and unpickle the units' properties. So each kind is opened by its
own class, or as plain arrays.
"""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.support.text import read_text
from ndx_sync_converters.sorters.sorting import BinarySorting, Train, load_array

FOLDER_MARK = "numpysorting_info.json"
_ATTRIBUTES = ("recording_attributes.json", "recording_info/recording_attributes.json")


def from_spikeinterface(sorting: Any, name: str = "sorting", sorter: str = "SpikeInterface") -> BinarySorting:
    """The unit properties 'group' (a tetrode's name) and 'quality' are used where they are set."""
    groups, labels = sorting.get_property("group"), sorting.get_property("quality")
    segments, trains = range(sorting.get_num_segments()), []
    for row, unit in enumerate(sorting.unit_ids):
        parts = [sorting.get_unit_spike_train(unit, segment_index=index).astype(np.int64) for index in segments]
        trains.append(
            Train(
                str(unit),
                np.concatenate(parts),
                "unlabelled" if labels is None else str(labels[row]),
                group=None if groups is None else str(groups[row]),
                segments=np.repeat(segments, [len(part) for part in parts]) if len(parts) > 1 else None,
            )
        )
    found = BinarySorting(sorter, name, trains, float(sorting.sampling_frequency), n_segments=len(segments))
    if not sorting.has_recording():
        return found
    return replace(found, n_samples=sum(sorting.get_num_samples(index) for index in segments))


def read_saved(path: Path) -> BinarySorting:
    from spikeinterface.core import NpzSortingExtractor, NumpySorting

    if path.is_file():
        return replace(from_spikeinterface(NpzSortingExtractor(path), path.stem), files=[path])
    files = [path / FOLDER_MARK, path / "spikes.npy"]
    about = json.loads(read_text(files[0], max_bytes=10_000_000))
    sorting = NumpySorting(np.array(load_array(files[1])), about["sampling_frequency"], about["unit_ids"])
    for key in ("group", "quality"):
        with suppress(OSError, ValueError):
            sorting.set_property(key, np.array(load_array(path / f"properties/{key}.npy")))
            files.append(path / f"properties/{key}.npy")
    found = from_spikeinterface(sorting, path.name)
    return replace(found, files=files, n_segments=max(found.n_segments, about.get("num_segments", 1)))


def read_mountainsort(path: Path) -> BinarySorting:
    """The file has no rate. Its channels count from 1, and are 0 where they are unknown."""
    from spikeinterface.extractors import read_mda_sorting

    sorting = read_mda_sorting(path, sampling_frequency=1.0)
    found = from_spikeinterface(sorting, path.stem, "MountainSort")
    channels = [int(channel) - 1 if channel >= 1 else None for channel in sorting.get_property("max_channel")]
    beside = [file for folder in (path.parent, path.parent.parent) if (file := folder / "params.json").is_file()][:1]
    rate = json.loads(read_text(beside[0], max_bytes=100_000)).get("samplerate") if beside else None
    trains = [replace(train, channel=channel) for train, channel in zip(found.trains, channels, strict=True)]
    return replace(found, trains=trains, rate=rate and float(rate), files=[path, *beside])


def with_its_recording(sorting: BinarySorting, path: Path) -> BinarySorting:
    """``run_sorter`` and a SortingAnalyzer say, a folder or two up, which channels and samples were sorted."""
    for folder in list(path.parents)[: 2 if path.parent.name == "sorter_output" else 1]:
        for file in (file for name in _ATTRIBUTES if (file := folder / name).is_file()):
            about = json.loads(read_text(file, max_bytes=10_000_000))
            return replace(
                sorting,
                name=folder.name,
                files=[*sorting.files, file],
                channel_ids=sorting.channel_ids or [str(name) for name in about["channel_ids"]],
                n_samples=sum(about["num_samples"]),
            )
    return sorting

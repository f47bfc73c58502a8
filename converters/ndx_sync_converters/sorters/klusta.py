"""Klusta's .kwik files, and the .res and .clu files of Klusters."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import h5py
import numpy as np

from ndx_sync.support.names import natural_key
from ndx_sync.support.text import read_text
from ndx_sync_converters.sorters.labelled_spikes import read_integers
from ndx_sync_converters.sorters.sorting import (
    BinarySorting,
    Train,
    literal_settings,
    members,
    require_same_length,
    stated_rate,
)

RES_NAME = re.compile(r"(?P<stem>.+)\.(?:res\.(?P<after>\d+)|(?P<before>\d+)\.res)", re.IGNORECASE)
_LABELS = {0: "noise", 1: "mua", 2: "good", 3: "unsorted"}


def read_kwik(path: Path) -> BinarySorting:
    prm = path.with_suffix(".prm")
    settings = literal_settings(prm) if prm.exists() else {}
    with h5py.File(path, "r") as file:
        if "application_data/spikedetekt" in file:
            settings = dict(file["application_data/spikedetekt"].attrs) | settings
        # Klusta writes no spikes for a group in which it found none.
        groups = {name: group for name, group in file["channel_groups"].items() if "spikes/time_samples" in group}
        trains = [train for name, group in groups.items() for train in _trains(path, name, group)]
        recordings = sorted(file.get("recordings", {}).items(), key=lambda item: natural_key(item[0]))
        stated = [own.attrs.get("start_sample") for _, own in recordings]
    starts = np.array([start for start in stated if isinstance(start, np.integer | np.floating)], dtype=np.int64)
    used = [int(train.segments.max()) + 1 for train in trains if train.segments is not None]
    count = max(1, len(recordings), *used)
    return BinarySorting(
        "Klusta",
        path.stem,
        trains,
        stated_rate(settings),
        [path, prm] if prm.exists() else [path],
        settings.get("n_channels"),
        n_segments=count,
        segment_starts=starts if len(starts) == count > 1 and np.all(np.diff(starts) > 0) else None,
    )


def _trains(path: Path, name: str, group: Any) -> Iterator[Train]:
    samples, numbers = group["spikes/time_samples"][:].astype(np.int64), group["spikes/clusters/main"][:]
    require_same_length(path, samples, numbers)
    recordings = group["spikes/recording"][:].astype(np.int64) if "spikes/recording" in group else None
    channels = group.attrs.get("channel_order", [])
    for number, rows in members(numbers).items():
        cluster = group.get(f"clusters/main/{number}")
        code = None if cluster is None else cluster.attrs.get("cluster_group")
        label = "unlabelled" if code is None else _LABELS.get(int(code), "unlabelled")
        segments = None if recordings is None else recordings[rows]
        yield Train(str(number), samples[rows], label, int(channels[0]) if len(channels) else None, name, segments)


def read_klusters(path: Path) -> BinarySorting:
    match = RES_NAME.fullmatch(path.name)
    assert match is not None
    stem, group = match["stem"], match["after"] or match["before"]
    clu = path.with_name(f"{stem}.clu.{group}" if match["after"] else f"{stem}.{group}.clu")
    samples, numbers = read_integers(path), read_integers(clu)[1:]
    require_same_length(clu, samples, numbers)
    described = path.with_name(f"{stem}.xml")
    rate, n_channels, channel = _parameters(described, int(group)) if described.exists() else (None, None, None)
    trains = [
        Train(str(number), samples[rows], _LABELS[number] if number in (0, 1) else "unlabelled", channel, group)
        for number, rows in members(numbers).items()
    ]
    return BinarySorting("KlustaKwik", stem, trains, rate, [path, clu, *[described] * described.exists()], n_channels)


def _parameters(path: Path, group: int) -> tuple[float | None, int | None, int | None]:
    """The rate, the number of channels, and the first channel of a group, which count from 1."""
    try:
        root = ElementTree.fromstring(read_text(path, max_bytes=1_000_000))
    except ElementTree.ParseError:
        return None, None, None
    rate, count = (root.findtext(f"acquisitionSystem/{name}") for name in ("samplingRate", "nChannels"))
    channel = root.findtext(f"spikeDetection/channelGroups/group[{group}]/channels/channel") if group else None
    return float(rate) if rate else None, int(count) if count else None, int(channel) if channel else None

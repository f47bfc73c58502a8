"""Units given as one label for each record of a spike file: Cheetah's cell numbers and KlustaKwik's .clu files."""

import re
from pathlib import Path

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Ints, narrowed
from ndx_sync.support.text import read_text
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.spike_files import SpikeSource
from ndx_sync_converters.sorters.cluster import Cluster

_MOST_CELLS = 1000
_MAX_TEXT_BYTES = 1 << 30


def read_cell_numbers(folder: Folder) -> list[Cluster]:
    """Cell 0 is unsorted."""
    return [unit for source in folder.spike_sources for unit in _clusters(source, source.cells, 1, "cell numbers")]


def read_klustakwik(folder: Folder) -> list[Cluster]:
    """Clusters 0 and 1 are noise."""
    clusters: list[Cluster] = []
    for path in folder.paths:
        match = re.fullmatch(r"(.+)\.clu\.(\d+)", path.name, re.IGNORECASE)
        if not match or path.with_name(f"{match[1]}.res.{match[2]}").exists():
            continue
        source = folder.spike_source_for(match[1], match[1])
        if source is None:
            raise InputError(
                "it holds labels but no times, and no spike file or .res file has its name",
                file=path,
                remedy=f"Put {match[1]}.ntt beside it, or list it under `neuralynx.exclude`.",
            )
        labels = read_integers(path)[1:]
        owner = next(
            (at for at, file in enumerate(source.files) if file.path.stem.casefold() == match[1].casefold()), 0
        )
        if len(labels) != source.files[owner].count or any(unit.source is source for unit in clusters):
            raise InputError(
                f"it has {len(labels):,} labels for the {source.files[owner].count:,} spikes of "
                f"{source.files[owner].path.name}, or is one of several sortings of {source.name}",
                file=path,
                remedy="Keep the one .clu file that labels every spike, and list the others under `neuralynx.exclude`.",
            )
        folder.account.source(path)
        own = np.where(source.owner == owner, labels.take(source.record, mode="clip"), 0)
        if noise := np.count_nonzero(own < 2):
            folder.account.left_out(path.name, f"{noise:,} spikes in no cluster, or in the noise clusters 0 and 1")
        clusters += _clusters(source, own, 2, "KlustaKwik")
    return clusters


def read_integers(path: Path) -> Ints:
    words = read_text(path, max_bytes=_MAX_TEXT_BYTES).split()
    try:
        return np.array(words, dtype=object).astype(np.int64)
    except (ValueError, OverflowError):
        line = next(at for at, word in enumerate(words, 1) if not re.fullmatch(r"-?\d{1,18}", word, re.ASCII))
        raise InputError(
            f"'{words[line - 1][:30]}' is not a whole number",
            file=path,
            place=f"line {line}",
            remedy="Restore the file.",
        ) from None


def _clusters(source: SpikeSource, labels: Ints, lowest: int, sorter: str) -> list[Cluster]:
    numbers = np.unique(labels[labels >= lowest])
    if len(numbers) > _MOST_CELLS:
        raise InputError(
            f"it has {len(numbers):,} cells, which no sorter makes",
            file=source.files[0].path,
            remedy="Restore the file, or list it under `neuralynx.exclude`.",
        )
    members = {number: narrowed(np.flatnonzero(labels == number)) for number in numbers}
    resolution = 1 / source.rate if source.rate else 1e-6
    return [
        Cluster(
            source.name, str(number), source.clock[rows].astype(float), sorter, resolution, source=source, rows=rows
        )
        for number, rows in members.items()
    ]

"""Units given as one label for each record of a spike file: Cheetah's cell numbers and KlustaKwik's .clu files."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Bools, Ints, narrowed
from ndx_sync.support.text import read_text
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.spike_files import SpikeSource
from ndx_sync_converters.sorters.cluster import Cluster, tetrode_names

_MOST_CELLS = 1000
_MAX_TEXT_BYTES = 1 << 30


def read_cell_numbers(folder: Folder) -> list[Cluster]:
    """Cell 0 is unsorted."""
    return [
        unit
        for source in folder.spike_sources
        for index, own in _by_folder(source, folder).items()
        for unit in _clusters(
            source, np.where(own, source.cells, 0), 1, "cell numbers", source.files[0].path.name, index
        )
    ]


def read_klustakwik(folder: Folder, is_sorted: Callable[[str], bool]) -> list[Cluster]:
    """Clusters 0 and 1 are noise. The file of a tetrode that ``is_sorted`` already need not be usable."""
    clusters: list[Cluster] = []
    for path in folder.paths:
        match = re.fullmatch(r"(.+)\.clu\.(\d+)", path.name, re.IGNORECASE)
        if not match or path.with_name(f"{match[1]}.res.{match[2]}").exists():
            continue
        source = folder.spike_source_for(match[1], match[1])
        if is_sorted(source.name if source else tetrode_names([match[1]])[match[1]]):
            folder.account.left_out(
                folder.label(path), "its tetrode has a curated sorting; see `neuralynx.units.source`"
            )
        elif source is None:
            raise InputError(
                "it holds labels but no times, and no spike file or .res file has its name",
                file=path,
                remedy=f"Put {match[1]}.ntt beside it, or list it under `neuralynx.exclude`.",
            )
        else:
            clusters += _labelled(path, match[1], source, folder, clusters)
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


def _clusters(
    source: SpikeSource, labels: Ints, lowest: int, sorter: str, origin: str, folder: int | None
) -> list[Cluster]:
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
            source.name,
            str(number),
            source.clock[rows].astype(float),
            sorter,
            resolution,
            source=source,
            rows=rows,
            origin=origin,
            folder=folder,
        )
        for number, rows in members.items()
    ]


def _labelled(path: Path, stem: str, source: SpikeSource, folder: Folder, earlier: list[Cluster]) -> list[Cluster]:
    labels, index = read_integers(path)[1:], folder.index_of(path)
    likeness = [
        (file.path.parent == path.parent, file.path.stem.casefold() == stem.casefold()) for file in source.files
    ]
    owner = likeness.index(max(likeness))
    if len(labels) != source.files[owner].count or any(u.source is source and u.folder == index for u in earlier):
        raise InputError(
            f"it has {len(labels):,} labels for the {source.files[owner].count:,} spikes of "
            f"{source.files[owner].path.name}, or is one of several sortings of {source.name}",
            file=path,
            remedy="Keep the one .clu file that labels every spike, and list the others under `neuralynx.exclude`.",
        )
    folder.account.source(path, folder.label(path))
    own = np.where(source.owner == owner, labels.take(source.record, mode="clip"), 0)
    if noise := np.count_nonzero((own < 2) & _by_folder(source, folder)[index]):
        folder.account.left_out(folder.label(path), f"{noise:,} spikes in no cluster, or in the noise clusters 0 and 1")
    return _clusters(source, own, 2, "KlustaKwik", folder.label(path), index)


def _by_folder(source: SpikeSource, folder: Folder) -> dict[int | None, Bools]:
    indices = [folder.index_of(file.path) for file in source.files]
    return {own: np.array([index == own for index in indices])[source.owner] for own in dict.fromkeys(indices)}

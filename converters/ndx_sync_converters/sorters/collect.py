"""Every unit of a session: each tetrode from one sorting only, and each cell once."""

from collections import Counter
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import name_key, natural_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.sorters.binary_units import read_binaries
from ndx_sync_converters.sorters.checking import check_sortings, place_by_signal
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.sorters.evidence import Evidence
from ndx_sync_converters.sorters.labelled_spikes import read_cell_numbers, read_klustakwik
from ndx_sync_converters.sorters.mclust import read_mclust
from ndx_sync_converters.sorters.twins import without_twins


def collect_units(folder: Folder, layout: Layout, context: Context, sorting: Any = None) -> list[Cluster]:
    """A curated sorting outranks an automatic one. Two of one tetrode would hold the same spikes twice."""
    units: list[Cluster] = []
    evidence = Evidence(folder, layout)

    def is_sorted(tetrode: str) -> bool:
        return any(name_key(unit.tetrode) == name_key(tetrode) for unit in units) and len(folder.roots) == 1

    readers = {
        "mclust": lambda: read_mclust(folder, context),
        "binary": lambda: place_by_signal(read_binaries(folder, layout, context, sorting), evidence, context.account),
        "klustakwik": lambda: read_klustakwik(folder, is_sorted),
        "cell_numbers": lambda: read_cell_numbers(folder),
    }
    only = "binary" if sorting is not None else folder.options.units.source
    for kind in [only] if only else readers:
        by_sorting: dict[str, list[Cluster]] = {}
        for cluster in readers[kind]():
            by_sorting.setdefault(cluster.origin if cluster.is_binary else "", []).append(cluster)
        for clusters in by_sorting.values():
            units += _not_outranked(clusters, units, folder)
    units = _across_folders(without_twins(units, context.account), folder)
    for name, count in Counter(unit.name for unit in units).items():
        if count > 1:
            raise InputError(
                f"{count} sortings have a unit {name}",
                file=folder.path,
                remedy="List the sortings to convert under `neuralynx.units.sorted`, each with its own `tetrode`.",
            )
    units.sort(key=lambda unit: natural_key(unit.name))
    for unit in units:
        layout.group_named(unit.tetrode)
    check_sortings(units, evidence, folder)
    return units


def _not_outranked(clusters: list[Cluster], earlier: list[Cluster], folder: Folder) -> list[Cluster]:
    """Sortings of one tetrode that the session file lists, or that are of other times, stand side by side."""
    is_listed, kept = any(entry.path for entry in folder.options.units.sorted or ()), []
    for cluster in clusters:
        rivals = (unit for unit in earlier if name_key(unit.tetrode) == name_key(cluster.tetrode))
        rivals = (unit for unit in rivals if not (is_listed and unit.is_binary and cluster.is_binary))
        if not len(cluster.clock):
            folder.account.left_out(cluster.name, "it has no spike")
        elif rival := next((unit for unit in rivals if _share_time(unit, cluster, folder)), None):
            ours, theirs = (own.origin if cluster.sorter == rival.sorter else own.sorter for own in (cluster, rival))
            folder.account.left_out(
                rival.tetrode, f"its sorting by {ours}, for that by {theirs}; see `neuralynx.units.source`"
            )
        else:
            kept.append(cluster)
    return kept


def _folders_of(unit: Cluster, folder: Folder) -> Floats:
    """The spans of the clock of those folders in which it has a spike."""
    return folder.extents[
        [own for own, (a, b) in enumerate(folder.extents) if np.any((unit.clock >= a) & (unit.clock <= b))]
    ]


def _share_time(first: Cluster, second: Cluster, folder: Folder) -> bool:
    return len(folder.roots) == 1 or bool(len(spans.intersect(_folders_of(first, folder), _folders_of(second, folder))))


def _across_folders(units: list[Cluster], folder: Folder) -> list[Cluster]:
    """A unit was sought only in the folders in which its sorting has spikes."""
    if len(folder.roots) == 1:
        return units
    sought: dict[tuple[str, int | None], Floats] = {}
    keys = [(unit.origin if unit.is_binary else f"{unit.sorter} {unit.tetrode}", unit.folder) for unit in units]
    for key, unit in zip(keys, units, strict=True):
        sought[key] = spans.union(sought.get(key, []), _folders_of(unit, folder))
    by_name: dict[str, list[Cluster]] = {}
    for key, unit in zip(keys, units, strict=True):
        observed = sought[key] if unit.observed is None else unit.observed
        by_name.setdefault(unit.name, []).append(replace(unit, observed=observed))
    return [unit for parts in by_name.values() for unit in _joined(parts, folder)]


def _joined(parts: list[Cluster], folder: Folder) -> list[Cluster]:
    if len(parts) == 1 or any(_share_time(first, second, folder) for first, second in combinations(parts, 2)):
        return parts
    are_same = folder.options.units.same_cells
    if are_same is None and any(part.sorter != "cell numbers" for part in parts):  # Cheetah keeps its clusters
        raise InputError(
            f"{' and '.join(part.origin for part in parts)} each have a unit {parts[0].name}",
            remedy="Set `neuralynx.units.same_cells`: true if like numbers are one cell in all folders, or else false.",
        )
    if are_same is False:
        places = [int(np.argmax(folder.extents[:, 1] >= part.clock[0])) for part in parts]
        return [
            replace(part, number=f"{part.number}-{folder.roots[at].name}")
            for part, at in zip(parts, places, strict=True)
        ]
    has_rows = all(part.rows is not None and part.source is parts[0].source for part in parts)
    return [
        replace(
            parts[0],
            clock=np.sort(np.concatenate([part.clock for part in parts])),
            source=parts[0].source if has_rows else None,
            rows=np.concatenate([np.asarray(part.rows, np.int64) for part in parts]) if has_rows else None,
            observed=spans.union(*(np.asarray(part.observed) for part in parts)),
        )
    ]

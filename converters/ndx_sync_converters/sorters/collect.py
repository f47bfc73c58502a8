"""Every unit of a folder, each tetrode from one sorting only."""

from collections import Counter
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.support.names import natural_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.sorters.binary_clock import read_binaries
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.sorters.labelled_spikes import read_cell_numbers, read_klustakwik
from ndx_sync_converters.sorters.mclust import read_mclust


def collect_units(folder: Folder, layout: Layout, context: Context, sorting: Any = None) -> list[Cluster]:
    """A curated sorting outranks an automatic one. Two of one tetrode would hold the same spikes twice."""
    readers = {
        "mclust": lambda: read_mclust(folder),
        "binary": lambda: read_binaries(folder, layout, context, sorting),
        "klustakwik": lambda: read_klustakwik(folder),
        "cell_numbers": lambda: read_cell_numbers(folder),
    }
    only = "binary" if sorting is not None else folder.options.units.source
    units: list[Cluster] = []
    for kind in [only] if only else readers:
        sorted_by = {layout.group_named(unit.tetrode): unit.sorter for unit in units}
        for cluster in readers[kind]():
            tetrode = layout.group_named(cluster.tetrode)
            if tetrode in sorted_by:
                why = f"its sorting by {cluster.sorter}, for that by {sorted_by[tetrode]}; see `neuralynx.units.source`"
                context.account.left_out(tetrode, why)
            elif not len(cluster.clock):
                context.account.left_out(cluster.name, "it has no spike")
            else:
                units.append(cluster)
    for name, count in Counter(unit.name for unit in units).items():
        if count > 1:
            raise InputError(
                f"{count} sortings have a unit {name}",
                file=folder.path,
                remedy="List the sortings to convert under `neuralynx.units.sorted`, each with its own `tetrode`.",
            )
    return sorted(units, key=lambda unit: natural_key(unit.name))

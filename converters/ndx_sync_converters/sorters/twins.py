"""One cell that two sources hold, known by its spikes."""

import math
import re

import numpy as np

from ndx_sync.support.names import name_key
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.sorters.cluster import Cluster

# Microseconds. Sources differ by a filter's delay or a template's alignment, and then by a few samples.
_LARGEST_LAG, _JITTER = 2500.0, 400.0
_MOST_COMPARED = 300
_CHANCE = 1e-5


def without_twins(units: list[Cluster], account: Account) -> list[Cluster]:
    """Of two, the earlier is kept."""
    kept: list[Cluster] = []
    for unit in units:
        twins = [other for other in kept if other.origin != unit.origin and _are_one_cell(other, unit)]
        if twin := next((other for other in twins if _may_share_a_tetrode(other, unit)), None):
            account.left_out(f"{unit.name} of {unit.origin}", f"it has the spikes of {twin.name} of {twin.origin}")
        else:
            kept.append(unit)
            for other in twins[:1]:
                account.warn(unit.name, f"it has the spikes of {other.name}. If it is that cell, exclude one of them.")
    return kept


def _may_share_a_tetrode(first: Cluster, second: Cluster) -> bool:
    """Two files that name other tetrodes are believed, and warned of."""
    if name_key(first.tetrode) == name_key(second.tetrode) or not (first.is_placed and second.is_placed):
        return True
    names = [{name_key(part) for part in re.split(r"[_\W]", unit.tetrode)} for unit in (first, second)]
    return first.is_binary != second.is_binary or names[0] <= names[1] or names[1] <= names[0]


def _are_one_cell(first: Cluster, second: Cluster) -> bool:
    """Half the spikes of the smaller coincide. Clusters that were cut by hand may overlap, and must be all but
    equal."""
    few, many = sorted((first.clock, second.clock), key=len)
    by_hand = first.sorter == second.sorter == "MClust"
    if (by_hand and len(few) < 0.9 * len(many)) or max(first.resolution, second.resolution) > 1e-3:
        return False
    asked = few[:: -(-len(few) // _MOST_COMPARED)]
    after = np.minimum(np.searchsorted(many, asked), len(many) - 1)
    sides = many[[np.maximum(after - 1, 0), after]] - asked
    lags = np.where(np.abs(sides[0]) < np.abs(sides[1]), sides[0], sides[1])
    near = lags[np.abs(lags) <= _LARGEST_LAG]
    if len(near) < len(asked) / 2:
        return False
    shared = np.count_nonzero(np.abs(near - np.median(near)) <= _JITTER)
    each = min(2 * _JITTER * len(many) / max(np.ptp(many), 1e6), 1)
    return bool(
        shared >= (0.9 if by_hand else 0.5) * len(asked) and math.comb(len(asked), shared) * each**shared < _CHANCE
    )

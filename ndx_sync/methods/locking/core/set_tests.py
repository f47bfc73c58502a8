"""Whether each unit locks in each set of intervals, over all frequencies together, by every null."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import Shuffle
from ndx_sync.methods.locking.core.field_grid import FieldGrid
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.nulls import shuffled_ppc1
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map

_NULLS = ("field_p", "matched_p", "shuffle_p", "matched_shuffle_p")


def tests_by_set(
    reader: PhaseReader,
    sets: list[Intervals],
    shuffles: list[Shuffle | None],
    values: Mapping[str, Array],
    matched: Mapping[tuple[int, int], Floats],
    min_spikes: int,
    draws: int,
    seed: int,
    jobs: int,
) -> dict[str, Floats]:
    """P values by (set, unit, field). ``values`` are the statistics, and ``matched`` spike times of equal counts."""
    pairing = reader.pairing
    p = {name: np.full(values["ppc0"].shape[:-1], np.nan) for name in _NULLS}
    enough = values["n_phases"].max(axis=-1) >= min_spikes

    def add(
        index: int, band: Ints, grid: FieldGrid, loans: Array, drawn: Draws, totals: dict[str, Floats], unit: int
    ) -> None:
        for name, times in (("shuffle_p", pairing.units[unit].times), ("matched_shuffle_p", matched[index, unit])):
            ppc = shuffled_ppc1(grid.add(unit, np.sort(times), loans, grid.empty_sums(BLOCK * drawn.n_parts)), drawn)
            totals[name][unit] += np.nansum(pairing.by_field(ppc, unit), axis=-1).T
        for field in np.flatnonzero(enough[index, unit]).tolist():
            for column, frequency in enumerate(band):
                at = index, unit, field, frequency
                # One stream for all frequencies draws the same moments for each, as spikes do.
                rng = random_stream(seed, "field", index, pairing.units[unit].name, field)
                counts = np.array([values["n_phases"][at], values["n_matched"][at]])
                null = grid.field_null(pairing.pools_of(unit, field), column, counts, draws, rng)
                totals["field_p"][unit, field] += np.nan_to_num(np.r_[values["ppc0"][at], null[:, 0]])
                totals["matched_p"][unit, field] += np.nan_to_num(np.r_[values["matched_ppc0"][at], null[:, 1]])

    for index in np.flatnonzero(enough.any(axis=(1, 2))).tolist():
        if (shuffle := shuffles[index]) is None:
            continue
        drawn = Draws(shuffle.parts.block_sizes, draws, random_stream(seed, "shuffle", index))
        # Draw 0 is the data; every band adds its frequencies to the same draws.
        totals: dict[str, Floats] = {name: np.zeros((*pairing.has_field.shape, draws + 1)) for name in p}
        units = np.flatnonzero(enough[index].any(axis=-1)).tolist()
        for band, points, grid in FieldGrid.in_bands(reader, sets[index], jobs):
            list(thread_map(partial(add, index, band, grid, points.all_loans(shuffle), drawn, totals), units, jobs))
        for name, total in totals.items():
            tested = enough[index] & total.any(axis=-1)
            p[name][index] = np.where(tested, permutation_p(total[..., 0], np.moveaxis(total[..., 1:], -1, 0)), np.nan)
    return p

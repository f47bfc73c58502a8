"""The PPC1 of each draw of a shuffle, from the sums of the phases that spikes borrow from their partners."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import Shuffle
from ndx_sync.methods.locking.core.field_grid import FieldGrid, Points
from ndx_sync.methods.locking.core.intervals import Intervals
from ndx_sync.methods.locking.core.reader import PhaseReader
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import Task, in_rounds
from ndx_sync.support.progress import progress

_TERMS = 5
_GRID_VALUES = 1 << 22  # points times pools times frequencies that are read at once
_HELD_VALUES = 1 << 25  # of the sums, or of the draws' totals, of all units
_GOOD_WIDTH = 8  # the loops work on so many frequencies at once
_UNITS_AT_ONCE = 32


def shuffled_ppc1(sums: Array, draws: Draws) -> Floats:
    """From a unit's sums of ``FieldGrid``, without bins, to its PPC1 as (draw, slot, frequency)."""
    return _ppc1(draws.totals(_terms(sums)))


def _terms(sums: Array) -> Array:
    """The terms of PPC1, which add up over the parts, as (shift, part, term, slot, frequency)."""
    from ndx_sync.measures.shuffle_loops import fill_ppc1_terms

    terms = np.empty((len(sums), _TERMS, sums.shape[2], sums.shape[4]), np.float32)
    fill_ppc1_terms(sums.reshape(len(sums), *sums.shape[2:]), terms)
    return terms.reshape(BLOCK, -1, *terms.shape[1:])


def _ppc1(totals: Array) -> Floats:
    from ndx_sync.measures.shuffle_loops import fill_ppc1

    ppc = np.empty((len(totals), *totals.shape[2:]))
    fill_ppc1(totals.reshape(len(totals), _TERMS, -1), ppc.reshape(len(totals), -1))
    return ppc


def every_shuffled_ppc1(
    reader: PhaseReader,
    intervals: Intervals,
    shuffle: Shuffle,
    draws: Draws,
    keep: Callable[[Ints, int, Floats], None],
    jobs: int,
) -> None:
    """``keep`` gets a band of frequencies, a unit, and its PPC1 as (draw, slot, frequency), on any thread.

    Memory does not grow with the session: the sums are of a few blocks of parts at a time, and their LFP is read in
    short runs. Each round reads the next run beside the sums of this one.
    """
    units, n_slots = reader.pairing.units, reader.pairing.pool_of.size
    blocks, n_pools = shuffle.parts.blocks, reader.pairing.pool_of.max() + 1
    # If the sums of all parts fit, no totals need be held between rounds.
    for_a_part, for_the_draws = 3 * BLOCK * n_slots, _TERMS * draws.count * n_slots
    widest = _HELD_VALUES // min(for_a_part * len(shuffle.parts), max(for_the_draws // 2, for_a_part * BLOCK))

    def borrow(grid: FieldGrid, loans: Array, sums: dict[int, Array], n_keys: int, first: int) -> None:
        for unit in range(first, min(first + _UNITS_AT_ONCE, len(units))):
            sums[unit] = grid.add(
                unit, units[unit].times, loans, sums[unit] if unit in sums else grid.empty_sums(n_keys)
            )

    def draw(some: Draws, sums: dict[int, Array], totals: dict[int, Array], band: Ints | None, unit: int) -> None:
        """The ``band`` comes with the last parts."""
        totals[unit] = some.totals(_terms(sums.pop(unit)), totals.get(unit))
        if band is not None:
            keep(band, unit, _ppc1(totals.pop(unit)))

    def rounds_of(alike: PhaseReader, narrow: PhaseReader, band: Ints) -> Iterator[tuple[list[Task], list[Task]]]:
        totals: dict[int, Array] = {}
        at_once, run = (
            max(_HELD_VALUES // (for_a_part * BLOCK * len(band)), 1),
            max(_GRID_VALUES // (n_pools * len(band)), 1),
        )
        for first in progress(range(0, len(blocks), at_once), "Shuffles", -(-len(blocks) // at_once)):
            parts, sums = np.concatenate(blocks[first : first + at_once]), dict[int, Array]()
            points = Points.for_reader(alike, intervals.in_parts(shuffle.parts.spans[parts], shuffle.parents[parts]))
            loans = points.loans(shuffle, parts, np.arange(len(parts)))
            for start in range(0, len(points), run):
                grid, reading = FieldGrid.unread(narrow, points, range(start, min(start + run, len(points))))
                borrowing = partial(borrow, grid, grid.within_reach(loans), sums, BLOCK * len(parts))
                yield reading, [partial(borrowing, unit) for unit in range(0, len(units), _UNITS_AT_ONCE)]
            drawing = partial(draw, draws.of(parts), sums, totals, band if first + at_once >= len(blocks) else None)
            yield [], [partial(drawing, unit) for unit in range(len(units))]

    def rounds() -> Iterator[tuple[list[Task], list[Task]]]:
        for kind, alike in reader.in_bands(len(reader.frequencies)):
            for band, narrow in alike.in_bands(widest - widest % _GOOD_WIDTH or widest):
                yield from rounds_of(alike, narrow, kind[band])

    in_rounds(rounds(), jobs)

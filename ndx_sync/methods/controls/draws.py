"""The random draws of a shuffle: in each, the parts of every block are dealt out anew."""

from copy import copy

import numpy as np

from ndx_sync.support.arrays import Array, Ints


class Draws:
    """``shifts`` (draw, part) say how many places on in its block each part's partner lies. Draw 0 is no shuffle.

    The same draws serve every unit, pair and frequency, so that they can be searched together.
    """

    def __init__(self, block_sizes: Ints, count: int, rng: np.random.Generator) -> None:
        self.count = count + 1
        self.shifts = np.zeros((count + 1, block_sizes.sum()), np.uint8)
        for first, size in zip(np.cumsum(block_sizes) - block_sizes, block_sizes.tolist(), strict=True):
            places = np.arange(size)
            self.shifts[1:, first + places] = (rng.permuted(np.tile(places, (count, 1)), axis=1) - places) % size

    @property
    def n_parts(self) -> int:
        return int(self.shifts.shape[1])

    def totals(self, sums: Array, onto: Array | None = None) -> Array:
        """Add single-precision ``sums`` (shift, part, ...) over the parts, each at its drawn shift, as (draw, ...)."""
        from ndx_sync.measures.shuffle_loops import add_draws

        totals = np.zeros((self.count, *sums.shape[2:]), np.float32) if onto is None else onto
        fits = sums.shape[1] == self.n_parts and self.shifts.max(initial=0) < len(sums)
        if not fits or totals.shape != (self.count, *sums.shape[2:]):
            raise IndexError("these are the sums of other shuffles")
        add_draws(sums.reshape(*sums.shape[:2], -1), self.shifts, totals.reshape(self.count, -1))
        return totals

    def of(self, parts: Ints) -> "Draws":
        """The draws of some whole blocks. The totals of all blocks add up to those of the whole."""
        some = copy(self)
        some.shifts = self.shifts.take(parts, axis=1)
        return some

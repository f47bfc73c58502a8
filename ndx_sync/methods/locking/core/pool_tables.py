"""The pools of a pairing, as the compiled loop takes them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ndx_sync.measures.padding import aligned_zeros
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.support.arrays import Array, Ints


class PoolTables:
    """A *row* is one direction to work out: a channel less a reference, or the mean of several such rows, its parts.

    Pools that differ by a few channels, as those of a probe's units do, so share all the rest.
    """

    def __init__(self, pairing: Pairing) -> None:
        rows: dict[tuple[int, tuple[int, ...]], int] = {}
        references, of_pool = {0: np.zeros(0, np.int64)}, []
        for members, taken_off, reference in zip(
            pairing.members, pairing.references, pairing.reference_of, strict=True
        ):
            references[reference], channels = np.flatnonzero(taken_off), np.flatnonzero(members).tolist()
            for channel in channels:
                rows.setdefault((reference, (channel,)), len(rows))
            of_pool.append(rows.setdefault((reference, tuple(channels)), len(rows)))
        self._of_pool = np.array([*of_pool, -1])
        self._n_rows, self._n_references = len(rows), len(references)
        self._tables = (
            *_ragged([[rows[reference, (channel,)] for channel in channels] for reference, channels in rows]),
            np.array([channels[0] for _, channels in rows]),
            np.array([reference for reference, _ in rows]),
            *_ragged([references[number] for number in range(len(references))]),
        )

    def arguments(self, pool_of: Ints, width: int) -> tuple[Array, ...]:
        """Those of ``pool_places`` from ``row_of`` to ``stamps``, with working space for one block of spikes."""
        from ndx_sync.measures.pool_loops import PARTS

        means, held = aligned_zeros(self._n_references, 3, width), aligned_zeros(self._n_rows, PARTS, width)
        return self._of_pool[pool_of], *self._tables, means, held, np.full(len(means) + len(held), -1)


def _ragged(lists: Sequence[Iterable[int]]) -> tuple[Ints, Ints]:
    parts = [np.fromiter(own, np.int64) for own in lists]
    return np.cumsum([0, *map(len, parts)]), np.concatenate(parts)

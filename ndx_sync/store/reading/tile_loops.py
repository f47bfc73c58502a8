"""The compiled loops for samples as `convert` writes them. Loaded on first use; they check no bounds."""

import numpy as np

from ndx_sync.measures.compiled import compiled
from ndx_sync.support.arrays import Array


@compiled
def unshuffle_four(low: Array, high: Array, tile: Array) -> None:
    """To tile[channel, sample], from words that hold one sample's low or high bytes of four channels."""
    for channel in range(4):
        shift, row = np.uint32(8 * channel), tile[channel]
        for sample in range(len(row)):
            row[sample] = np.uint8(low[sample] >> shift) | np.uint8(high[sample] >> shift) << 8


@compiled
def scale_counts(tile: Array, first: int, stop: int, rows: Array, scales: Array, out: Array, at: int) -> None:
    """For each (row of the tile, row of ``out``) in ``rows``, samples [first, stop) to ``out`` from ``at`` on."""
    for own in range(len(rows)):
        counts, values, scale = tile[rows[own, 0], first:stop], out[rows[own, 1], at:], scales[rows[own, 1]]
        for sample in range(len(counts)):
            values[sample] = np.float32(counts[sample]) * scale

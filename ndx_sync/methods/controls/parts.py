"""Cutting an epoch into parts, and putting the parts that may trade places into blocks."""

from dataclasses import dataclass

import numpy as np

from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.controls.responses import numbered_kinds
from ndx_sync.support.arrays import Floats, Ints

# Parts trade only within blocks of neighbours. That keeps slow drifts out of the null, and it lets all draws be put
# together from this many sums for each part.
BLOCK = 8
LONGEST_PART = 20.0
SHORTEST_PART = 1.0  # neighbouring parts must be nearly independent, and a theta rhythm forgets its phase by then
_ENOUGH_PARTS = 2 * BLOCK
_NEIGHBOURS = 4 * BLOCK  # among so many, parts of like length go together
_ALIKE_IN_LENGTH = 1.03


@dataclass(frozen=True)
class Parts:
    """The parts in the order of their blocks, each of which is a run of so many parts as ``block_sizes`` says."""

    spans: Floats  # (part, 2)
    intervals: Ints  # the interval that each was cut from
    block_sizes: Ints

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def durations(self) -> Floats:
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def blocks(self) -> list[Ints]:
        return np.split(np.arange(len(self)), np.cumsum(self.block_sizes)[:-1])

    @property
    def partners(self) -> Ints:
        """As (shift, part): the part that is so many places on in the same block, which is taken as a ring."""
        blocks, places = numbered(self.block_sizes)
        return np.asarray(
            np.arange(len(self)) - places + (places + np.arange(BLOCK)[:, None]) % self.block_sizes[blocks]
        )

    def thinned(self, most_seconds: float, rng: np.random.Generator) -> "Parts":
        """Some whole blocks, drawn at random, which last about that long together."""
        blocks, _ = numbered(self.block_sizes)
        order, seconds = rng.permutation(len(self.block_sizes)), np.bincount(blocks, self.durations)
        kept = np.sort(order[np.cumsum(seconds[order]) - seconds[order] < most_seconds])
        rows = np.isin(blocks, kept)
        return Parts(self.spans[rows], self.intervals[rows], self.block_sizes[kept])


def parts_by_latency(spans: Floats, kinds: Ints, shortest: float, grain: float) -> Parts:
    """Cut all intervals at the same times from their start. Only parts of one kind and of the same latency may trade.

    Few intervals are cut finer, to give enough ways of trading, but into parts of no less than ``shortest`` seconds.
    A part is a whole number of ``grain`` seconds, if that is not 0.
    """
    durations = np.diff(spans)[:, 0]
    longest = LONGEST_PART if len(spans) >= BLOCK else np.clip(durations.sum() / _ENOUGH_PARTS, 0, LONGEST_PART)
    length = _even_lengths(durations.max(keepdims=True), longest, shortest, grain)
    part_spans, intervals, steps = _cut(spans, np.repeat(length, len(spans)))
    return _in_blocks(part_spans, intervals, numbered_kinds([kinds[intervals], steps]))


def free_parts(spans: Floats, kinds: Ints, shortest: float, grain: float) -> Parts:
    """Cut each interval into equal parts, any of which may trade with its neighbours of the same kind."""
    durations = np.diff(spans)[:, 0]
    longest = min(durations.sum() / _ENOUGH_PARTS, LONGEST_PART)
    part_spans, intervals, _ = _cut(spans, _even_lengths(durations, longest, shortest, grain))
    return _in_blocks(part_spans, intervals, kinds[intervals])


def whole_parts(spans: Floats, kinds: Ints) -> Parts:
    return _in_blocks(spans, np.arange(len(spans)), kinds)


def _even_lengths(durations: Floats, longest: float, shortest: float, grain: float) -> Floats:
    counts = np.minimum(np.ceil(durations / longest - 1e-6), np.floor(durations / shortest + 1e-6))
    lengths = durations / np.maximum(counts, 1)
    return np.asarray(np.ceil(lengths / grain - 1e-6) * grain if grain else lengths)


def _cut(spans: Floats, lengths: Floats) -> tuple[Floats, Ints, Ints]:
    """The parts, the interval of each, and its place in that."""
    intervals, steps = numbered(np.maximum(np.ceil(np.diff(spans)[:, 0] / lengths - 1e-6), 1).astype(np.int64))
    edges = spans[intervals, :1] + lengths[intervals, None] * (steps[:, None] + np.arange(2))
    return np.minimum(edges, spans[intervals, 1:]), intervals, steps


def _in_blocks(spans: Floats, intervals: Ints, kinds: Ints) -> Parts:
    durations, blocks = np.diff(spans)[:, 0], []
    length_classes = np.round(np.log(durations / np.median(durations)) / np.log(_ALIKE_IN_LENGTH))
    for rows in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
        sizes = [len(block) for block in np.array_split(rows, -(-len(rows) // BLOCK))]
        neighbourhoods = np.repeat(np.arange(len(sizes)) // (_NEIGHBOURS // BLOCK), sizes)
        blocks += np.split(rows[np.lexsort((length_classes[rows], neighbourhoods))], np.cumsum(sizes)[:-1])
    order = np.concatenate(blocks)
    return Parts(spans[order], intervals[order], np.array([len(block) for block in blocks]))

"""Which moment of one part stands for which moment of another.

Each part is divided into *stretches*, and each stretch is timed from an *origin*: the start of its interval, or the
event whose response lies there. Two moments match if their stretches have the same *label*, such as "the second cue
in this part", and they have the same latency from the origin.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.controls.parts import Parts
from ndx_sync.methods.controls.responses import Event, numbered_kinds
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Floats, Ints

_SLACK = 0.3  # seconds around the LFP's response, in which a cell may answer too
_UNCLAIMED, _CONTESTED = -1, -2


@dataclass(frozen=True)
class Stretches:
    parts: Ints
    spans: Floats  # (stretch, 2)
    origins: Floats
    labels: Ints  # 0 for those that no event claims

    @property
    def latencies(self) -> Floats:
        return np.asarray(self.spans - self.origins[:, None])

    def take(self, rows: Ints) -> "Stretches":
        return Stretches(self.parts[rows], self.spans[rows], self.origins[rows], self.labels[rows])


@dataclass(frozen=True)
class Moves:
    """The spans of each part that have a match in its partner, for each shift of ``Parts.partners``.

    Those of (shift, part) are the rows from ``firsts[shift, part]`` to ``stops[shift, part]``, in order of time. A
    moment t in such a span matches t - origin + partner's origin. A part that is its own partner has none.
    """

    firsts: Ints
    stops: Ints
    table: Floats  # (row, 4): a span's start and stop, its origin, and its partner's origin

    @property
    def spans(self) -> Floats:
        return self.table[:, :2]

    def totals(self, values: Floats | Ints) -> Floats:
        """The sums of a value for each row, as (shift, part)."""
        running = np.r_[0, np.cumsum(values)]
        return np.asarray(running[self.stops] - running[self.firsts])

    def with_stays(self, parts: Parts, chosen: Ints) -> tuple[Floats, Ints, Bools]:
        """All the time of the ``chosen`` parts in every shift: the moves, and the spans between them, which stay.

        Returns rows as in ``table``, a key for each that runs through (shift, chosen part), and whether it stays.
        """
        firsts, counts = self.firsts[:, chosen].ravel(), (self.stops - self.firsts)[:, chosen].ravel()
        keys, places = numbered(counts)
        moving = self.table[firsts[keys] + places]
        gap_keys, gap_places = numbered(counts + 1)
        staying = np.tile(parts.spans[chosen], (len(self.firsts), 1))[gap_keys][:, [0, 1, 0, 0]]
        staying[gap_places > 0, 0], staying[gap_places < counts[gap_keys], 1] = moving[:, 1], moving[:, 0]
        is_kept = staying[:, 1] > staying[:, 0]
        stays = np.arange(len(moving) + is_kept.sum()) >= len(moving)
        return np.vstack([moving, staying[is_kept]]), np.r_[keys, gap_keys[is_kept]], stays


@dataclass(frozen=True)
class Claim:
    """The time that an event's response takes: the latencies of its ``reach`` and of its ``origin``, and the kind of
    each occurrence."""

    event: Event
    kinds: Ints
    reach: tuple[float, float]
    origin: float = 0

    @classmethod
    def for_spikes(cls, event: Event, kinds: Ints) -> "Claim":
        return cls(event, kinds, (event.extent[0] - _SLACK, event.extent[1] + _SLACK))

    @classmethod
    def for_segments(cls, event: Event, kinds: Ints, step: float, room: tuple[float, float]) -> "Claim":
        """Whole segments of ``step`` seconds are centred on the core, as far as they then lie in the ``room``."""
        length = step * np.ceil((min(event.core[1], room[1]) - max(event.core[0], room[0])) / step)
        start = float(np.clip((sum(event.core) - length) / 2, room[0], room[1] - length))
        return cls(event, kinds, (min(start, event.extent[0]), max(start + length, event.extent[1])), start)


def part_stretches(
    parts: Parts, origins: Floats, wraps: Floats, first: Event | None, claims: Sequence[Claim]
) -> Stretches:
    """Divide the parts between the ``claims`` of events.

    All other time counts from each part's origin. Before its time in ``wraps``, it counts on from the part's end.
    ``first`` is the event at those origins, if the LFP answers it.
    """
    cells, claimant, occurrence = _claimed_cells(first, claims)
    pieces, rows, in_cells = spans.overlaps(parts.spans, cells)
    claimant, occurrence = claimant[in_cells], occurrence[in_cells]
    free = claimant == _UNCLAIMED
    before, after = pieces[free].copy(), pieces[free].copy()
    before[:, 1], after[:, 0] = np.minimum(before[:, 1], wraps[rows[free]]), np.maximum(after[:, 0], wraps[rows[free]])
    unlabelled: Ints = np.zeros(np.count_nonzero(free), np.int64)
    columns = [
        (rows[free], before, (origins - parts.durations)[rows[free]], unlabelled),
        (rows[free], after, origins[rows[free]], unlabelled),
    ]
    for number, claim in enumerate(claims):
        if (chosen := claimant == number).any():
            which = occurrence[chosen]
            labels = numbered_kinds([claim.kinds[which], _ranks(rows[chosen], which, claim.kinds)])
            times = claim.event.times[which] + claim.origin
            columns.append((rows[chosen], pieces[chosen], times, labels * len(claims) + number + 1))
    every = Stretches(*map(np.concatenate, zip(*columns, strict=True)))
    return every.take(np.flatnonzero(np.diff(every.spans)[:, 0] > 0))


def _ranks(parts: Ints, occurrences: Ints, kinds: Ints) -> Ints:
    """The place of each occurrence among those of its kind in its part."""
    distinct, rows = np.unique(np.column_stack([parts, kinds[occurrences], occurrences]), axis=0, return_inverse=True)
    sets = numbered_kinds([distinct[:, 0], distinct[:, 1]])
    return np.asarray((np.arange(len(distinct)) - np.searchsorted(sets, sets))[rows.ravel()])


def _claimed_cells(first: Event | None, claims: Sequence[Claim]) -> tuple[Floats, Ints, Ints]:
    """All time in cells, with the number of the event and of its occurrence whose response lies in each.

    A cell in the cores of two responses is contested, since no partner has both latencies. Around the cores, the
    earlier event in the list has the first claim.
    """

    def spans_of(event: Event, latencies: tuple[float, float]) -> Floats:
        around = event.times[:, None] + np.array(latencies)
        return np.asarray(np.clip(around, event.windows[:, :1], event.windows[:, 1:]))

    events = [claim.event for claim in claims]
    cores = [spans_of(event, event.core) for event in (*events, *([first] if first and events else []))]
    extents = [spans_of(claim.event, claim.reach) for claim in claims]
    edges = np.unique(np.concatenate([[-1e12, 1e12], *(times.ravel() for times in (*cores, *extents))]))
    middles = (edges[:-1] + edges[1:]) / 2
    claimant, occurrence, n_cores = np.full(len(middles), _UNCLAIMED), *np.zeros((2, len(middles)), np.int64)
    for number, times in (*reversed(list(enumerate(extents))), *enumerate(cores)):
        rows = spans.span_of(times, middles)
        claimant[rows >= 0] = number if number < len(events) else _UNCLAIMED
        occurrence[rows >= 0] = rows[rows >= 0] if number < len(events) else 0
    for times in cores:
        n_cores += spans.contains(times, middles)
    claimant[n_cores > 1] = _CONTESTED
    is_new = np.r_[True, (np.diff(claimant) != 0) | (np.diff(occurrence) != 0)]
    return np.column_stack([edges[:-1][is_new], edges[np.r_[is_new, True]][1:]]), claimant[is_new], occurrence[is_new]


def matching_moves(parts: Parts, stretches: Stretches) -> Moves:
    """For every shift, the spans in which a part and its partner have stretches of one label and latency."""
    latencies, partners = stretches.latencies, parts.partners
    width, n_labels = 2 * np.abs(latencies).max(initial=0) + 1, stretches.labels.max(initial=0) + 1
    tracks = stretches.parts * n_labels + stretches.labels
    listed = np.unique(tracks)
    # On one axis, with a stretch of it for each part and label, a single search finds all overlaps.
    on_axis = np.searchsorted(listed, tracks)[:, None] * width + latencies
    order = np.argsort(on_axis[:, 0])
    keys, tables = [], []
    for shift, partner in enumerate(partners):
        wanted = partner[stretches.parts] * n_labels + stretches.labels
        rows = np.flatnonzero(np.isin(wanted, listed) & (wanted != tracks))
        sought = np.searchsorted(listed, wanted[rows])[:, None] * width + latencies[rows]
        _, movers, lenders = spans.overlaps(sought, on_axis[order])
        movers, lenders = rows[movers], order[lenders]
        shared = np.clip(latencies[movers], latencies[lenders, :1], latencies[lenders, 1:])
        keys.append(shift * len(parts) + stretches.parts[movers])
        origins = stretches.origins[movers]
        tables.append(np.column_stack([shared + origins[:, None], origins, stretches.origins[lenders]]))
    key, table = np.concatenate(keys), np.concatenate(tables)
    order = np.lexsort((table[:, 0], key))
    borders = np.searchsorted(key[order], np.arange(partners.size + 1))
    firsts, stops = (ends.reshape(partners.shape) for ends in (borders[:-1], borders[1:]))
    return Moves(firsts, stops, table[order])

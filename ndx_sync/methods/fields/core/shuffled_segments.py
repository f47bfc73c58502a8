"""Where the segments of a shuffle lie, and which stands for which.

They lie at fixed latencies from the shuffle's origins, so that each has a match in its part's partners. They move with
their part, which keeps overlapping wavelets together. For speed, blocks of one size are dealt out in a few *bundles*,
whose blocks all get the same draw. The parts at one place of a bundle's blocks form a *team*. A draw then adds a few
sums for teams, however long the epoch is, and the test is still exact.
"""

import math
from dataclasses import dataclass

import numpy as np

from ndx_sync.measures.padding import padded
from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parts import SHORTEST_PART
from ndx_sync.methods.controls.responses import numbered_kinds
from ndx_sync.methods.controls.shuffle import MOST_SECONDS, Grain, Shuffle
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import any_channel_usable
from ndx_sync.store.reading.fields import Fields
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints

MOST_VALUES = 1 << 26  # of the spectra that are held
TEAMS = 16  # for each size of block
_WINDOWS_IN_A_PART = 4


def segment_grain(reader: SpectrumReader, spacing: float) -> Grain:
    """What the shuffle must know of segments that lie ``spacing`` seconds apart."""
    rate = min(series.rate for series in reader.fields.series)
    step = max(int(spacing * rate + 0.5), 1) / rate
    values = len(reader.fields.channels) * 2 * reader.n_tapers * padded(len(reader.frequencies))
    overlaps = reader.longest_window > 1.01 * step
    shortest = max(SHORTEST_PART, reader.longest_window * (_WINDOWS_IN_A_PART if overlaps else 1))
    return Grain(shortest, step, min(MOST_SECONDS, step * MOST_VALUES / values))


@dataclass(frozen=True)
class Segments:
    """In order of their ``teams``. ``partners`` (shift, segment) is the segment whose channel b stands beside each
    one's channel a, and ``bundle_sizes`` are the teams in each bundle."""

    centres: Floats
    teams: Ints
    partners: Ints
    bundle_sizes: Ints
    free_parts: Ints  # each one's part, or -1 where an origin ties its phase

    @classmethod
    def of(cls, shuffle: Shuffle, fields: Fields, step: float) -> "Segments":
        """Lay segments of ``step`` seconds in the shuffle's stretches."""
        half_a_sample = 0.5 / min(series.rate for series in fields.series)
        tied, free = _tied_segments(shuffle, step, half_a_sample), _free_segments(shuffle, fields, step, half_a_sample)
        starts = np.concatenate([tied[0], free[0]])
        parts, labels, numbers = map(np.concatenate, zip(tied[1:], free[1:], strict=True))
        team_of, bundle_sizes = _teams(shuffle.parts.block_sizes)
        order = np.argsort(team_of[parts], kind="stable")
        starts, parts, labels, numbers = starts[order], parts[order], labels[order], numbers[order]
        partners = _matches(parts, shuffle.parts.partners[:, parts], numbered_kinds([labels, numbers]))
        free_parts = np.where((labels == 0) & (not shuffle.keeps_latency), parts, -1)
        return cls(starts + step / 2 - half_a_sample, team_of[parts], partners, bundle_sizes, free_parts)

    def unmoved(self, draws: Draws) -> float:
        """The share of the pairs of segments that both stay beside their own channel b, on average."""
        stays = self.partners == np.arange(len(self.centres))
        by_team = np.array([np.bincount(self.teams, row, self.bundle_sizes.sum()) for row in stays], np.float32)
        return float(np.mean((draws.totals(by_team[..., None])[1:] / max(len(self.centres), 1)) ** 2))


def _tied_segments(shuffle: Shuffle, step: float, slack: float) -> tuple[Floats, Ints, Ints, Ints]:
    """The start, part, label and number of each segment that lies a whole number of steps from its origin."""
    stretches = shuffle.stretches.take(np.flatnonzero((shuffle.stretches.labels > 0) | shuffle.keeps_latency))
    firsts = np.ceil((stretches.latencies[:, 0] - slack) / step).astype(np.int64)
    rows, places = numbered(np.maximum((stretches.latencies[:, 1] + slack) // step - firsts, 0).astype(np.int64))
    numbers = firsts[rows] + places
    return stretches.origins[rows] + numbers * step, stretches.parts[rows], stretches.labels[rows], numbers


def _free_segments(shuffle: Shuffle, fields: Fields, step: float, slack: float) -> tuple[Floats, Ints, Ints, Ints]:
    """The same for time without an origin, which is filled wherever the LFP is usable. They are numbered in a part."""
    stretches = shuffle.stretches.take(np.flatnonzero((shuffle.stretches.labels == 0) & (not shuffle.keeps_latency)))
    pieces, of_stretch, _ = spans.overlaps(stretches.spans, spans.union(*map(any_channel_usable, fields.series)))
    rows, places = numbered(((np.diff(pieces)[:, 0] + slack) // step).astype(np.int64))
    parts = stretches.parts[of_stretch[rows]]
    order = np.argsort(parts, kind="stable")
    _, numbers = numbered(np.bincount(parts))
    return (pieces[rows, 0] + places * step)[order], parts[order], np.zeros(len(rows), np.int64), numbers


def _matches(parts: Ints, partner_parts: Ints, slots: Ints) -> Ints:
    """As (shift, segment): the segment in the same slot of the partner part, or else the segment itself."""
    keys, sought = (which * (slots.max(initial=0) + 1) + slots for which in (parts, partner_parts))
    order = np.argsort(keys)
    nearest = order[np.minimum(np.searchsorted(keys[order], sought), len(keys) - 1)]
    return np.where(keys[nearest] == sought, nearest, np.arange(len(keys)))


def _teams(block_sizes: Ints) -> tuple[Ints, Ints]:
    """Each part's team, and the number of teams in each bundle."""
    first_team, bundle_sizes = np.zeros(len(block_sizes), np.int64), list[int]()
    for size in np.unique(block_sizes).tolist():
        blocks = np.flatnonzero(block_sizes == size)
        n_bundles = min(len(blocks), math.ceil(TEAMS / size) if size > 1 else 1)
        first_team[blocks] = sum(bundle_sizes) + np.arange(len(blocks)) % n_bundles * size
        bundle_sizes += [size] * n_bundles
    block_of, places = numbered(block_sizes)
    return first_team[block_of] + places, np.array(bundle_sizes)

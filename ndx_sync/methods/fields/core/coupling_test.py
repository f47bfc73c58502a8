"""Whether two channels are coupled with a lag in one epoch, by shuffles of channel b's segments.

The segments are laid at fixed latencies from the shuffle's origins, so that each has a match in its part's partners.
They move with their part, which keeps overlapping wavelets together. For speed, blocks of one size are dealt out in a
few *bundles*, whose blocks all get the same draw. The parts at one place of a bundle's blocks form a *team*, so a draw
adds a few sums for teams, however long the epoch is. The test stays exact.
"""

import math
from dataclasses import dataclass

import numpy as np

from ndx_sync.measures.cross_spectra import FieldSynchrony
from ndx_sync.measures.locking import ratio
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.spike_counts import numbered
from ndx_sync.methods.controls.conclusions import (
    ShuffleSummary,
    corrected_effect,
    is_evoked,
    reasons_untested,
    strongest_significant,
)
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.responses import numbered_kinds
from ndx_sync.methods.controls.shuffle import MOST_SECONDS, SHORTEST_PART, Grain, Shuffle
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map

MOST_VALUES = 1 << 26  # of the spectra that are held
TEAMS = 16  # of each size of block
_PAIRS_AT_ONCE = 64
_WINDOWS_IN_A_PART = 4
_FEWEST_SEGMENTS = 8
_EVOKED_OVER_CHANCE = 10.0  # times the squared WPLI of chance, which is about 2 over the number of segments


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
    free_parts: Ints  # its part, or -1 where an origin ties its phase

    @classmethod
    def of(cls, shuffle: Shuffle, step: float, rate: float) -> "Segments":
        stretches, parts = shuffle.stretches, shuffle.parts
        slack = 0.5 / rate / step
        # An event's stretch is filled from its earliest latency, which is the same in all parts that have it whole.
        anchors = np.zeros(stretches.labels.max(initial=0) + 1)
        for label in np.unique(stretches.labels[stretches.labels > 0]):
            anchors[label] = np.median(stretches.latencies[stretches.labels == label, 0])
        places = (stretches.latencies - anchors[stretches.labels, None]) / step
        firsts, stops = np.ceil(places[:, 0] - slack).astype(int), np.floor(places[:, 1] + slack).astype(int)
        rows, numbers = numbered(np.maximum(stops - firsts, 0))
        part, label, number = stretches.parts[rows], stretches.labels[rows], firsts[rows] + numbers
        team_of, bundle_sizes = _teams(parts.block_sizes)
        order = np.argsort(team_of[part], kind="stable")
        rows, part, label, number = rows[order], part[order], label[order], number[order]
        slots = numbered_kinds([label, number]) if len(rows) else np.zeros(0, np.int64)
        keys, sought = (which * (slots.max(initial=0) + 1) + slots for which in (part, parts.partners[:, part]))
        by_key = np.argsort(keys)
        matches = by_key[np.minimum(np.searchsorted(keys[by_key], sought), len(keys) - 1)] if len(rows) else sought
        partners = np.where(keys[matches] == sought, matches, np.arange(len(keys)))
        centres = stretches.origins[rows] + anchors[label] + (number + 0.5) * step - 0.5 / rate
        free_parts = np.where((label == 0) & (not shuffle.keeps_latency), part, -1)
        return cls(centres, team_of[part], partners, bundle_sizes, free_parts)

    def unmoved(self, draws: Draws) -> float:
        """The share of the pairs of segments that both stay beside their own channel b, on average."""
        stays = self.partners == np.arange(len(self.centres))
        by_team = np.array([np.bincount(self.teams, row, self.bundle_sizes.sum()) for row in stays], np.float32)
        return float(np.mean((draws.totals(by_team[..., None])[1:] / max(len(self.centres), 1)) ** 2))


def _teams(block_sizes: Ints) -> tuple[Ints, Ints]:
    """Each part's team, and the number of teams in each bundle."""
    first_team, bundle_sizes = np.zeros(len(block_sizes), np.int64), list[int]()
    for size in np.unique(block_sizes).tolist():
        blocks = np.flatnonzero(block_sizes == size)
        n_bundles = min(len(blocks), math.ceil(TEAMS / size) if size > 1 else 1)
        first_team[blocks] = sum(bundle_sizes) + np.arange(len(blocks)) % n_bundles * size
        bundle_sizes += [size] * n_bundles
    blocks, places = numbered(block_sizes)
    return first_team[blocks] + places, np.array(bundle_sizes)


def coupling_columns(
    reader: SpectrumReader,
    shuffle: Shuffle | None,
    grain: Grain,
    pairs: Ints,
    synchrony: FieldSynchrony,
    count: int,
    alpha: float,
    rng: np.random.Generator,
    jobs: int,
) -> dict[str, Array]:
    """One epoch's columns by pair, from ``count`` shuffles, with `evoked` and the `significant` part of the spectra."""
    summary, unmoved = ShuffleSummary.empty((len(pairs),), len(reader.frequencies), count + 1), 0.0
    if shuffle is not None:
        segments = Segments.of(shuffle, grain.step, min(series.rate for series in reader.fields.series))
        summary, unmoved = shuffle_pairs(reader, segments, pairs, count, rng, jobs)
    raw, p = synchrony.wpli_debiased, summary.p
    not_tested = reasons_untested(shuffle, p, "too few segments lie at matching times")
    if shuffle is not None:
        not_tested[np.isnan(raw).all(axis=1)] = "the channels are copies of each other, with no lag to measure"
        not_tested[synchrony.n_segments.max(axis=1) < _FEWEST_SEGMENTS] = f"fewer than {_FEWEST_SEGMENTS} segments"
    p = np.where(not_tested == "", p, np.nan)
    # Around an event's response the test has segments of its own, and its draw 0 stands in for the epoch's WPLI.
    has_the_same_segments = shuffle is not None and shuffle.has_one_origin
    corrected = corrected_effect(raw if has_the_same_segments else summary.observed, summary.mean, unmoved)
    significant = strongest_significant(corrected, summary, p <= alpha, alpha)
    kept_part = np.maximum(summary.mean, 0)
    by_chance = np.fmax(np.hypot(kept_part, summary.deviation / np.sqrt(2)) - kept_part, ratio(2, synchrony.n_segments))
    return {
        "coupling_p": p,
        "is_coupled": p <= alpha,
        "not_tested": not_tested,
        **dict(
            zip(("coupled_frequency", "coupled_wpli"), at_peak(significant, reader.frequencies, corrected), strict=True)
        ),
        "corrected_wpli": corrected.astype(np.float32),
        "shuffle_p": summary.pointwise_p,
        "significant": significant,
        "evoked": np.isfinite(p) & is_evoked(shuffle, raw - corrected, _EVOKED_OVER_CHANCE * by_chance, significant),
    }


def shuffle_pairs(
    reader: SpectrumReader, segments: Segments, pairs: Ints, count: int, rng: np.random.Generator, jobs: int
) -> tuple[ShuffleSummary, float]:
    """The summary of ``count`` draws for each pair, and the share of the pairs of segments that they leave in place."""
    from ndx_sync.measures.coupling_loops import N_OUTPUTS, shuffle_cross_spectra

    n_frequencies, draws = len(reader.frequencies), Draws(segments.bundle_sizes, count, rng)
    summary = ShuffleSummary.empty((len(pairs),), n_frequencies, draws.count)
    if len(segments.centres) < 2:
        return summary, 0
    spectra = _spectra(reader, segments, rng, jobs)
    team_starts = np.searchsorted(segments.teams, np.arange(segments.bundle_sizes.sum() + 1))

    def shuffle_some(rows: slice) -> None:
        some = np.ascontiguousarray(pairs[rows], np.int64)
        outputs, maxima = aligned_zeros(len(some), N_OUTPUTS, padded(n_frequencies)), summary.maxima[rows]
        room = aligned_zeros(BLOCK, len(team_starts) - 1, 3, ROW), aligned_zeros(draws.count, 3, ROW)
        shuffle_cross_spectra(spectra, some, segments.partners, team_starts, draws.shifts, *room, outputs, maxima)
        *values, is_known = np.moveaxis(outputs[..., :n_frequencies].astype(np.float64), 1, 0)
        observed, mean, squares, hits, score = np.where(is_known > 0, values, np.nan)
        summary.observed[rows], summary.mean[rows], summary.score[rows] = observed, mean / count, score
        summary.deviation[rows] = np.sqrt(np.maximum(squares / count - (mean / count) ** 2, 0))
        summary.pointwise_p[rows] = (1 + hits) / (1 + count)
        maxima[~(is_known > 0).any(axis=1)] = -np.inf

    list(
        thread_map(shuffle_some, (slice(at, at + _PAIRS_AT_ONCE) for at in range(0, len(pairs), _PAIRS_AT_ONCE)), jobs)
    )
    return summary, segments.unmoved(draws)


def _spectra(reader: SpectrumReader, segments: Segments, rng: np.random.Generator, jobs: int) -> Array:
    """As (channel, band of frequencies, segment, real then imaginary parts of the tapers, frequency in the band)."""
    order, width = np.argsort(segments.centres), padded(len(reader.frequencies))
    spectra = aligned_zeros(len(reader.fields.channels), width // ROW, len(order), 2 * reader.n_tapers, ROW)
    # All channels of a free part are turned by one random angle. That leaves the data's cross-spectra as they are, but
    # no regular rhythm then has the same phase in two parts.
    angles, done = np.r_[rng.uniform(0, 2 * np.pi, segments.free_parts.max() + 1), 0][segments.free_parts], 0
    for block in reader.blocks(segments.centres[order], lambda block: block, jobs):
        rows, done = order[done : done + len(block)], done + len(block)
        turns = np.exp(1j * angles[rows]).astype(np.complex64)[:, None, None, None]
        turned = (block[:, :, 0] + 1j * block[:, :, 1]) * turns
        parts = np.pad(
            np.concatenate([turned.real, turned.imag], axis=2), [(0, 0)] * 3 + [(0, width - turned.shape[-1])]
        )
        spectra[:, :, rows] = parts.reshape(*parts.shape[:3], -1, ROW).transpose(1, 3, 0, 2, 4)
    for channel in spectra:  # near 1, single precision holds the squares of their products
        channel *= 1e3 / (max(float(channel.max()), -float(channel.min())) or 1)
    return spectra

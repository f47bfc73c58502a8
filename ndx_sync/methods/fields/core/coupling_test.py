"""Whether two channels are coupled with a lag in one epoch, by shuffles of channel b's segments."""

import numpy as np

from ndx_sync.measures.cross_spectra import FieldSynchrony
from ndx_sync.measures.locking import ratio
from ndx_sync.measures.padding import ROW, aligned_zeros, padded
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.controls.conclusions import (
    ShuffleSummary,
    chance_level,
    corrected_effect,
    is_evoked,
    reasons_untested,
    strongest_significant,
)
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import LEAST_MOVED, Grain, Shuffle
from ndx_sync.methods.fields.core.pair_checks import peaks_at_mains
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.shuffled_segments import Segments
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map

_PAIRS_AT_ONCE = 64
_FEWEST_SEGMENTS = 8
_EVOKED_OVER_CHANCE = 6.0  # times the squared WPLI of chance
_FAR_BEYOND_CHANCE = 2.0  # times the score that is just significant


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
    """One epoch's columns by pair, from ``count`` shuffles, with the flags `evoked` and `mains`."""
    frequencies, raw = reader.frequencies, synchrony.wpli_debiased
    summary, unmoved = ShuffleSummary.empty((len(pairs),), len(frequencies), count + 1), 0.0
    n_tested: Floats = np.zeros(len(pairs))
    if shuffle is not None and len((segments := Segments.of(shuffle, reader.fields, grain.step)).centres):
        draws, spectra = Draws(segments.bundle_sizes, count, rng), _spectra(reader, segments, rng, jobs)
        _shuffle_pairs(spectra, segments, draws, pairs, summary, jobs)
        # Of the highest frequencies, whose windows are the shortest and so are usable most often.
        is_usable = np.asarray(spectra[:, -1].any(axis=(2, 3)), np.float32)
        unmoved, n_tested = segments.unmoved(draws), (is_usable @ is_usable.T)[pairs[:, 0], pairs[:, 1]]
    not_tested = reasons_untested(shuffle, summary.p, "the channels are copies, with no lag to measure")
    if shuffle is not None and not shuffle.obstacle:
        not_tested[np.isnan(raw).all(axis=1) & (not_tested == "")] = "the channels have no WPLI"
        not_tested[:] = "too few segments lie at matching times" if unmoved > (1 - LEAST_MOVED) ** 2 else not_tested
        not_tested[n_tested < _FEWEST_SEGMENTS] = f"fewer than {_FEWEST_SEGMENTS} usable segments"
    p = np.where(not_tested == "", summary.p, np.nan)
    # Around an event's response the test has segments of its own, and its draw 0 stands in for the epoch's WPLI.
    has_the_same_segments = shuffle is not None and shuffle.has_one_origin
    corrected = corrected_effect(raw if has_the_same_segments else summary.observed, summary.mean, unmoved)
    significant = strongest_significant(corrected, summary, p <= alpha, alpha)
    # WPLI is the square of one number and not of two, as PPC is, and so has twice the variance for its chance level.
    by_chance = np.fmax(chance_level(summary.mean, summary.deviation / np.sqrt(2)), ratio(2, n_tested[:, None]))
    evoked = summary.observed - corrected_effect(summary.observed, summary.mean, unmoved)
    is_clear = summary.score > _FAR_BEYOND_CHANCE * summary.critical_score(alpha)[:, None]
    lines = {line for series in reader.fields.series for line in series.hum.found}
    peak_frequency, peak = at_peak(significant, frequencies, corrected)
    return {
        "coupling_p": p,
        "is_coupled": p <= alpha,
        "not_tested": not_tested,
        "coupled_frequency": peak_frequency,
        "coupled_wpli": peak,
        "corrected_wpli": corrected.astype(np.float32),
        "shuffle_p": summary.pointwise_p,
        "evoked": np.isfinite(p) & is_evoked(shuffle, evoked, _EVOKED_OVER_CHANCE * by_chance, significant),
        "mains": peaks_at_mains(
            np.where(is_clear, significant, np.nan), corrected, frequencies, reader.reach_at_mains, lines
        ),
    }


def _shuffle_pairs(
    spectra: Array, segments: Segments, draws: Draws, pairs: Ints, summary: ShuffleSummary, jobs: int
) -> None:
    """Fill the ``summary`` of every pair."""
    from ndx_sync.measures.coupling_loops import N_OUTPUTS, shuffle_cross_spectra

    n_frequencies, count = summary.mean.shape[1], draws.count - 1
    team_starts = np.searchsorted(segments.teams, np.arange(segments.bundle_sizes.sum() + 1))

    def shuffle_some(first: int) -> None:
        rows = slice(first, first + _PAIRS_AT_ONCE)
        some, maxima = np.ascontiguousarray(pairs[rows], np.int64), summary.maxima[rows]
        outputs = aligned_zeros(len(some), N_OUTPUTS, padded(n_frequencies))
        room = aligned_zeros(BLOCK, len(team_starts) - 1, 3, ROW), aligned_zeros(draws.count, 3, ROW)
        shuffle_cross_spectra(spectra, some, segments.partners, team_starts, draws.shifts, *room, outputs, maxima)
        *values, is_known = np.moveaxis(outputs[..., :n_frequencies].astype(np.float64), 1, 0)
        observed, total, squares, hits, score = np.where(is_known > 0, values, np.nan)
        summary.observed[rows], summary.mean[rows], summary.score[rows] = observed, total / count, score
        summary.deviation[rows] = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
        summary.pointwise_p[rows] = (1 + hits) / (1 + count)
        maxima[~(is_known > 0).any(axis=1)] = -np.inf

    list(thread_map(shuffle_some, range(0, len(pairs), _PAIRS_AT_ONCE), jobs))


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
    for channel in range(len(spectra)):  # at this size, single precision holds the squares of their products
        spectra[channel] *= 1e3 / (max(float(spectra[channel].max()), -float(spectra[channel].min())) or 1)
    return spectra

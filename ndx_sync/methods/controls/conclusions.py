"""From the shuffles at every frequency to one answer for each row."""

from dataclasses import dataclass

import numpy as np

from ndx_sync.measures.locking import mean_where_known, ratio
from ndx_sync.methods.controls.shuffle import Shuffle
from ndx_sync.stats.resampling import permutation_p
from ndx_sync.support.arrays import Array, Bools, Floats, Ints

_NEGLIGIBLE_UNMOVED = 1 / 16
_EVOKED_OVER_TRUE = 0.5


@dataclass(frozen=True)
class ShuffleSummary:
    """What a test needs of the draws. All but ``maxima`` are (..., frequency), where ... are the rows.

    A *score* is a draw's statistic on a scale that all frequencies share. The largest score of the data is set against
    the largest of each draw, which corrects the p for the search over frequencies (Westfall and Young 1993).
    """

    observed: Floats  # the effect in draw 0, which is the data
    mean: Floats  # of the effect in the other draws
    deviation: Floats  # their standard deviation
    pointwise_p: Floats
    score: Floats  # of draw 0
    scale: Floats  # the effect that makes a score of 1, where the score is of the effect itself
    maxima: Floats  # (..., draw): the largest score of each draw; -inf without any

    @classmethod
    def empty(cls, rows: tuple[int, ...], n_frequencies: int, n_draws: int) -> "ShuffleSummary":
        spectra = (np.full((*rows, n_frequencies), np.nan) for _ in range(6))
        return cls(*spectra, np.full((*rows, n_draws), -np.inf, np.float32))  # type: ignore[call-arg]

    def add(self, row: int, band: Ints, effects: Floats) -> None:
        """Take in the ``effects`` (draw, field, frequency) of one unit in a ``band`` of the frequencies."""
        is_whole = not np.isnan(effects.sum(axis=0)).any()
        average = (lambda values: values.mean(axis=0)) if is_whole else (lambda values: mean_where_known(values, 0))
        # Draw 0 counts in the scale like any other, so that the draws stay exchangeable and the p exact.
        centred = effects - average(effects)
        deviation = np.sqrt(average(centred * centred))
        centred *= ratio(1, np.where(deviation > 1e-7, deviation, 0))
        mean = average(effects[1:])
        self.observed[row][:, band], self.score[row][:, band] = effects[0], centred[0]
        self.mean[row][:, band], self.scale[row][:, band] = mean, deviation
        self.deviation[row][:, band] = np.sqrt(np.maximum(average(effects[1:] ** 2) - mean**2, 0))
        self.pointwise_p[row][:, band] = permutation_p(effects[0], effects[1:])
        # A frequency that the data have no value at is not searched in the draws either.
        centred[:, np.isnan(centred[0])] = np.nan
        np.fmax(self.maxima[row], np.fmax.reduce(centred, axis=-1).T, out=self.maxima[row])

    @property
    def p(self) -> Floats:
        """Of each row, over all its frequencies."""
        maxima = np.moveaxis(np.where(np.isinf(self.maxima), np.nan, self.maxima), -1, 0)
        return permutation_p(maxima[0], maxima[1:])

    def critical_score(self, alpha: float) -> Floats:
        """The score that a frequency must exceed for a corrected p of at most ``alpha``; inf with too few draws."""
        allowed = int(alpha * self.maxima.shape[-1] + 1e-9) - 1  # of the draws that may reach it
        if allowed < 0:
            return np.full(self.maxima.shape[:-1], np.inf)
        return np.sort(self.maxima[..., 1:], axis=-1)[..., -1 - allowed].astype(np.float64)


def corrected_effect(effect: Floats, shuffled: Floats | float, unmoved: Floats | float) -> Floats:
    """An ``effect`` (..., frequency) minus the mean of its shuffles.

    ``unmoved`` (...) is the share of the pairs of spikes, or of segments, that a shuffle leaves where they are. They
    keep that share of a true effect in the shuffles. It is about 2% with eight or more equal intervals. Where it is
    much more, the difference is scaled up again, so that it does not depend on how the time was cut.
    """
    share = np.asarray(unmoved)[..., None]
    return np.minimum(ratio(effect - shuffled, np.where(share > _NEGLIGIBLE_UNMOVED, 1 - share, 1)), 1)


def strongest_significant(corrected: Floats, summary: ShuffleSummary, is_found: Bools, alpha: float) -> Floats:
    """The ``corrected`` effect of the rows that were found, at their significant frequencies; NaN elsewhere."""
    best = np.fmax.reduce(summary.score, axis=-1, keepdims=True)
    is_significant = (summary.score > summary.critical_score(alpha)[..., None]) | (summary.score == best)
    return np.where(is_significant & is_found[..., None], corrected, np.nan)


def chance_level(mean: Floats, deviation: Floats) -> Floats:
    """The standard deviation that a PPC would have without an evoked part, from the mean and that of its shuffles.

    With that level c, shuffles that share an evoked part have the variance c * c + 2 * c * mean.
    """
    evoked = np.maximum(mean, 0)
    return np.asarray(np.hypot(evoked, deviation) - evoked)


def is_evoked(shuffle: Shuffle | None, evoked: Floats, by_chance: Floats, significant: Floats) -> Bools:
    """Whether the part of an effect that its shuffles keep is above chance, and large beside the true part.

    ``significant`` is the corrected effect where that is significant. All are (..., frequency). An uneven rhythm
    leaves a little in the shuffles too, so the LFP must be seen to answer an event.
    """
    true_part = np.fmax(np.fmax.reduce(significant, axis=-1, keepdims=True), 0)
    return np.asarray(
        ((evoked > by_chance) & (evoked >= _EVOKED_OVER_TRUE * true_part)).any(axis=-1)
        & bool(shuffle and shuffle.answered)
    )


def reasons_untested(shuffle: Shuffle | None, p: Floats, lacking: str) -> Array:
    """For each row, why it has no test, or ''. ``lacking`` is the reason where the shuffles gave no p."""
    obstacle = "no LFP was recorded in this epoch" if shuffle is None else shuffle.obstacle
    return np.where(np.isnan(p) | bool(obstacle), obstacle or lacking, "").astype(object)


def untested_cautions(shuffle: Shuffle | None) -> list[str]:
    """A caution if the shuffles of an epoch can test none of its rows."""
    if shuffle is None or not shuffle.obstacle:
        return []
    remedy = (
        "List only the events that matter in `shuffle_events`."
        if shuffle.answered
        else "Take longer or more intervals."
    )
    return [f"'{shuffle.time.name}' was not tested: {shuffle.obstacle}. {remedy}"]


def too_few_draws(draws: int, alpha: float) -> list[str]:
    """A caution if no p can be small enough."""
    if 1 / (1 + draws) <= alpha:
        return []
    return [f"With {draws} shuffles no p can be as low as {alpha:g}, so nothing is significant. Set `shuffles: 500`."]

"""What a result's tests found, by epoch and place, without its flagged rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ndx_sync.methods.base.flags import count_flags, has_sound_test, unflagged
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Bools, Floats
from ndx_sync.support.names import counted

_MOST_PLACES, _MOST_EPOCHS = 3, 6
_BEYOND_CHANCE = 0.05
_APART = 1.45  # the ratio of two frequencies that are of different rhythms


@dataclass(frozen=True)
class Question:
    """The columns of a test, and the words for it. ``places`` has, for each row, what is said before and after
    the verb."""

    p: str
    verdict: str
    frequency: str
    effect: str
    measure: str
    noun: str
    verb: str
    places: Callable[[Result], list[tuple[str, str]]]


def _places_of_units(result: Result) -> list[tuple[str, str]]:
    areas = zip(result["unit_area"], result["field"], strict=True)
    return [(f"in {area}", f" to the LFP of {field}") for area, field in areas]


def _places_of_pairs(result: Result) -> list[tuple[str, str]]:
    areas = zip(result["area_a"], result["area_b"], strict=True)
    return [(f"within {a}" if a == b else f"between {' and '.join(sorted((a, b)))}", "") for a, b in areas]


LOCKING = Question(
    "locking_p", "is_locked", "locked_frequency", "locked_ppc", "PPC", "unit", "locked", _places_of_units
)
COUPLING = Question(
    "coupling_p", "is_coupled", "coupled_frequency", "coupled_wpli", "WPLI", "pair", "coupled", _places_of_pairs
)


@dataclass(frozen=True)
class Finding:
    """The tests of one epoch and place. Only a row without a flag is counted as found.

    ``chance`` is that of finding as many rows, or one as clearly, in any place of the epoch if nothing were there.
    """

    epoch: str
    place: tuple[str, str]
    n_tested: int
    frequencies: Floats  # of the rows that were found
    effects: Floats
    chance: float
    n_evoked: int  # the significant rows that are flagged `evoked` alone, and so count as tested but not as found
    n_flagged: int
    n_untested: int

    @property
    def is_beyond_chance(self) -> bool:
        return self.chance <= _BEYOND_CHANCE

    @property
    def bands(self) -> str:
        """The frequencies in words. Beside a band of several rows, a lone row is likely chance, and is not named."""
        ordered = np.sort(self.frequencies)
        runs = np.split(ordered, np.flatnonzero(ordered[1:] > _APART * ordered[:-1]) + 1) if len(ordered) else []
        named = [run for run in runs if len(run) > 1] or runs
        bands = [f"{run[0]:.3g} Hz" if run[0] == run[-1] else f"{run[0]:.3g} to {run[-1]:.3g} Hz" for run in named]
        if len(runs) == 1:
            return f"at {bands[0]}"
        others = [f"{len(runs) - len(named)} at other frequencies"] * (len(named) < len(runs))
        return ", ".join([*(f"{len(run)} at {band}" for run, band in zip(named, bands, strict=True)), *others])


def tally_findings(result: Result, question: Question) -> list[Finding]:
    """A Finding for each epoch and place; within an epoch, the clearest first."""
    from scipy.special import bdtrc

    p, places, findings = result[question.p], question.places(result), []
    is_clean, is_significant = unflagged(result), result[question.verdict].astype(bool)
    is_tested = np.isfinite(p) & has_sound_test(result)
    for epoch in dict.fromkeys(result["epoch"]):
        members: dict[tuple[str, str], list[int]] = {}
        for row in np.flatnonzero(result["epoch"] == epoch).tolist():
            members.setdefault(places[row], []).append(row)
        n_places, of_epoch = sum(bool(is_tested[rows].any()) for rows in members.values()), []
        for place, rows in sorted(members.items()):
            found, count = np.array(rows)[(is_significant & is_clean)[rows]], int(is_tested[rows].sum())
            chance = min(bdtrc(len(found) - 1, count, _alpha(result)), p[found].min() * count) if len(found) else 1
            others = is_significant & is_tested & ~is_clean, ~is_clean, is_clean & ~is_tested
            spectral = result[question.frequency][found], result[question.effect][found]
            counts = (int(mask[rows].sum()) for mask in others)
            of_epoch.append(Finding(epoch, place, count, *spectral, chance * max(n_places, 1), *counts))
        findings += sorted(of_epoch, key=lambda finding: finding.chance)
    return findings


def _alpha(result: Result) -> float:
    return float(result.provenance.parameters["alpha"]) if result.provenance else 0.05


def tested_findings(result: Result, question: Question) -> Iterator[str]:
    """A few sentences for each epoch."""
    findings, epochs = tally_findings(result, question), list(dict.fromkeys(result["epoch"]))
    for epoch in epochs[:_MOST_EPOCHS]:
        said = _sentences([finding for finding in findings if finding.epoch == epoch], question, _alpha(result))
        yield f"in '{epoch}', {said}{_left_out(result, result['epoch'] == epoch)}"
    if len(epochs) > _MOST_EPOCHS:
        yield f"the table has {counted(len(epochs) - _MOST_EPOCHS, 'more epoch')}."


def _sentences(findings: list[Finding], question: Question, alpha: float) -> str:
    n_found, n_tested = sum(len(one.effects) for one in findings), sum(one.n_tested for one in findings)
    if not n_tested:
        return f"no {question.noun} can be judged."
    in_all = f"{n_found:,} of {counted(n_tested, 'test')} {'is' if n_found == 1 else 'are'} significant"
    in_all += f", where chance alone gives about {alpha * n_tested:.1f}."
    if n_evoked := sum(one.n_evoked for one in findings):
        in_all += f" Significant but flagged evoked, and so not among those: {n_evoked}."
    if not (clear := [one for one in findings if one.is_beyond_chance]):
        return f"no area has more {question.verb} {question.noun}s than chance explains. In all, {in_all}"
    said = [
        f"{len(one.effects)} of {counted(one.n_tested, question.noun)} {one.place[0]} "
        f"{'is' if len(one.effects) == 1 else 'are'} {question.verb}{one.place[1]} "
        f"({one.bands}; corrected {question.measure} {np.median(one.effects):.2g})."
        for one in clear[:_MOST_PLACES]
    ]
    if len(clear) > _MOST_PLACES:
        said.append(f"The table has {counted(len(clear) - _MOST_PLACES, 'more such finding')}.")
    return " ".join([*said, *[f"In all, {in_all}"] * (len(findings) > 1 or n_evoked > 0)])


def _left_out(result: Result, rows: Bools) -> str:
    flagged = rows & ~has_sound_test(result)
    reasons = [
        f"{count} flagged {name}" for name, count in count_flags(result["flags"][flagged]).items() if name != "evoked"
    ]
    untested, counts = np.unique(result["not_tested"][rows & ~flagged].astype(str), return_counts=True)
    reasons += [f"{count} not tested ({why})" for why, count in zip(untested, counts, strict=True) if why]
    return f" Rows that are not counted: {', '.join(reasons)}." if reasons else ""

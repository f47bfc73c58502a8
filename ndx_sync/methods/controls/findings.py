"""The sentences that say what a result's tests found, without its flagged rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ndx_sync.methods.base.flags import count_flags, unflagged
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array, Bools, Floats
from ndx_sync.support.names import some_of

_MOST_PLACES, _MOST_EPOCHS = 6, 6
_BEYOND_CHANCE = 0.05
_APART = 1.45  # the ratio of two frequencies that are of different rhythms


class Question(NamedTuple):
    """The columns of a test, and the words for it."""

    p: str
    verdict: str
    frequency: str
    effect: str
    measure: str
    noun: str
    found: str


LOCKING = Question("locking_p", "is_locked", "locked_frequency", "locked_ppc", "PPC", "units", "lock")
COUPLING = Question("coupling_p", "is_coupled", "coupled_frequency", "coupled_wpli", "WPLI", "pairs", "are coupled")


def tested_findings(result: Result, question: Question, places: Array) -> Iterator[str]:
    """A sentence or two for each epoch. ``places`` word each row's finding, as 'within CA1 are coupled'."""
    epochs = list(dict.fromkeys(result["epoch"]))
    for epoch in epochs[:_MOST_EPOCHS]:
        rows = result["epoch"] == epoch
        counted = rows & np.isfinite(result[question.p]) & unflagged(result)
        said = _found(result, question, places, counted) if counted.any() else f"no {question.noun} can be judged."
        yield f"in '{epoch}', {said}{_left_out(result, rows)}"
    if len(epochs) > _MOST_EPOCHS:
        yield f"the table also has {some_of(epochs[_MOST_EPOCHS:])}."


def _found(result: Result, question: Question, places: Array, counted: Bools) -> str:
    """Names the places where more rows are significant than chance explains, allowing for the number of places."""
    from scipy.special import bdtrc

    alpha = result.provenance.parameters["alpha"] if result.provenance else 0.05
    members = {place: counted & (places == place) for place in sorted(set(places[counted]))}
    found = {place: rows & result[question.verdict].astype(bool) for place, rows in members.items()}
    chances = {}
    for place, rows in members.items():
        by_count = bdtrc(int(found[place].sum()) - 1, int(rows.sum()), alpha) if found[place].any() else 1
        by_the_best = result[question.p][rows].min() * rows.sum()
        chances[place] = min(by_count, by_the_best) * len(members)
    beyond = sorted((place for place in members if chances[place] <= _BEYOND_CHANCE), key=chances.__getitem__)
    clauses = [
        f"{found[place].sum()} of {members[place].sum()} {question.noun} {place}, "
        + _frequencies(result[question.frequency][found[place]], result[question.effect][found[place]], question)
        for place in beyond[:_MOST_PLACES]
    ]
    if len(beyond) > _MOST_PLACES:
        clauses.append(f"some {question.noun} {some_of(beyond[_MOST_PLACES:])}")
    said = "; ".join(clauses) + "." if clauses else ""
    if others := [place for place in members if place not in beyond]:
        n_found, n_tested = (sum(int(rows[place].sum()) for place in others) for rows in (found, members))
        tests = f"{n_found} of {n_tested} tests are significant, and chance alone gives about {alpha * n_tested:.1f}."
        if not said:
            return f"no more {question.noun} {question.found} than chance explains: {tests}"
        said += f" Elsewhere {tests}"
    return said


def _frequencies(frequencies: Floats, effects: Floats, question: Question) -> str:
    """The frequencies in runs of neighbours, each with its number of rows and their median effect."""
    order = np.argsort(frequencies)
    runs = np.split(order, np.flatnonzero(frequencies[order][1:] > _APART * frequencies[order][:-1]) + 1)
    said = []
    for run in runs:
        low, high = frequencies[run].min(), frequencies[run].max()
        band = f"{low:.3g} Hz" if low == high else f"{low:.3g} to {high:.3g} Hz"
        size = f"{'median ' * (len(run) > 1)}corrected {question.measure} {np.median(effects[run]):.2g}"
        said.append(f"{len(run)} at {band} ({size})" if len(runs) > 1 else f"at {band} ({size})")
    return " and ".join(said)


def _left_out(result: Result, rows: Bools) -> str:
    flagged = rows & ~unflagged(result)
    reasons = [f"{count} flagged {name}" for name, count in count_flags(result["flags"][flagged]).items()]
    untested, counts = np.unique(result["not_tested"][rows & ~flagged].astype(str), return_counts=True)
    reasons += [f"{count} not tested ({why})" for why, count in zip(untested, counts, strict=True) if why]
    return f" Rows that are not counted: {', '.join(reasons)}." if reasons else ""

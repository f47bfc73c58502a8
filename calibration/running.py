"""Simulating a recipe's sessions once, and drawing many studies from them."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from calibration.design import Design, StudyCheck
from calibration.sessions import analysed_session, recipe_of
from calibration.tallies import Tally, add_intervals, add_null_study, add_planted_study, tally_rows
from ndx_sync.errors import InputError
from ndx_sync.population.comparison_keys import Comparison, PooledClasses
from ndx_sync.population.gathering import Gathered, Stored
from ndx_sync.population.study import Study, parse_comparisons
from ndx_sync.stats.resampling import random_stream
from ndx_sync.support.progress import progress

Session = dict[str, Stored]
Animals = list[list[Session]]
Map = Callable[..., Iterable[Any]]

_DRAWS = 999


@dataclass(frozen=True)
class Extent:
    """The pools hold so many times a study's animals."""

    null_pool: int = 6
    planted_pool: int = 2
    null_studies: int = 100
    planted_studies: int = 40


def _session(design: Design, seed: int, null: bool, keep: Path | None, which: tuple[int, int]) -> Session:
    path = keep and keep / f"{design.recipe}-{seed}-{null}-{which[0]}-{which[1]}.pickle"
    if path and path.exists():
        kept: Session = pickle.loads(path.read_bytes())
        return kept
    session = analysed_session(design, seed, null, *which)
    if path:
        path.write_bytes(pickle.dumps(session))
    return session


def simulate_pool(design: Design, seed: int, null: bool, times: int, keep: Path | None, spread: Map) -> Animals:
    days = -(-(design.null_sessions if null else design.sessions) // design.animals)
    wanted = [(animal, day) for animal in range(times * design.animals) for day in range(days)]
    sessions = list(progress(spread(partial(_session, design, seed, null, keep), wanted), design.recipe, len(wanted)))
    return [sessions[first : first + days] for first in range(0, len(sessions), days)]


def _draw(pool: Animals, design: Design, count: int, rng: np.random.Generator, *, again: bool = False) -> list[Session]:
    """With ``again`` an animal may be drawn twice, and then counts as two."""
    animals = [pool[at] for at in rng.choice(len(pool), design.animals, replace=again)]
    sessions = [(number, own[day]) for day in range(len(animals[0])) for number, own in enumerate(animals)][:count]
    if not again:
        return [session for _, session in sessions]
    return [
        {name: replace(one, path=one.path / str(number), subject_id=str(number)) for name, one in session.items()}
        for number, session in sessions
    ]


def _compare(
    design: Design, sessions: list[Session], seed: int, wanted: Mapping[str, Mapping[str, Any]]
) -> dict[str, pd.DataFrame]:
    """The ``wanted`` comparisons, each with its changes of keys."""
    recipe = replace(recipe_of(design), seed=seed)
    for name, keys in wanted.items():
        if (own := recipe.comparisons[name])["test"] != "pooled_classes":
            focus = {column: value for column, value in design.focus.items() if column in own.get("each", ())}
            recipe.comparisons[name] = {
                **own,
                **keys,
                "draws": _DRAWS,
                "where": own.get("where", {}) | focus | keys.get("where", {}),
            }
    blocks = parse_comparisons(recipe)
    names = {name for block in blocks.values() for name in block.results}
    study = Study({name: Gathered([own[name] for own in sessions if name in own]) for name in names}, recipe)
    tables: dict[str, pd.DataFrame] = {}
    for name, block in blocks.items():
        if isinstance(block, PooledClasses):
            tables |= study.run(name, block)
        elif name in wanted:
            try:
                tables |= study.run(name, block)
            except InputError:
                if not block.optional:
                    raise
    return tables


def _compare_each(
    design: Design, wanted: Mapping[str, Mapping[str, Any]], studies: list[tuple[int, list[Session]]]
) -> list[dict[str, pd.DataFrame]]:
    with threadpool_limits(limits=1):
        return [_compare(design, sessions, seed, wanted) for seed, sessions in studies]


def _many(
    design: Design, wanted: Mapping[str, Mapping[str, Any]], studies: list[list[Session]], spread: Map
) -> Iterator[dict[str, pd.DataFrame]]:
    """In a few large parts, as each part takes its sessions to another process."""
    parts = [list(enumerate(studies))[first::4] for first in range(4)]
    for tables in spread(partial(_compare_each, design, wanted), parts):
        yield from tables


def calibrate(design: Design, seed: int, extent: Extent, keep: Path | None = None, spread: Map = map) -> list[Tally]:
    null = simulate_pool(design, seed, True, extent.null_pool, keep, spread)
    planted = simulate_pool(design, seed, False, extent.planted_pool, keep, spread)
    rng, blocks = random_stream(seed, design.recipe), parse_comparisons(recipe_of(design))
    tallies = [
        tally_rows(check, *([session[check.result] for own in pool for session in own] for pool in (null, planted)))
        for check in design.rows
    ]
    by_name = {check.comparison: _empty_tally(check, blocks[check.comparison], extent) for check in design.studies}
    for pool in (null, planted):
        checks = [check for check in design.studies if check.null_in_planted == (pool is planted)]
        studies = [_draw(pool, design, design.null_sessions, rng) for _ in range(extent.null_studies if checks else 0)]
        for tables in _many(design, {check.comparison: check.null_keys for check in checks}, studies, spread):
            for check in (check for check in checks if check.comparison in tables):
                each = getattr(blocks[check.comparison], "each", [])
                add_null_study(by_name[check.comparison], check, tables[check.comparison], each)
    checks = [check for check in design.studies if check.planted]
    studies = [_draw(planted, design, design.sessions, rng) for _ in range(extent.planted_studies)]
    narrow = replace(design, focus={**design.focus, **design.planted_focus})
    for tables in _many(narrow, {check.comparison: check.planted_keys for check in checks}, studies, spread):
        for check in checks:
            add_planted_study(by_name[check.comparison], check, tables.get(check.comparison))
    return [*tallies, *by_name.values(), *_intervals(design, null, extent, rng, spread)]


def _intervals(design: Design, pool: Animals, extent: Extent, rng: np.random.Generator, spread: Map) -> list[Tally]:
    wanted: dict[str, Mapping[str, Any]] = {name: design.interval_keys.get(name, {}) for name in design.intervals}
    if not wanted:
        return []
    exact = {name: "an exact interval" for name in wanted if recipe_of(design).comparisons[name]["test"] == "fraction"}
    tallies = {
        name: Tally(
            f"`{name}`: the interval misses", 0.05, conservative=exact.get(name, "unequal animals count as fewer")
        )
        for name in wanted
    }
    truth = _compare(design, [session for own in pool for session in own], 0, wanted)
    studies = [_draw(pool, design, design.null_sessions, rng, again=True) for _ in range(extent.null_studies)]
    for tables in _many(design, wanted, studies, spread):
        for name in tallies.keys() & tables.keys():
            add_intervals(tallies[name], tables[name], truth[name])
    return list(tallies.values())


def _empty_tally(check: StudyCheck, block: Comparison, extent: Extent) -> Tally:
    why = "twice" if getattr(block, "resample", "") == "nested" else ""
    if isinstance(block, PooledClasses):
        why = "a border, not a test"
    overlap = 1 / (extent.planted_pool if check.null_in_planted else extent.null_pool)
    return Tally(f"`{check.comparison}`", check.level, overlap, check.finding, why)

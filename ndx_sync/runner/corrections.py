"""Stored results that a later release has corrected."""

import re
from collections.abc import Sequence

from ndx_sync.errors import InputError
from ndx_sync.methods.base.method import Correction
from ndx_sync.recipes.recipe import load_recipe, recipe_names
from ndx_sync.runner.analysis import Analysis
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Provenance


def corrections_of(name: str, provenance: Provenance) -> list[Correction]:
    try:
        analysis = Analysis.stored(name, provenance)
    except InputError:
        return []
    stored_by = _numbers(provenance.software_versions[0])
    later = (one for one in analysis.method.corrections if stored_by < _numbers(one.version))
    return [one for one in later if one.applies(analysis.parameters)]


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def explain(source: Source, name: str, corrections: Sequence[Correction]) -> str:
    """The reasons, and the command that renews the result."""
    reasons = " ".join(f"Since ndx-sync {one.version}: {one.reason}" for one in corrections)
    return f'{reasons} To renew it: ndx-sync analyze "{source.path}" --recipe {_recipe_of(source, name)} --replace'


def _recipe_of(source: Source, name: str) -> str:
    """A file does not name its recipe. This is the built-in one that has most of its results, if that has this one."""
    stored = {(own, source.provenance(own).method) for own in source.stored_names}
    offered = {
        recipe: stored & {(own, block["method"]) for own, block in load_recipe(recipe).analyses.items()}
        for recipe in recipe_names()
    }
    best = max(offered, key=lambda recipe: len(offered[recipe]))
    fits = name in dict(offered[best]) and 2 * len(offered[best]) > len(stored)
    return best if fits else "YOUR_RECIPE"

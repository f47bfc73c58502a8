"""Reading a recipe. What each method makes of its block is the analyses' business."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from ndx_sync.errors import InputError
from ndx_sync.support.names import check_object_name, did_you_mean
from ndx_sync.support.yaml_input import StrictModel, load_yaml, parse_model

_FOLDER = Path(__file__).parent
EPOCH_METHOD = "epoch_rule"


class _Names(StrictModel):
    epochs: dict[str, str] = Field(default_factory=dict)
    events: dict[str, str] = Field(default_factory=dict)
    areas: dict[str, str] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)


class _RecipeFile(StrictModel):
    description: str = ""
    extends: str | None = None
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    names: _Names | None = None
    analyses: dict[Annotated[str, AfterValidator(check_object_name)], dict[str, Any] | None] | None = None
    epochs: dict[Annotated[str, AfterValidator(check_object_name)], dict[str, Any]] | None = None
    comparisons: dict[str, Any] | None = None


@dataclass(frozen=True)
class Recipe:
    """``file`` names the recipe in messages; ``names`` maps the recipe's names to the NWB file's, by kind."""

    file: str
    analyses: dict[str, dict[str, Any]]
    names: dict[str, dict[str, str]]
    seed: int
    comparisons: dict[str, Any]


def recipe_names() -> list[str]:
    """The names of the built-in recipes, which ``analyze``, ``compare`` and ``recipe_text`` take."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def recipe_text(name: str) -> str:
    """The YAML text of the built-in recipe ``name``, with its comments, to save and edit."""
    return _built_in(name).read_text(encoding="utf-8")


def load_recipe(recipe: str | os.PathLike[str] | Mapping[str, Any]) -> Recipe:
    """From a built-in name, a path, or a mapping with the contents of a recipe file."""
    if isinstance(recipe, Mapping):
        label, data = "the recipe", recipe
    elif isinstance(recipe, str) and recipe in recipe_names():
        label, data = f"recipe {recipe}", load_yaml(_built_in(recipe))
    elif Path(recipe).exists():
        label, data = os.fspath(recipe), load_yaml(recipe)
    else:
        raise InputError(
            "this is neither a file nor a built-in recipe",
            file=recipe,
            remedy="Check the path. " + did_you_mean(os.fspath(recipe), recipe_names()),
        )
    if "analyses" not in data and {"neuralynx", "whole_cell"} & set(data):
        remedy = "Give it to `ndx-sync convert`. `ndx-sync recipe` lists the built-in recipes."
        raise InputError("this is a session file, not a recipe", file=label, remedy=remedy)
    own = parse_model(_RecipeFile, data, file=label)
    base = Recipe(label, {}, {}, 0, {})
    if own.extends is not None:
        try:
            base = load_recipe(_built_in(own.extends))
        except InputError as error:
            raise error.located(file=label, place="extends") from None
    loaded = Recipe(
        label,
        _with_epochs(_overlay(base.analyses, own.analyses, label, "analyses"), own.epochs or {}, label),
        {kind: base.names.get(kind, {}) | names for kind, names in own.names or _Names()},
        base.seed if own.seed is None else own.seed,
        _overlay(base.comparisons, own.comparisons, label, "comparisons"),
    )
    if not loaded.analyses and not loaded.comparisons:
        raise InputError(
            "the recipe has no analyses", file=label, remedy="Add `analyses:`; `ndx-sync recipe default` shows how."
        )
    return loaded


def _built_in(name: str) -> Path:
    if name not in recipe_names():
        raise InputError(f"there is no built-in recipe '{name}'", remedy=did_you_mean(name, recipe_names()))
    return _FOLDER / f"{name}.yaml"


def _overlay(base: dict[str, Any], own: dict[str, Any] | None, file: str, place: str) -> dict[str, Any]:
    """A block with a method stands for itself; one without changes keys of the base's; an empty one removes it."""
    merged = dict(base)
    for name, block in (own or {}).items():
        if block is None and name not in base:
            raise InputError("this is empty", file=file, place=f"{place}.{name}", remedy="Give its keys, indented.")
        if block is None:
            del merged[name]
        elif isinstance(base.get(name), dict) and isinstance(block, dict):
            folded = {str(key).casefold(): value for key, value in block.items()}
            merged[name] = block if "method" in folded else base[name] | folded
        else:
            merged[name] = block
    return merged


def _with_epochs(
    analyses: dict[str, dict[str, Any]], epochs: dict[str, dict[str, Any]], file: str
) -> dict[str, dict[str, Any]]:
    """Each epoch is an analysis, so that it is stored, checked and verified as one."""
    made = {f"{name}_epoch": {**rule, "method": EPOCH_METHOD, "name": name} for name, rule in epochs.items()}
    for name in made.keys() & analyses.keys():
        cause = f"the epoch '{made[name]['name']}' is stored under this name"
        raise InputError(cause, file=file, place=f"analyses.{name}", remedy="Rename one of the two.")
    return made | analyses

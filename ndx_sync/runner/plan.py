"""A recipe's analyses in a workable order, checked whole against a file before anything is computed."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

from ndx_sync.errors import InputError, raise_all
from ndx_sync.recipes import Recipe
from ndx_sync.recipes.recipe import EPOCH_METHOD
from ndx_sync.runner.analysis import Analysis
from ndx_sync.runner.inputs import find_problems
from ndx_sync.store.reading.source import Source
from ndx_sync.store.writing.update import name_clashes


def parse_analyses(recipe: Recipe) -> list[Analysis]:
    """Every analysis after those whose results, epochs or invalid times it uses."""
    if not recipe.analyses:
        raise InputError("the recipe has no analyses", file=recipe.file, remedy="Add an `analyses:` block.")
    analyses, errors = {}, []
    for name, block in recipe.analyses.items():
        try:
            analyses[name] = Analysis.parse(name, block, names=recipe.names, seed=recipe.seed)
        except InputError as error:
            is_epoch = block.get("method") == EPOCH_METHOD and name == f"{block.get('name')}_epoch"
            place = f"epochs.{block['name']}" if is_epoch else f"analyses.{name}"
            errors.append(error.located(file=recipe.file, place=place))
    makers: dict[str, str] = {}
    for analysis in analyses.values():
        for epoch in analysis.made_epochs:
            if makers.setdefault(epoch, analysis.name) != analysis.name:
                cause = f"'{makers[epoch]}' and '{analysis.name}' both make the epoch '{epoch}'"
                errors.append(InputError(cause, file=recipe.file, remedy="Give one of the epochs another name."))
    raise_all(errors)
    needs = {
        name: [other for other in (*a.needs("results"), *map(makers.get, a.needs("epochs"))) if other in analyses]
        for name, a in analyses.items()
    }
    markers = [name for name, analysis in analyses.items() if analysis.method.marks_invalid_times]
    rules = [name for name, analysis in analyses.items() if analysis.method_name == EPOCH_METHOD]
    for name, analysis in analyses.items():
        if getattr(analysis.parameters, "epochs", None) == "all" and name not in markers:
            needs[name] += rules
        if name not in (*markers, *rules) and (analysis.reads & {"fields", "units"} or analysis.method.other_inputs):
            needs[name] += markers
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(
            "these analyses need one another: " + " -> ".join(error.args[1]),
            file=recipe.file,
            remedy="Remove one of the references. Artefacts are marked first, so they cannot use another analysis.",
        ) from None
    return [analyses[str(name)] for name in order]


def check_against(source: Source, analyses: list[Analysis]) -> tuple[list[Analysis], dict[str, InputError]]:
    """The analyses that can run, and why each optional one cannot. Raises every other problem at once."""
    runnable: list[Analysis] = []
    skipped: dict[str, InputError] = {}
    users: dict[str, tuple[InputError, list[str]]] = {}
    for given in analyses:
        analysis = given.for_file(source, [e for a in runnable if a.method_name == EPOCH_METHOD for e in a.made_epochs])
        results = [earlier.name for earlier in runnable]
        epochs = [epoch for earlier in runnable for epoch in earlier.made_epochs]
        problems = find_problems(source, analysis, results, epochs)
        if problems and analysis.optional:
            skipped[analysis.name] = problems[0]
            continue
        runnable.append(analysis)
        problems += name_clashes(source, analysis.name, analysis.made_epochs)
        for problem in (part for error in problems for part in getattr(error, "errors", [error])):
            users.setdefault(str(problem), (problem, []))[1].append(analysis.name)
    raise_all([problem.located(place=place_of(*names)) for problem, names in users.values()])
    return runnable, skipped


def place_of(*names: str) -> str:
    return ("analysis " if len(names) == 1 else "analyses ") + ", ".join(f"'{name}'" for name in names)

"""Running a recipe's comparisons over many files, into a folder of tables and figures."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ndx_sync.errors import InputError, raise_all
from ndx_sync.population import comparison_keys as keys
from ndx_sync.population import rank_tests, relation_tests
from ndx_sync.population.figures import save_figure
from ndx_sync.population.gathering import read_results
from ndx_sync.population.pooled_classes import Pooled, pool_classes
from ndx_sync.population.rows import Population, scalar_rows
from ndx_sync.recipes import Recipe, load_recipe
from ndx_sync.stats.resampling import random_stream
from ndx_sync.support.csv_output import write_csv
from ndx_sync.support.files import replacing
from ndx_sync.support.names import counted, did_you_mean, safe_file_name
from ndx_sync.support.paths import Paths, as_paths, require_folder_or_nothing
from ndx_sync.support.progress import progress
from ndx_sync.support.versions import software_versions
from ndx_sync.support.yaml_input import parse_model

_TESTS: dict[str, tuple[type[keys.Comparison], Callable[..., pd.DataFrame] | None]] = {
    "pooled_classes": (keys.PooledClasses, None),
    "korn": (keys.TwoSamples, rank_tests.korn),
    "above_zero": (keys.AboveZero, rank_tests.above_zero),
    "wilcoxon": (keys.Wilcoxon, rank_tests.wilcoxon),
    "friedman": (keys.Friedman, rank_tests.omnibus),
    "kruskal": (keys.Groups, rank_tests.omnibus),
    "preferred_phase": (keys.PreferredPhase, relation_tests.preferred_phase),
    "fraction": (keys.Fraction, relation_tests.fraction),
    "regression": (keys.Regression, relation_tests.regression),
    "correlation": (keys.Correlation, relation_tests.correlation),
    "clustering": (keys.OnRows, relation_tests.clustering),
    "ratio_stability": (keys.RatioStability, relation_tests.ratio_stability),
}
_NAME_KINDS = {"epoch": "epochs"} | dict.fromkeys(
    ("area", "unit_area", "field", "field_area", "area_a", "area_b"), "areas"
)
_KEY_COLUMNS = ["cell", "session", "animal"]


@dataclass(frozen=True)
class Comparisons:
    """``tables`` holds what was written to ``folder``, by name."""

    folder: Path
    tables: dict[str, pd.DataFrame]
    skipped: dict[str, str]

    def __str__(self) -> str:
        lines = [f"Tables and figures in {self.folder}"]
        for name, table in self.tables.items():
            found = f", {table['is_significant'].sum()} significant" if "is_significant" in table else ""
            lines.append(f"  {name}: {counted(len(table), 'line')}{found}")
        return "\n".join(lines + [f"  {name}: skipped, as {why}" for name, why in self.skipped.items()])


def _parse(recipe: Recipe) -> dict[str, keys.Comparison]:
    if not recipe.comparisons:
        raise InputError("the recipe has no comparisons", file=recipe.file, remedy="Add a `comparisons:` block.")
    parsed, errors = {}, []
    for name, block in recipe.comparisons.items():
        test = block.get("test") if isinstance(block, Mapping) else None
        try:
            if not isinstance(test, str) or test not in _TESTS:
                raise InputError(f"there is no test '{test}'", remedy=did_you_mean(test, _TESTS))
            parsed[name] = parse_model(_TESTS[test][0], block, file=None)
        except InputError as error:
            errors.append(error.located(file=recipe.file, place=f"comparisons.{name}"))
    if len({safe_file_name(name).casefold() for name in parsed}) < len(parsed):
        errors.append(InputError("two comparisons would share a file name", file=recipe.file, remedy="Rename one."))
    raise_all(errors)
    return dict(sorted(parsed.items(), key=lambda item: not isinstance(item[1], keys.PooledClasses)))


class _Study:
    def __init__(self, paths: list[Path], recipe: Recipe, blocks: Mapping[str, keys.Comparison]) -> None:
        self._recipe = recipe
        self.used: dict[str, Any] = {}
        self.pooled: dict[str, Pooled] = {}
        self._results = read_results(paths, {name for block in blocks.values() for name in block.results})

    def stored(self, name: str) -> Any:
        found = self._results[name]
        if isinstance(found, InputError):
            raise found
        self.used[name] = found
        return found

    def run(self, name: str, block: keys.Comparison) -> dict[str, pd.DataFrame]:
        if isinstance(block, keys.PooledClasses):
            pooled = self.pooled[name] = pool_classes(self.stored(block.result), block)
            return {name: pooled.rows.drop(columns=_KEY_COLUMNS), f"{name}_dip_tests": pooled.dips}
        test = _TESTS[block.test][1]
        assert test is not None and isinstance(block, keys.OnRows)
        population = self._population(block).where(self._renamed(block.where))
        if isinstance(block, keys.TwoSamples) and block.between:
            block = block.model_copy(update={"between": self._renamed(block.between)})
            for column, pair in (block.between or {}).items():
                for value in pair:
                    population.where({column: [value]})
        tables = []
        for key, part in population.split(block.each):
            table = test(part, block, random_stream(self._recipe.seed, name, *key.values()))
            tables.append(pd.concat([pd.DataFrame(key, index=table.index), table], axis=1))
        return {name: pd.concat(tables, ignore_index=True)}

    def _renamed(self, wanted: Mapping[str, Any]) -> dict[str, list[Any]]:
        names = {column: self._recipe.names.get(_NAME_KINDS.get(column, ""), {}) for column in wanted}
        return {column: [names[column].get(str(value), value) for value in values] for column, values in wanted.items()}

    def _population(self, block: keys.OnRows) -> Population:
        population = Population.of(self.stored(block.result), getattr(block, "column", None))
        rows = population.rows
        if isinstance(block, keys.OnValues):
            population = population.in_band(block.band, block.frequency)
            if block.resample == "animal" and "unknown" in set(rows["animal"]):
                raise InputError("a file names no subject", remedy="Give each a subject_id, or resample by session.")
        if block.classes:
            classes = (
                self.pooled[block.classes].rows
                if block.classes in self.pooled
                else scalar_rows(self.stored(block.classes))
            )
            rows = rows.join(classes.set_index("cell").drop(columns=rows.columns, errors="ignore"), on="cell")
        if block.correlates:
            found = Population.of(self.stored(block.correlates), "is_correlated").rows
            labels = found.pivot(index="cell", columns="correlate", values="is_correlated").astype(float)
            rows = rows.drop(columns=labels.columns, errors="ignore").join(labels, on="cell")
        if isinstance(block, keys.RatioStability):
            other = Population.of(self.stored(block.over.result), block.column).in_band(None, block.over.frequency)
            shared = [name for name in ("cell", "field", "epoch", "condition") if name in rows and name in other.rows]
            rows = rows.join(other.rows.assign(divisor=other.values[:, 0]).set_index(shared)["divisor"], on=shared)
        return replace(population, rows=rows)


def compare(
    paths: Paths,
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    write_classes: bool = False,
) -> Comparisons:
    """Run the recipe's ``comparisons`` on the results stored in the NWB files, and write the folder ``output``.

    ``recipe`` is a built-in name, a file or a mapping. The folder gets a CSV table and a figure for each comparison,
    and a record of what was used. With ``write_classes``, the classes fitted to the pooled cells are stored in each
    file.

    Returns ``tables``, a pandas table for each comparison by name, and ``skipped``, with the reasons.
    """
    loaded, files, folder = load_recipe(recipe), sorted(as_paths(paths)), Path(output)
    require_folder_or_nothing(folder)
    blocks = _parse(loaded)
    study = _Study(files, loaded, blocks)
    tables: dict[str, pd.DataFrame] = {}
    skipped, errors = {}, []
    for name, block in progress(blocks.items(), "Comparisons", len(blocks)):
        try:
            tables |= study.run(name, block)
        except InputError as error:
            skipped[name] = error.cause
            if not block.optional:
                errors.append(error if error.file else error.located(file=loaded.file, place=f"comparisons.{name}"))
    raise_all(errors)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        write_csv(table, folder / f"{safe_file_name(name)}.csv")
        if name in blocks:
            save_figure(table, name, blocks[name], folder / f"{safe_file_name(name)}.png")
    with replacing(folder / "record.json") as temporary:
        temporary.write_text(json.dumps(_record(loaded, blocks, study, skipped), indent=1), encoding="utf-8")
    for name, pooled in study.pooled.items() if write_classes else ():
        pooled.write_back(name)
    return Comparisons(folder, tables, skipped)


def _record(
    recipe: Recipe, blocks: Mapping[str, keys.Comparison], study: _Study, skipped: Mapping[str, str]
) -> dict[str, Any]:
    return {
        "software_versions": software_versions("pandas"),
        "seed": recipe.seed,
        "names": recipe.names,
        "comparisons": {name: block.model_dump(mode="json") for name, block in blocks.items()},
        "skipped": skipped,
        "class_notes": {name: pooled.notes for name, pooled in study.pooled.items()},
        "results": {
            name: {
                "method": stored[0].result.provenance.method,
                "parameters": stored[0].result.provenance.parameters,
                "files": [one.identity | {"input_digest": one.result.provenance.input_digest} for one in stored],
            }
            for name, stored in study.used.items()
        },
    }

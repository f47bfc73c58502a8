"""The methods, as a paper would give them: in the order of the work, each analysis whole, with its papers."""

import re
from dataclasses import dataclass

from ndx_sync.errors import InputError
from ndx_sync.methods.base.citations import STUDIES
from ndx_sync.runner.analysis import Analysis
from ndx_sync.runner.catalogue import stage_of
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.support.names import natural_key

_SENTENCE_END = re.compile(r"\. (?=[A-Z])")


@dataclass(frozen=True)
class MethodsText:
    opening: str
    paragraphs: dict[str, str]
    papers: list[str]


def in_order_of_work(source: Source) -> list[str]:
    """Screening, cells, fields, locking; but each result after those that it read."""
    stored = {name: source.provenance(name) for name in source.result_names}
    ordered: dict[str, None] = {}

    def place(name: str, waiting: frozenset[str]) -> None:
        for key in stored[name].inputs:
            kind, _, needed = key.partition(" ")
            maker = needed if kind == "result" else source.epoch_maker(needed) if kind == "epoch" else None
            if maker in stored and maker not in waiting:
                place(maker, waiting | {name})
        ordered[name] = None

    for name in sorted(stored, key=lambda name: (stage_of(stored[name].method), natural_key(name))):
        place(name, frozenset([name]))
    return list(ordered)


def methods_text(source: Source) -> MethodsText:
    paragraphs, papers, versions = {}, dict[str, int](), dict[str, None]()
    for name in in_order_of_work(source):
        provenance, result = source.provenance(name), source.result(name)
        versions[provenance.software_versions[0]] = None
        try:
            analysis = Analysis.stored(name, provenance)
            text, cited = analysis.description, analysis.method.citations
        except InputError:  # stored by a later release, or by a package that is not installed
            text, cited = result.description, ()
        for study in (study for study in STUDIES if study in text):
            text, cited = text.replace(study, study[: study.index(")") + 1]), (study, *cited)
        numbers = ", ".join(map(str, sorted({papers.setdefault(paper, len(papers) + 1) for paper in cited})))
        first, *rest = _SENTENCE_END.split(text.removesuffix("."))
        paragraphs[name] = (
            ". ".join([first + f" [{numbers}]" * bool(numbers), *rest, *_scope(result, provenance)]) + "."
        )
    opening = f"Analyses used {' and '.join(versions)}. Phases are 0 at the peak of the field, and π at its trough."
    return MethodsText(opening, paragraphs, list(papers))


def _scope(result: Result, provenance: Provenance) -> list[str]:
    keys, parts = provenance.parameters, []
    if result.frequencies is not None and len(values := result.frequencies):
        parts.append(
            f"{values[0]:.3g} Hz"
            if len(values) == 1
            else f"{len(values)} frequencies from {values[0]:.3g} to {values[-1]:.3g} Hz"
        )
    if isinstance(epochs := keys.get("epochs"), list):
        parts.append(f"the epoch{'s' * (len(epochs) > 1)} {_listed(list(map(repr, epochs)))}")
    for key in ("units", "channels"):
        if isinstance(keys.get(key), str):
            parts.append(f"the {key} that '{keys[key]}' selected")
    return [f"It covered {'; '.join(parts)}"] if parts else []


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

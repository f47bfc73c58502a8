"""One analysis of a recipe: a method with its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from ndx_sync.analyses.method import Method, find_method, method_names
from ndx_sync.analyses.parameters import EpochParameters, Parameters, references
from ndx_sync.analyses.selection import all_epoch_names
from ndx_sync.errors import InputError, warn
from ndx_sync.store.result import CAUTION, Provenance, Result, caution
from ndx_sync.store.source import Source
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.versions import software_versions
from ndx_sync.support.yaml_input import StrictModel, parse_model


class _Heading(StrictModel):
    """The keys of an analysis that are not its method's."""

    method: str | None = None
    optional: bool = False


@dataclass(frozen=True)
class Analysis:
    name: str
    method_name: str
    method: Method
    parameters: Parameters
    optional: bool = False

    @classmethod
    def parse(
        cls, name: str, block: Mapping[str, Any], *, names: Mapping[str, Mapping[str, str]] | None = None, seed: int = 0
    ) -> Analysis:
        own = {key: value for key, value in block.items() if str(key).casefold() in _Heading.model_fields}
        given = {key: value for key, value in block.items() if key not in own}
        heading = parse_model(_Heading, own, file=None)
        if heading.method is None:
            raise InputError("the key 'method' is missing", remedy=did_you_mean("", method_names()))
        method = find_method(heading.method)
        if not any(str(key).casefold() == "seed" for key in given):
            given["seed"] = seed
        parameters = parse_model(method.parameters, given, file=None, context=names)
        return cls(name, heading.method, method, parameters, heading.optional)

    @classmethod
    def stored(cls, name: str, provenance: Provenance) -> Analysis:
        return cls.parse(name, {"method": provenance.method, **provenance.parameters})

    @property
    def reads(self) -> set[str]:
        reads = self.method.reads
        return set(reads(self.parameters) if callable(reads) else reads)

    @property
    def made_epochs(self) -> list[str]:
        return list(self.method.makes_epochs(self.parameters)) if self.method.makes_epochs else []

    @property
    def resolved_parameters(self) -> dict[str, Any]:
        return self.parameters.model_dump(mode="json", by_alias=True)

    def needs(self, kind: str) -> list[str]:
        """The epochs, events, areas, columns or results that the parameters name."""
        return sorted({str(name) for name in references(self.parameters) if name.kind == kind})

    def with_parameters(self, **changes: Any) -> Analysis:
        parameters = parse_model(self.method.parameters, self.resolved_parameters | changes, file=None)
        return replace(self, parameters=parameters)

    def for_file(self, source: Source) -> Analysis:
        """Spell out ``epochs: all``, so that the stored parameters keep their meaning when the file gains epochs."""
        if isinstance(self.parameters, EpochParameters) and self.parameters.epochs == "all":
            return self.with_parameters(epochs=all_epoch_names(source) or None)
        return self

    def view(self, source: Source) -> Source:
        return source.without_marked_times() if self.method.marks_invalid_times else source

    def compute(self, source: Source, inputs: dict[str, str]) -> Result:
        # Methods spread work over threads themselves; threaded BLAS would oversubscribe and change the rounding.
        with threadpool_limits(limits=1):
            result = self.method.compute(self.view(source), self.parameters, source.jobs)
        result.notes += _empty_epochs(result)
        for note in result.notes:
            if note.startswith(CAUTION):
                warn(f"{self.name}: {note.removeprefix(CAUTION)}")
        result.provenance = Provenance(
            self.method_name, self.resolved_parameters, self.parameters.seed, software_versions(), inputs
        )
        return result


def _empty_epochs(result: Result) -> list[str]:
    """An epoch on the wrong clock would otherwise show only as rows of NaN."""
    counts = next((result[name] for name in ("n_segments", "n_phases") if name in result), None)
    if counts is None or "epoch" not in result:
        return []
    empty = [f"'{name}'" for name in dict.fromkeys(result["epoch"]) if not counts[result["epoch"] == name].any()]
    return [caution(f"Nothing in {', '.join(empty)} could be used, so its values are NaN.")] if empty else []

"""One analysis of a recipe: a method with its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ndx_sync.errors import InputError, warn
from ndx_sync.methods.base.flags import FLAGS_HEADING, flag_cautions, flags_column
from ndx_sync.methods.base.mains import mains_remarks
from ndx_sync.methods.base.method import Heading, Method, Table
from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, Parameters, references
from ndx_sync.methods.base.reading_remarks import reading_remarks
from ndx_sync.methods.base.selection import all_epoch_names
from ndx_sync.runner.catalogue import find_method, method_names, provider_of
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.result import Provenance, Result, caution
from ndx_sync.support.large_arrays import by_rows
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.start_up import keep_or_release_memory
from ndx_sync.support.versions import software_versions
from ndx_sync.support.yaml_input import StrictModel, parse_model


class _Heading(StrictModel):
    """The keys of an analysis that are not its method's."""

    method: str | None = None
    optional: bool = False
    unlimited: bool = False


@dataclass(frozen=True)
class Analysis:
    name: str
    method_name: str
    method: Method
    parameters: Parameters
    optional: bool = False
    unlimited: bool = False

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
        return cls(name, heading.method, method, parameters, heading.optional, heading.unlimited)

    @classmethod
    def stored(cls, name: str, provenance: Provenance) -> Analysis:
        return cls.parse(name, {"method": provenance.method, **provenance.parameters, "unlimited": True})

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

    def for_file(self, source: Source, defined: Sequence[str] = ()) -> Analysis:
        """Spell out ``epochs: all``, so that the stored parameters keep their meaning when the file gains epochs."""
        if not isinstance(self.parameters, EpochParameters) or self.parameters.epochs != "all":
            return self
        names, shortest = all_epoch_names(source), self.parameters.min_interval or 0
        brief = [name for name in names if np.diff(source.epoch(name).spans).max() < shortest - 1e-9]
        kept = sorted({*names, *defined} - set(brief))
        if brief:
            instead = "" if kept else " The whole recording is analysed instead."
            warn(f"No interval of {', '.join(brief)} lasts {shortest:g} s (`min_interval`): left out.{instead}")
        return self.with_parameters(epochs=kept or None)

    def view(self, source: Source) -> Source:
        view = source.choosing(source.choice_of(dict(self.parameters), self.needs("results")))
        return view.without_marked_times() if self.method.marks_invalid_times else view

    @property
    def releases(self) -> list[str]:
        """'package version' of ndx-sync, and of the package that the method comes from if that is another."""
        return [software_versions()[0], *filter(None, [provider_of(self.method_name)])]

    def compute(self, source: Source, inputs: dict[str, str]) -> Result:
        # Methods spread work over threads themselves; threaded BLAS would oversubscribe and change the rounding.
        try:
            with threadpool_limits(limits=1):
                table = self._with_flags(source, self.method.compute(self.view(source), self.parameters))
        except MemoryError:
            remedy = "Give fewer --jobs, or fewer `frequencies`, `channels` or `units`."
            raise InputError("the memory ran out", remedy=remedy) from None
        keep_or_release_memory()
        columns = self._columns(table)
        notes, found = self._mains(source, table)
        read_notes, read_cautions = reading_remarks(self.view(source), self.parameters, self.reads)
        # The warning of mains says more than that of its flag.
        flagged = [
            text for flag, text in flag_cautions(table.flags, table.values).items() if not (found and flag == "mains")
        ]
        notes, found = [*notes, *read_notes], [*found, *flagged, *read_cautions, *self._empty_epochs(table)]
        for message in (*table.cautions, *found):
            warn(f"{self.name}: {message}")
        versions = list(dict.fromkeys([*software_versions(), *self.releases]))
        return Result(
            self.method.stored_as,
            self.description,
            columns,
            table.frequencies,
            table.times,
            table.bins,
            [*map(caution, table.cautions), *table.notes, *notes, *map(caution, found)],
            table.epochs,
            table.invalid_times,
            table.unit_labels,
            self.method.module,
            Provenance(self.method_name, self.resolved_parameters, self.parameters.seed, versions, inputs),
        )

    @property
    def description(self) -> str:
        text = self.method.describe(self.parameters)
        if isinstance(self.parameters, FieldParameters) and (removal := self.parameters.remove_mains) != "none":
            which = "Any mains hum" if removal == "auto" else f"Mains hum at {removal} Hz"
            text += f" {which} was fitted and taken off, with its harmonics."
        if isinstance(self.parameters, FieldParameters) and self.parameters.remove_artefacts:
            text += " Any gross artefacts were left out, with 0.1 s on either side."
        return text

    def _with_flags(self, source: Source, table: Table) -> Table:
        """The table with all its checks made, and with the column of flags if the method has one."""
        if FLAGS_HEADING not in self.method.columns:
            return table
        raised = dict(table.flags)
        for check in self.method.row_checks:
            for flag, rows in check(self.view(source), self.parameters, table).items():
                raised[flag] = rows | raised.get(flag, False)
        column = flags_column(raised, len(table.values["epoch"]))
        return replace(table, values={**table.values, "flags": column}, flags=raised)

    def _mains(self, source: Source, table: Table) -> tuple[list[str], list[str]]:
        if "fields" in self.reads and isinstance(self.parameters, FieldParameters):
            return mains_remarks(self.view(source), self.parameters, table.frequencies)
        return [], []

    def _columns(self, table: Table) -> list[Column]:
        """In the order of their declaration."""
        remedy = f"Report this to the authors of {self.releases[-1]}."
        if strays := sorted(set(table.values) - {heading.name for heading in self.method.columns}):
            raise InputError(f"the method computed columns that it does not declare: {strays}", remedy=remedy)
        columns = [
            Column(own.name, table.values[own.name], own.description, own.unit, _axes(own, table), own.refers_to)
            for own in self.method.columns
            if own.name in table.values
        ]
        for column in columns:
            if column.data.ndim != 1 + len(column.axes) or len(column.data) != len(columns[0].data):
                cause = f"the column '{column.name}' has the shape {column.data.shape}, unlike its rows and axes"
                raise InputError(cause, remedy=remedy)
        if not columns or not len(columns[0].data):
            raise InputError("the result has no rows", remedy="Widen the choice of units, channels or epochs.")
        return columns

    def _empty_epochs(self, table: Table) -> list[str]:
        """An epoch on the wrong clock would otherwise show only as rows of NaN."""
        if self.method.counts is None:
            return []
        counts, epochs = (np.asarray(table.values[name]) for name in (self.method.counts, "epoch"))
        is_used = by_rows(lambda rows: rows.reshape(len(rows), -1).any(axis=1), counts)
        empty = [f"'{name}'" for name in dict.fromkeys(epochs) if not is_used[epochs == name].any()]
        return [f"Nothing in {', '.join(empty)} could be used, so its values are NaN."] if empty else []


def _axes(heading: Heading, table: Table) -> tuple[str, ...]:
    """A method that follows another result has a time axis only if that one has."""
    return tuple(axis for axis in heading.axes if axis != "time" or table.times is not None)

"""One stored result from many files."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ndx_sync.errors import InputError
from ndx_sync.runner.analysis import Analysis
from ndx_sync.store.reading.results_file import session_identity
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.support.paths import Paths, as_paths
from ndx_sync.support.progress import progress

# Clocks differ by a few parts in 100,000, and so do the frequencies of their segments.
_SAME_AXIS = 2e-4
# These say which rows there are, or which random draws were made, and not what a value means.
_OWN_TO_A_SESSION = ("seed", "cells", "invert", "series", "units_table", "unit_place", "waveform_axes")
_WHO = ("unit", "source_name", "channel_a", "channel_b")


@dataclass(frozen=True)
class Stored:
    path: Path
    subject_id: str
    session_id: str
    result: Result

    @classmethod
    def of(cls, source: Source, name: str) -> "Stored":
        subject = getattr(source.nwb.subject, "subject_id", None) or "unknown"
        return cls(source.path, subject, source.nwb.session_id or source.path.stem, source.result(name))

    @property
    def identity(self) -> dict[str, str]:
        return {"file": str(self.path), "subject_id": self.subject_id, "session_id": self.session_id}

    @cached_property
    def scalars(self) -> pd.DataFrame:
        """With a key for each row's cell, channel or pair."""
        rows = self.result.to_dataframe([]).assign(**self.identity)
        cell = rows["file"]
        for name in (name for name in _WHO if name in rows):
            cell = cell + "|" + rows[name].astype(str)
        return rows.assign(cell=cell)

    @property
    def provenance(self) -> Provenance:
        assert self.result.provenance is not None
        return self.result.provenance


def each_session(paths: Sequence[Path], read: Callable[[Source], None]) -> None:
    """Open every file once. A session that counted twice would halve its p values unseen."""
    seen: dict[str, Path] = {}
    for path in progress(paths, "Files", len(paths)):
        with open_source(path) as source:
            if (twin := seen.setdefault(session_identity(source.nwb), path)) != path:
                raise InputError(f"{twin} is a copy of the same session", remedy="Give each session once.")
            read(source)


@dataclass
class Gathered:
    """One result of the files that have it, on the first one's axes; and why the others' cannot be had."""

    found: list[Stored] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)


def read_results(paths: Sequence[Path], names: Collection[str]) -> dict[str, Gathered]:
    gathered = {name: Gathered() for name in names}

    def read(source: Source) -> None:
        for name, own in gathered.items():
            try:
                own.found.append(Stored.of(source, name))
                _require_alike(own.found[0], own.found[-1], name)
            except InputError as error:
                own.errors.append(error.located(file=source.path))

    each_session(paths, read)
    return gathered


def _comparable(name: str, provenance: Provenance | None) -> dict[str, Any]:
    assert provenance is not None
    try:
        parameters = Analysis.stored(name, provenance).resolved_parameters
    except InputError:
        parameters = provenance.parameters
    selections = [key for key in ("channels", "units") if isinstance(parameters.get(key), list)]
    ignored = [*_OWN_TO_A_SESSION, *selections, *(["labels"] if provenance.method == "assigned_class" else [])]
    return {"method": provenance.method} | {key: None if key in ignored else value for key, value in parameters.items()}


def _require_alike(first: Stored, other: Stored, name: str) -> None:
    ours, theirs = (_comparable(name, stored.result.provenance) for stored in (other, first))
    differences = [
        f"{key} is {ours.get(key)} here and {theirs.get(key)} there"
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    ]
    for axis in ("frequencies", "times"):
        own, reference = (np.atleast_1d(np.asarray(getattr(s.result, axis), dtype=float)) for s in (other, first))
        if own.shape == reference.shape and np.allclose(own, reference, rtol=_SAME_AXIS, atol=1e-9, equal_nan=True):
            setattr(other.result, axis, getattr(first.result, axis))
        else:
            shown = [f"{len(values)} from {values[0]:.6g} to {values[-1]:.6g}" for values in (own, reference)]
            differences.append(f"the {axis} are {shown[0]} here and {shown[1]} there")
    if differences:
        raise InputError(
            f"'{name}' differs from that in {first.path}: " + "; ".join(text[:300] for text in differences),
            remedy="Analyse all the files with one recipe. Across sampling rates, list its `frequencies`.",
        )


def _cell_classes(source: Source, name: str | None) -> dict[int, str]:
    candidates = [name] if name else [n for n in source.result_names if source.result_type(n) == "CellClass"]
    results = [result for result in map(source.result, candidates) if "unit" in result]
    if len(results) > 1:
        raise InputError("the file has several cell classifications", remedy=f"Name one as `classes`: {candidates}.")
    return dict(zip(results[0]["unit"].tolist(), results[0]["label"], strict=True)) if results else {}


def gather(
    paths: Paths, result: str, *, columns: Sequence[str] | None = None, classes: str | None = None
) -> pd.DataFrame:
    """One tidy pandas table of the stored ``result`` of all the NWB files at ``paths``.

    It has a line for each row and each point on the axes of the array ``columns``, with that line's ``file``,
    ``subject_id`` and ``session_id``, and for units ``area`` and ``cell_class``. ``classes`` names the CellClass result
    where a file has several. Results with other parameters or axes are refused.
    """
    found: list[Stored] = []
    frames = []

    def read(source: Source) -> None:
        found.append(stored := Stored.of(source, result))
        _require_alike(found[0], stored, result)
        frame = stored.result.to_dataframe(columns)
        if "unit" in frame:
            own = result if stored.result.type_name == "CellClass" else None
            frame["cell_class"] = frame["unit"].map(_cell_classes(source, classes or own))
            table = source.choosing(source.choice_behind(stored.result)).unit_table
            areas = dict(enumerate(place.area for place in table.places.found)) if table else {}
            frame["area"] = frame["unit_area"] if "unit_area" in frame else frame["unit"].map(areas)
        frames.append(pd.concat([pd.DataFrame(stored.identity, index=frame.index), frame], axis=1))

    each_session(as_paths(paths), read)
    return pd.concat(frames, ignore_index=True)

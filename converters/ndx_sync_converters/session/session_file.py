"""The session file."""

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, model_validator

from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.yaml_input import Listed, StrictModel, load_yaml, parse_model
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.rules import EpochRule, EventRule, Name, TrialsRule
from ndx_sync_converters.neuralynx.options import NeuralynxOptions
from ndx_sync_converters.session.metadata import prepare_metadata
from ndx_sync_converters.whole_cell.options import WholeCellEntry


class _Shared(StrictModel):
    """What a lab's sessions may have in common."""

    metadata: dict[str, Any] | None = None
    timezone: str | None = None


class Session(_Shared):
    include: Listed[str] = Field(default_factory=list)
    neuralynx: NeuralynxOptions | None = None
    whole_cell: Listed[WholeCellEntry] = Field(default_factory=list)
    events: dict[Name, EventRule] = Field(default_factory=dict)
    trials: TrialsRule | None = None
    epochs: dict[Name, EpochRule] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.neuralynx is None and not self.whole_cell:
            raise InputError(
                "it names no recording", remedy="Add `neuralynx` or `whole_cell`; `ndx-sync scan` writes one."
            )
        if self.neuralynx is None and not all(rule.file or rule.any_of for rule in self.events.values()):
            remedy = "Take events from a `file`, or states from a `channel` under `epochs`."
            raise InputError("these `events` come from Neuralynx files", remedy=remedy)
        return self


def load_session(path: str | os.PathLike[str]) -> tuple[Session, dict[str, dict[str, Any]], Context]:
    """The checked session, its metadata in DANDI's forms, and the context to convert it in. No data is read."""
    given = {key: value for key, value in load_yaml(path).items() if value is not None}
    session = parse_model(Session, given, file=path)
    context = Context(Path(path).parent)
    try:
        shared = [parse_model(_Shared, load_yaml(file), file=file) for file in map(context.path, session.include)]
        layers = [*shared, session]
        context.timezone = _timezone(next((layer.timezone for layer in reversed(layers) if layer.timezone), None))
        return session, prepare_metadata([layer.metadata or {} for layer in layers], context), context
    except InputError as error:
        raise error.located(file=path) from None


def _timezone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    known = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.casefold() not in known:
        by_city = [zone for zone in known.values() if zone.casefold().endswith(f"/{name.casefold()}")]
        hint = did_you_mean(name, by_city or known.values()).partition("Choose from")[0]
        raise InputError(
            f"'{name}' is no time zone", place="timezone", remedy=f"{hint}Use a name like Europe/Amsterdam."
        )
    return ZoneInfo(known[name.casefold()])


def settings_of(session: Session) -> dict[str, Any]:
    """All that decides the data in the file, as plain values."""
    return session.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"metadata", "include"})


def map_paths(settings: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Change, in place, every path but that of the Neuralynx folder."""
    neuralynx = settings.get("neuralynx", {})
    blocks = [
        *settings.get("whole_cell", []),
        *settings.get("epochs", {}).values(),
        *_with_alternatives(settings.get("events", {}).values()),
        *neuralynx.get("units", {}).get("sorted", []),
        settings.get("trials", {}),
        neuralynx.get("channel_table", {}),
    ]
    for block in blocks:
        block.update({key: change(block[key]) for key in ("file", "stimulus_file", "path") if block.get(key)})
    return settings


def _with_alternatives(rules: Iterable[Any]) -> Iterator[dict[str, Any]]:
    for rule in (rule for rule in rules if isinstance(rule, dict)):
        yield rule
        yield from _with_alternatives(rule.get("any_of", ()))

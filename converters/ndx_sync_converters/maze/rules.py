"""The `events`, `trials` and `epochs` blocks of the session file."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from ndx_sync.errors import InputError
from ndx_sync.store.task.rules import exactly_one, only_with, require_consistent
from ndx_sync.support.names import check_object_name
from ndx_sync.support.yaml_input import Listed, StrictModel
from ndx_sync_converters.tables.table import TableOptions

Name = Annotated[str, AfterValidator(check_object_name)]
Word = Annotated[int, Field(ge=0, le=0xFFFF)]


_TABLE_KEYS = tuple(key for key in TableOptions.model_fields if key != "file")


class EventRule(TableOptions):
    port: int | None = None
    board: int | None = None
    direction: Literal["input", "output"] | None = None
    device: str | None = None
    bit: int | None = Field(default=None, ge=0, le=15)
    edge: Literal["rising", "falling"] = "rising"
    value: Word | None = None
    mask: Word = 0xFFFF
    idle: Word | None = None
    code: Word | None = None
    text: str | None = None
    pattern: str | None = None
    any_of: Annotated[list[str | EventRule], Field(min_length=1)] | None = None
    debounce: NonNegativeFloat = 0
    min_duration: PositiveFloat | None = None
    max_duration: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        exactly_one(self, "bit", "value", "code", "text", "pattern", "file", "any_of")
        only_with(self, ("port", "board", "direction", "device"), "bit", "value", "code")
        only_with(self, ("edge", "idle"), "bit", "value")
        only_with(self, ("mask",), "value", "code")
        only_with(self, ("min_duration", "max_duration"), "bit", "value", "file", "any_of")
        only_with(self, _TABLE_KEYS, "file")
        return self


class Condition(StrictModel):
    """Of one trial. Every part that is given must hold."""

    has: Listed[str] = Field(default_factory=list)
    lacks: Listed[str] = Field(default_factory=list)
    from_: str | None = Field(default=None, alias="from")
    to: str | None = None
    longer_than: NonNegativeFloat | None = None
    shorter_than: PositiveFloat | None = None
    where: dict[str, Listed[Any]] = Field(default_factory=dict)
    numbers: Listed[int] | None = None

    @model_validator(mode="after")
    def _whole_delay(self) -> Self:
        only_with(self, ("from_", "to"), "longer_than", "shorter_than")
        return self


_Case = Annotated[Condition, BeforeValidator(lambda value: {"has": value} if isinstance(value, str) else value or {})]


class TrialsRule(TableOptions):
    start: str | None = None
    stop: str | None = None
    sequence: Listed[str] = Field(default_factory=list)
    window: tuple[float, float] | None = None
    repeated_start: Literal["flag", "first", "last"] = "flag"
    columns: dict[Name, str | dict[str, _Case]] = Field(default_factory=dict)
    exclude: dict[str, _Case] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        only_with(self, ("stop", "sequence", "window", "repeated_start"), "start")
        only_with(self, ("repeated_start",), "stop")
        only_with(self, _TABLE_KEYS, "file")
        if self.file is None and (self.start is None or (self.stop is None and self.window is None)):
            raise InputError(
                "trials need a start and an end", remedy="Give `start` with `stop` or `window`, or `file`."
            )
        return self


class EpochRule(TableOptions):
    event: str | None = None
    from_: str | None = Field(default=None, alias="from")
    to: str | None = None
    window: tuple[float, float] | None = None
    trial: Literal["same", "previous", "none"] = "same"
    occurrence: Literal["first", "last", "every"] | None = None
    where: dict[str, Listed[Any]] = Field(default_factory=dict)
    channel: str | None = None
    above: float | None = None
    below: float | None = None
    movement_above: PositiveFloat | None = None
    movement_below: PositiveFloat | None = None
    smoothing: PositiveFloat = 0.2
    without: Listed[str] = Field(default_factory=list)
    min_duration: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        exactly_one(self, "event", "from_", "file", "channel")
        only_with(self, _TABLE_KEYS, "file")
        require_consistent(self)
        return self

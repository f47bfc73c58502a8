"""The parameters that methods share, and the types of names that refer to things in the file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PositiveFloat, ValidationInfo

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.reading.hum import MainsRemoval
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.yaml_input import StrictModel, parse_model

MAX_FREQUENCIES = 10_000


class Needed(str):
    """The name of something that an analysis needs. The runner finds these to check, order and digest them."""

    kind: str


def _refers_to(kind: str) -> AfterValidator:
    def mark(name: str, info: ValidationInfo) -> Needed:
        renamed: Mapping[str, str] = (info.context or {}).get(kind, {})
        reference = Needed(renamed.get(name, name))
        reference.kind = kind
        return reference

    return AfterValidator(mark)


EpochName = Annotated[str, _refers_to("epochs")]
EventName = Annotated[str, _refers_to("events")]
AreaName = Annotated[str, _refers_to("areas")]
TrialColumn = Annotated[str, _refers_to("columns")]
ResultName = Annotated[str, _refers_to("results")]


def references(value: Any) -> Iterator[Needed]:
    """Every name in a model's values, at any depth."""
    if isinstance(value, Needed):
        yield value
    elif isinstance(value, BaseModel):
        yield from references([item for _, item in value])
    elif isinstance(value, Mapping):
        yield from references([*value, *value.values()])
    elif isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from references(item)


class _Steps(StrictModel):
    start: PositiveFloat
    stop: PositiveFloat
    step: PositiveFloat


def _expand_steps(value: Any) -> Any:
    if isinstance(value, int | float):
        return [value]
    if not isinstance(value, Mapping):
        return value
    steps = parse_model(_Steps, value, file=None)
    count = math.floor(min((steps.stop - steps.start) / steps.step, MAX_FREQUENCIES) + 1e-9) + 1
    if not 1 <= count <= MAX_FREQUENCIES:
        raise InputError(
            f"this range does not hold 1 to {MAX_FREQUENCIES:,} frequencies",
            remedy="Give a stop at or above the start, and a step that is not too small.",
        )
    return [round(steps.start + index * steps.step, 9) for index in range(count)]


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise InputError(f"{pair[0]:g} is not below {pair[1]:g}", remedy="Give the lower value first.")
    return pair


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) and value != "all" else value


def _distinct(names: Any) -> Any:
    if isinstance(names, list):
        repeated = {name for name in names if names.count(name) > 1}
        raise_all([InputError(f"'{name}' is listed twice", remedy="List it once.") for name in sorted(repeated)])
        if not names:
            raise InputError("the list is empty", remedy="Name at least one, or leave the key out.")
    return names


Frequencies = Annotated[
    list[Annotated[float, Field(ge=1e-6, le=1e9)]],
    Field(min_length=1, max_length=MAX_FREQUENCIES),
    AfterValidator(lambda values: sorted(set(values))),
    BeforeValidator(_expand_steps),
]
_Offset = Annotated[float, Field(ge=-1e6, le=1e6)]
Window = Annotated[tuple[_Offset, _Offset], AfterValidator(_ascending)]
Band = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_ascending)]
Reference = Literal["none", "area_mean", "bipolar"]
Draws = Annotated[int, Field(ge=0, le=100_000)]
SomeDraws = Annotated[int, Field(ge=1, le=100_000)]
Seconds = Annotated[float, Field(ge=1e-4, le=1e4)]
Alpha = Annotated[float, Field(gt=0, lt=1)]
Order = Annotated[int, Field(ge=1, le=12)]


def key(meaning: str, default: Any = ..., *, unit: str = "", **limits: Any) -> Any:
    """Declare a recipe key. Without a ``default`` it is required; ``limits`` are pydantic's, such as ``ge=1``."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


class Parameters(StrictModel):
    """The base of a method's keys. A key that a later version adds needs a default that keeps the old result."""

    seed: int = key("Seed of all random draws.", 0, ge=0, lt=2**63)


class EpochParameters(Parameters):
    """Adds the key ``epochs``, which ``select_epochs`` reads."""

    epochs: Annotated[Literal["all"] | list[EpochName] | None, BeforeValidator(_as_list), AfterValidator(_distinct)] = (
        key(
            "Tables of intervals, tags or labels in them, or `all`. Without it, the whole recording as one trial.", None
        )
    )
    min_interval: Seconds | None = key(
        "`all` leaves out an epoch without an interval this long, and is the whole recording if none is left.",
        None,
        unit="s",
    )


class FieldParameters(Parameters):
    """Adds the keys that choose channels, which ``select_fields`` reads."""

    series: str | list[str] | None = key(
        "The series to read, which may be a plain TimeSeries. Without it, the LFP.", None
    )
    areas: Annotated[list[AreaName] | None, BeforeValidator(_as_list), AfterValidator(_distinct)] = key(
        "The areas whose channels are taken. Without it, all.", None
    )
    channels: Annotated[list[str] | ResultName | None, AfterValidator(_distinct)] = key(
        "A list of channel names, or the name of a `lead_choice` result. Without it, all that are not marked bad.", None
    )
    invert: Annotated[list[str], BeforeValidator(_as_list)] = key("Channels whose sign is flipped.", [])
    remove_mains: MainsRemoval = key(
        "Take off mains hum and its harmonics, in notches 1 Hz wide: with `auto` the lines found, from the channels "
        "that have them; with 50 or 60, all lines from all channels.",
        "none",
    )
    remove_artefacts: bool = key("Leave out gross artefacts, like stimulation pulses, with 0.1 s either side.", False)

    def heard(self, frequencies: Floats | None) -> Floats:
        """The bands (band, 2) in which mains would enter a result that has these frequencies."""
        return spans.as_spans([0, np.inf])

    @property
    def takes_reserve_leads(self) -> bool:
        return False


class UnitParameters(Parameters):
    """Adds the key ``units``, which ``select_units`` reads."""

    units: Annotated[list[str] | ResultName | None, AfterValidator(_distinct)] = key(
        "A list of unit names, or the name of a `unit_quality` result. Without it, all.", None
    )
    units_table: str | None = key("The table of units, by its place. Without it, /units, or else the only one.", None)
    unit_place: str | None = key(
        "The column of that table with each unit's channel, electrode group or area, if its name is unusual.", None
    )

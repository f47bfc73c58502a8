"""What a rule for an epoch may say."""

from collections.abc import Mapping
from typing import Any, Protocol

from ndx_sync.errors import InputError
from ndx_sync.support.yaml_input import StrictModel


class Rule(Protocol):
    """The keys that session files and recipes have in common."""

    @property
    def event(self) -> str | None: ...
    @property
    def from_(self) -> str | None: ...
    @property
    def to(self) -> str | None: ...
    @property
    def window(self) -> tuple[float, float] | None: ...
    @property
    def trial(self) -> str: ...
    @property
    def occurrence(self) -> str | None: ...
    @property
    def where(self) -> Mapping[str, list[Any]]: ...
    @property
    def above(self) -> float | None: ...
    @property
    def below(self) -> float | None: ...
    @property
    def movement_above(self) -> float | None: ...
    @property
    def movement_below(self) -> float | None: ...
    @property
    def min_duration(self) -> float | None: ...


def require_consistent(rule: Any) -> None:
    only_with(rule, ("to",), "from_")
    only_with(rule, ("from_",), "to")
    only_with(rule, ("trial", "occurrence"), "event", "from_")
    only_with(rule, ("above", "below", "movement_above", "movement_below", "smoothing"), "channel")
    if rule.channel is not None:
        exactly_one(rule, "above", "below", "movement_above", "movement_below")
    if rule.event and rule.window and rule.window[0] >= rule.window[1]:
        raise InputError("the window does not end after it starts", remedy="Give the earlier time first.")


def exactly_one(rule: StrictModel, *keys: str) -> None:
    if sum(getattr(rule, key) is not None for key in keys) != 1:
        listed = ", ".join(f"`{key.rstrip('_')}`" for key in keys)
        raise InputError("it is not clear what this is made from", remedy=f"Give exactly one of {listed}.")


def only_with(rule: StrictModel, keys: tuple[str, ...], *needed: str) -> None:
    stray = [
        key for key in keys if getattr(rule, key) != type(rule).model_fields[key].get_default(call_default_factory=True)
    ]
    if stray and all(getattr(rule, key) is None for key in needed):
        others = " or ".join(f"`{key.rstrip('_')}`" for key in needed)
        raise InputError(f"`{stray[0].rstrip('_')}` has no meaning here", remedy=f"Use it with {others}, or remove it.")


def describe_rule(rule: Any) -> str:
    """Without its files, whose folders are nobody else's business."""
    hidden = {"file": True, "seed": True, "any_of": {"__all__": {"file"}}}
    given = rule.model_dump(by_alias=True, exclude_defaults=True, exclude=hidden)
    return ", ".join(f"{key} {list(value) if isinstance(value, tuple) else value}" for key, value in given.items())

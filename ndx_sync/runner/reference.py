"""The methods' keys and columns in words, from their declarations: for the terminal and for the manual."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ndx_sync.errors import InputError
from ndx_sync.runner.catalogue import family_of, find_method, method_names

_WIDTH = 100
_REQUIRED = "required"
_LONGEST_LISTED_DEFAULT = 8


@dataclass(frozen=True)
class Key:
    """A nested key's ``name`` is its path, such as 'phase.cycles'."""

    name: str
    default: str
    unit: str
    meaning: str


def keys_of(model: type[BaseModel]) -> list[Key]:
    return list(dict.fromkeys(_keys(model, "")))


def _keys(model: type[BaseModel], prefix: str) -> Iterator[Key]:
    for name, info in model.model_fields.items():
        parts = list(_parts(info.annotation))
        blocks = [part for part in parts if isinstance(part, type) and issubclass(part, BaseModel)]
        meaning = info.description or ""
        if get_origin(info.annotation) is Literal and len(get_args(info.annotation)) > 1:
            meaning += f" One of {', '.join(f'`{choice}`' for choice in get_args(info.annotation))}."
        unit = info.json_schema_extra.get("unit", "") if isinstance(info.json_schema_extra, dict) else ""
        yield Key(prefix + name, _default(info), str(unit), meaning)
        by_label = "NAME." if get_origin(info.annotation) is dict else ""
        for block in blocks:
            yield from _keys(block, f"{prefix}{name}.{by_label}")


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return _REQUIRED
    value = info.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    if isinstance(value, list) and len(value) > _LONGEST_LISTED_DEFAULT:
        return f"[{_typed(value[0])}, {_typed(value[1])}, ..., {_typed(value[-1])}]"
    return _typed(value)


def _typed(value: Any) -> str:
    """As it would stand in a recipe."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_typed, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)


def describe_methods(name: str | None = None) -> str:
    """The methods that a recipe can name, as text; or, given one's ``name``, its keys and the columns that it stores.

    Each key comes with its default, unit and meaning. Methods that other installed packages add are included.
    """
    return _listing() if name is None else _one_method(name)


def _listing() -> str:
    families: dict[str, list[str]] = {}
    for name in method_names():
        try:
            families.setdefault(family_of(name), []).append(f"  {name:<25} {find_method(name).summary}")
        except InputError as error:
            families.setdefault("cannot be used", []).append(f"  {name:<25} {error.cause}")
    lines = [line for family, own in families.items() for line in (family, *own)]
    return "\n".join([*lines, "", "`ndx-sync methods NAME` gives one method's keys and columns."])


def _one_method(name: str) -> str:
    method = find_method(name)
    lines = [f"{name} ({family_of(name)}): {method.summary}", "", "Keys"]
    for one in keys_of(method.parameters):
        lines += _entry(one.name, _default_in_words(one), one.meaning)
    lines += ["", f"Columns of its {method.stored_as}"]
    for column in method.columns:
        lines += _entry(
            column.name, [column.unit, " and ".join(f"by {axis}" for axis in column.axes)], column.description
        )
    if method.citations:
        lines += ["", "Papers", *(f"  {paper}" for paper in method.citations)]
    return "\n".join(lines)


def _default_in_words(one: Key) -> list[str]:
    if one.default and one.default != _REQUIRED:
        return [f"= {one.default}", one.unit]
    return [one.default, one.unit and f"({one.unit})"]


def _entry(name: str, facts: list[str], meaning: str) -> list[str]:
    indent = " " * 6
    return [
        f"  {name}  {' '.join(filter(None, facts))}".rstrip(),
        *textwrap.wrap(meaning, _WIDTH, initial_indent=indent, subsequent_indent=indent),
    ]

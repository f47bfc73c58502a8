"""YAML as people type it, within limits."""

import os
import re
from typing import Any, ClassVar

import yaml

from ndx_sync.errors import InputError
from ndx_sync.support.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 40
MAX_VALUES = 100_000

_SYNTAX_REMEDIES = {
    "found character '\\t'": "Indent with spaces, not tabs.",
    "escape": "Write a Windows path without quotes or in 'single quotes': a backslash is special in double quotes.",
    "mapping values are not allowed": "Check the indentation, and put text that holds ': ' in quotes.",
    "single document": "Keep one document in the file: remove the second '---' line.",
}


class _SpeltInt(int):
    """A number that remembers its spelling, for where text is expected (a session called 0x40 or 1.10)."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpeltFloat(float):
    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _Loader(yaml.SafeLoader):
    """YAML 1.2 scalars, so that `no`, `on`, `050` and `12:30` stay the text that was typed."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error_at(key, "a key must be plain text", "Write `key: value`.")
            if key.value in seen:
                raise _error_at(key, f"the key '{key.value}' is given twice", "Keep one of the two.")
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_number(self, node: Any) -> int | float:
        text = self.construct_scalar(node)
        try:
            value = int(text, 0) if node.tag.endswith("int") else float(text)
        except ValueError:
            raise _error_at(node, f"'{text[:40]}' is not a usable number", "Correct it, or put it in quotes.") from None
        if str(value) == text:
            return value
        spelt = _SpeltInt(value) if isinstance(value, int) else _SpeltFloat(value)
        spelt.spelling = text
        return spelt


for _tag, _pattern in {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "null": r"~|null|Null|NULL|",
    "int": r"[-+]?(0|[1-9][0-9]*)|0[xX][0-9a-fA-F]+|0b[01]+",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_number)


def load_yaml(path: str | os.PathLike[str]) -> dict[Any, Any]:
    """The mapping that a YAML file holds."""
    # Text pasted from web pages and word processors has no-break spaces where YAML needs plain ones.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\u00a0", " ")
    text = re.sub(r"(?<![ \t])[ \t]+$", "", text, flags=re.MULTILINE)
    try:
        _check_limits(text)
        data = yaml.load(text, Loader=_Loader)
    except InputError as error:
        raise error.located(file=path) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise _syntax_error(error).located(file=path) from None
    if not isinstance(data, dict):
        cause = "the file is empty" if data is None else "the file holds no keys"
        raise InputError(cause, file=path, remedy="Write it as lines of `key: value`.")
    return data


def _check_limits(text: str) -> None:
    """Count values and levels as they would be with every alias expanded, without expanding any."""
    values = 0
    anchored: dict[str, tuple[int, int]] = {}
    open_levels: list[list[Any]] = []  # anchor, values before it, levels inside it
    for event in yaml.parse(text, Loader=_Loader):
        size, height = 0, 0
        if isinstance(event, yaml.AliasEvent):
            if any(event.anchor == level[0] for level in open_levels):
                raise _error_at(event, "an alias refers to itself", "Write the values out.")
            size, height = anchored.get(event.anchor, (1, 0))
        elif isinstance(event, yaml.ScalarEvent):
            if "\x00" in event.value:
                raise _error_at(event, "\\0 makes a character that NWB cannot store", _SYNTAX_REMEDIES["escape"])
            size = 1
        elif isinstance(event, yaml.CollectionStartEvent):
            open_levels.append([event.anchor, values, 0])
            size = 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, inside = open_levels.pop()
            height = inside + 1
            anchored[anchor] = (values - before, height)
        values += size
        if open_levels:
            open_levels[-1][2] = max(open_levels[-1][2], height)
        if values > MAX_VALUES:
            raise _error_at(event, f"the file expands to over {MAX_VALUES:,} values", "Use fewer aliases and values.")
        if len(open_levels) + height > MAX_DEPTH:
            raise _error_at(event, f"the file is nested over {MAX_DEPTH} levels deep", "Check the brackets.")


def _error_at(node: Any, cause: str, remedy: str) -> InputError:
    return InputError(cause, place=f"line {node.start_mark.line + 1}", remedy=remedy)


def _syntax_error(error: Exception) -> InputError:
    mark = getattr(error, "problem_mark", None)
    parts = [getattr(error, "context", None), getattr(error, "problem", None) or str(error).splitlines()[0]]
    problem = ", ".join(part for part in parts if part)
    remedy = next(
        (remedy for sign, remedy in _SYNTAX_REMEDIES.items() if sign in problem),
        "Check the indentation, quotes and brackets on that line and the one before it.",
    )
    return InputError(f"not valid YAML ({problem})", place=mark and f"line {mark.line + 1}", remedy=remedy)

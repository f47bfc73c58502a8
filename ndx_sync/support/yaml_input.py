"""Checking the keys and values of an input file against a model, with errors that say how to mend them."""

import os
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from ndx_sync.errors import InputError, raise_all
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.yaml_loader import load_yaml

__all__ = ["Listed", "StrictModel", "load_yaml", "parse_model", "resolve_path"]

Model = TypeVar("Model", bound=BaseModel)
Item = TypeVar("Item")

# A list, which may be written as its one item.
Listed = Annotated[list[Item], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]


class StrictModel(BaseModel):
    """A block of an input file. Keys may be in any letter case; an unknown one is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        by_folded = {key.casefold(): key for key in keys}
        matched: dict[Any, Any] = {}
        errors = []
        for given, value in data.items():
            key = by_folded.get(str(given).strip().casefold(), given)
            if key in matched:
                errors.append(InputError(f"the key '{key}' is given twice", remedy="Keep one of the two."))
            elif key not in keys and not cls._takes_other_key(given):
                errors.append(InputError(f"unknown key '{given}'", remedy=did_you_mean(given, keys)))
            matched[key] = value
        raise_all(errors)
        return matched

    @classmethod
    def _takes_other_key(cls, key: object) -> bool:
        by_name = cls.model_config.get("populate_by_name") or cls.model_config.get("validate_by_name")
        return cls.model_config.get("extra") != "forbid" or bool(by_name and key in cls.model_fields)


def parse_model(
    model: type[Model],
    data: Any,
    *,
    file: str | os.PathLike[str] | None,
    place: str | None = None,
    context: Any = None,
) -> Model:
    """Validate ``data``; every fault becomes an InputError at its key path, below ``place``."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as failure:
        faults = [(_key_path(data, fault), fault) for fault in failure.errors()]
    errors = []
    for path, fault in _most_telling(faults):
        errors.append(_explain(fault).located(file=file, place=".".join([*filter(None, [place]), *path]) or None))
    raise_all(errors)
    raise AssertionError("a failed validation has at least one fault")


def _key_path(data: Any, fault: Any) -> tuple[str, ...]:
    """The fault's location without the names that pydantic gives to the branches of a union."""
    path = []
    for position, step in enumerate(fault["loc"], start=1):
        if isinstance(data, Mapping):
            keys = [key for key in data if str(key).casefold() == str(step).casefold()]
            if keys:
                path.append(str(keys[0]))
                data = data[keys[0]]
                continue
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            path.append(f"item {step + 1}")
            data = data[step]
            continue
        if fault["type"] == "missing" and position == len(fault["loc"]):
            path.append(f"item {step + 1}" if isinstance(step, int) else step)
    return tuple(path)


def _most_telling(faults: list[tuple[tuple[str, ...], Any]]) -> list[tuple[tuple[str, ...], Any]]:
    """Drop 'wrong type' faults of the union branches that the user did not mean."""

    def is_mismatch(fault: Any) -> bool:
        return bool(fault["type"].endswith("_type") or fault["type"] == "literal_error")

    kept = []
    for path, fault in faults:
        explained = any(
            other[: len(path)] == path and (len(other) > len(path) or not is_mismatch(other_fault))
            for other, other_fault in faults
        )
        if not (is_mismatch(fault) and explained):
            kept.append((path, fault))
    return kept[:50]


def _explain(fault: Any) -> InputError:
    context = fault.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        error: InputError = context["error"]
        return error
    if fault["type"] == "missing":
        return InputError("this is required and is missing", remedy="Add it.")
    if fault["type"] == "value_error":
        return InputError(str(context["error"]), remedy="Correct the value.")
    given = _shown(fault["input"])
    if fault["type"] in ("literal_error", "union_tag_invalid"):
        tag = context.get("tag", fault["input"])
        choices = [
            "".join(one) for one in re.findall(r"'([^']*)'|(\d+)", context.get("expected") or context["expected_tags"])
        ]
        if choices:
            return InputError(f"{_shown(tag)} is not a choice here", remedy=did_you_mean(tag, choices))
    if fault["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return InputError(f"{given} is not a block of keys", remedy="Write `key: value` lines, indented, below it.")
    remedy = re.sub(r"^Input should", "It should", fault["msg"]).replace("tuple", "list").replace("Tuple", "List")
    if re.search(r"\d,\d", given):
        remedy += "; write decimals with a point, not a comma"
    return InputError(f"{given} cannot be used here", remedy=f"{remedy}.")


def _shown(value: Any) -> str:
    text = "an empty value" if value is None else repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def resolve_path(text: str, base_folder: Path) -> Path:
    """A path as typed on any system, relative to the folder of the file that names it."""
    if re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", text):
        raise InputError(
            f"the path {text!r} holds a control character, which a backslash makes inside double quotes",
            remedy="Write the path without quotes, in 'single quotes', or with forward slashes.",
        )
    if os.name != "nt" and PureWindowsPath(text).drive and not text.startswith("/"):
        raise InputError(
            f"'{text}' is on a Windows drive, and this is not Windows",
            remedy="Give the path relative to the file that names it.",
        )
    return base_folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (Path's raises on '~$book.xlsx')

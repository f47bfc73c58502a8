"""How a method declares itself. Each is the module of its name in this package, and holds a ``METHOD``."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ndx_sync.analyses.parameters import Parameters
from ndx_sync.errors import InputError
from ndx_sync.store.result import Result
from ndx_sync.store.source import Source
from ndx_sync.support.names import did_you_mean


@dataclass(frozen=True, kw_only=True)
class Method:
    """``reads`` holds any of 'fields', 'units', 'waveforms', 'trials' and 'speed'.

    Epochs, events, trial columns and other results are found from the types of the parameters. ``other_inputs``
    gives a digest for anything else that the method reads, and raises an InputError if the file lacks it.
    """

    parameters: type[Parameters]
    compute: Callable[[Source, Any, int], Result]
    describe: Callable[[Any], str]
    reads: Collection[str] | Callable[[Any], Collection[str]] = ()
    citations: Sequence[str] = ()
    check: Callable[[Source, Any], Sequence[InputError] | None] | None = None
    makes_epochs: Callable[[Any], Sequence[str]] | None = None
    marks_invalid_times: bool = False
    other_inputs: Callable[[Source, Any], Mapping[str, str]] | None = None


@cache
def method_names() -> list[str]:
    """Found without importing them, which would load most of SciPy."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if re.search(r"^METHOD\b", path.read_text(encoding="utf-8"), re.MULTILINE)]


def find_method(name: str) -> Method:
    if name not in method_names():
        raise InputError(f"there is no method '{name}'", remedy=did_you_mean(name, method_names()))
    method: Method = importlib.import_module(f"{__package__}.{name}").METHOD
    return method

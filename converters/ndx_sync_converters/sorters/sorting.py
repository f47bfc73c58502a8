"""What a sorter that counts the samples of a binary file says of its units, and of that file."""

import ast
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Ints
from ndx_sync.support.text import read_text


@dataclass(frozen=True, eq=False)
class Train:
    """``channel`` is a column of the binary file that lies on the unit's tetrode; ``group`` is the sorter's.

    With ``segments``, each spike's sample counts from the start of that one of the sorter's recordings.
    """

    number: str
    samples: Ints
    label: str = "unlabelled"
    channel: int | None = None
    group: str | None = None
    segments: Ints | None = None


@dataclass(frozen=True)
class BinarySorting:
    """``channel_ids`` are SpikeInterface's, for each column. ``is_renumbered`` columns are those that were not
    dropped."""

    sorter: str
    name: str
    trains: list[Train]
    rate: float | None
    files: list[Path] = field(default_factory=list)
    n_channels: int | None = None
    n_samples: int | None = None
    channel_ids: list[str] | None = None
    is_renumbered: bool = False
    n_segments: int = 1
    segment_starts: Ints | None = None


def load_array(path: Path) -> Array:
    # Mapped, so that a damaged header cannot ask for more memory than the file holds.
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def require_same_length(path: Path, samples: Array, labels: Array) -> None:
    if len(samples) != len(labels):
        cause = f"there are {len(samples):,} spike times and {len(labels):,} labels"
        raise InputError(cause, file=path, remedy="Save the sorting again.")


def members(labels: Array) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    numbers, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False))


def literal_settings(path: Path) -> dict[str, Any]:
    """The literal values that a params.py or .prm assigns, at any depth. Nothing in it is run."""
    # Kilosort writes Windows paths without doubling the backslashes, which is not valid Python.
    text = read_text(path, max_bytes=100_000).replace("\\\n", "").replace("\\", "/")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"it cannot be parsed ({error})", file=path, remedy="Restore the file.") from None
    pairs: list[tuple[Any, Any]] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign):
            pairs.append((getattr(node.targets[0], "id", None), node.value))
        elif isinstance(node, ast.keyword):
            pairs.append((node.arg, node.value))
        elif isinstance(node, ast.Dict):
            pairs += [(getattr(key, "value", None), value) for key, value in zip(node.keys, node.values, strict=True)]
    settings = {}
    for name, value in pairs:
        if isinstance(name, str) and isinstance(value, ast.Constant | ast.List | ast.Tuple):
            with suppress(ValueError):
                settings[name] = ast.literal_eval(value)
    return settings


def stated_rate(settings: Mapping[str, Any]) -> float | None:
    return float(settings["sample_rate"]) if settings.get("sample_rate") else None

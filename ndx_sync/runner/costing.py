"""Refusing an analysis that would not end or not fit, and finding the key that makes it so."""

import math
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ndx_sync.errors import InputError
from ndx_sync.methods.base.cost import Cost, recorded_seconds
from ndx_sync.runner.analysis import Analysis
from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans

_SHARE = 0.75
_TIMES_THE_RECORDING = 5
_FEWEST_SECONDS = 60
_TRIALS = (1e-3, 0.1, 10, 1e3)  # what a key is multiplied by, to see whether it matters
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def limit_for(source: Source) -> Cost:
    seconds = max(_TIMES_THE_RECORDING * recorded_seconds(source), _FEWEST_SECONDS)
    disk = min(shutil.disk_usage(tempfile.gettempdir()).free, _addresses())
    return Cost(_SHARE * _memory(), seconds, _SHARE * max(disk, 1))


def _memory() -> float:
    """The machine's, or less in a container or under `ulimit`."""
    limits = [float(psutil.virtual_memory().total), _addresses()]
    for name in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(name).read_text(encoding="ascii")))
    return max(min(limits), 1)


def _addresses() -> float:
    """What `ulimit -v` leaves, which arrays on disk use up too."""
    if sys.platform != "win32":
        import resource

        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return float(allowed - psutil.Process().memory_info().vms)
    return math.inf


def cost_of(source: Source, analysis: Analysis) -> Cost:
    return analysis.method.cost(source, analysis.parameters) if analysis.method.cost else Cost()


def too_costly(source: Source, analysis: Analysis) -> list[InputError]:
    if analysis.unlimited:
        return []
    cost, limit = cost_of(source, analysis), limit_for(source)
    if _excess(cost, limit) <= 1:
        return []
    if cost.memory > limit.memory:
        cause = f"about {cost.memory / 1e9:,.1f} GB of memory, and the limit here is {limit.memory / 1e9:,.1f} GB"
    elif cost.disk > limit.disk:
        cause = f"about {cost.disk / 1e9:,.1f} GB in TMPDIR, and the limit there is {limit.disk / 1e9:,.1f} GB"
    else:
        cause = f"about {cost.seconds / 60:,.0f} minutes, and the limit for this file is {limit.seconds / 60:,.0f}"
    keys = _culprits(source, analysis, limit, _excess(cost, limit))
    if any(
        spans.duration(source.epoch(name).spans) > 2 * recorded_seconds(source) for name in analysis.needs("epochs")
    ):
        cause, keys = f"{cause}; an epoch is far longer than the recording", ["epochs"]
    named = " and ".join(f"`{key}`" for key in keys) or "the keys"
    remedy = (
        f"Check {named}: times are in seconds and frequencies in Hz. Fewer `epochs`, `channels` or `units` cost "
        "less too. To run it as it is, add `unlimited: true` to the analysis."
    )
    return [InputError(f"it would take {cause}", place=", ".join(keys) or None, remedy=remedy)]


def _excess(cost: Cost, limit: Cost) -> float:
    return max(cost.memory / limit.memory, cost.seconds / limit.seconds, cost.disk / limit.disk)


def _culprits(source: Source, analysis: Analysis, limit: Cost, excess: float) -> list[str]:
    """The keys off their defaults that lower the cost most when they are changed."""
    resolved = analysis.resolved_parameters
    lowest: dict[str, float] = {}
    for path in _numeric_keys(analysis.parameters.model_dump(mode="json", by_alias=True, exclude_defaults=True)):
        for changed in _variations(resolved, path):
            with suppress(InputError):
                own = _excess(cost_of(source, analysis.with_parameters(**changed)), limit)
                lowest[".".join(path)] = min(own, lowest.get(".".join(path), own))
    return sorted((key for key in lowest if lowest[key] < excess / 2), key=lowest.__getitem__)[:3]


def _numeric_keys(block: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    for name, value in block.items():
        if isinstance(value, Mapping):
            yield from ((name, *rest) for rest in _numeric_keys(value))
        elif all(type(one) in (int, float) for one in (value if isinstance(value, list) else [value])):
            yield (name,)


def _variations(block: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    name, value = path[0], block[path[0]]
    if path[1:]:
        yield from ({name: value | changed} for changed in _variations(value, path[1:]))
    elif isinstance(value, list):
        yield from ({name: [one * factor for one in value]} for factor in _TRIALS)
        yield {name: value[-1:]}
    else:
        yield from ({name: type(value)(value * factor)} for factor in _TRIALS)

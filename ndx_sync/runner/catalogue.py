"""The list of methods: ours, and those that other packages add through the entry-point group ``ndx_sync.methods``."""

import importlib
from importlib import metadata

from ndx_sync.errors import InputError, warn
from ndx_sync.methods.base.method import Method
from ndx_sync.support.names import did_you_mean

GROUP = "ndx_sync.methods"

# Each module holds a METHOD, and is loaded on use: together they would load most of SciPy.
BUILT_IN = {
    "spike_field_locking": "locking.spike_field_locking",
    "sliding_locking": "locking.sliding_locking",
    "locking_by_condition": "locking.locking_by_condition",
    "phase_histogram": "locking.phase_histogram",
    "rate_locking": "locking.rate_locking",
    "spike_triggered_average": "locking.spike_triggered_average",
    "rate_by_power": "locking.rate_by_power",
    "pairwise_wpli": "fields.pairwise_wpli",
    "wpli_in_time": "fields.wpli_in_time",
    "area_wpli": "fields.area_wpli",
    "coherency_lags": "fields.coherency_lags",
    "power_spectrum": "fields.power_spectrum",
    "power_in_time": "fields.power_in_time",
    "irasa": "fields.irasa",
    "trial_power": "fields.trial_power",
    "cell_class": "cells.cell_class",
    "assigned_class": "cells.assigned_class",
    "peri_event_histogram": "cells.peri_event_histogram",
    "rate_correlates": "cells.rate_correlates",
    "vm_spectrum": "membrane.vm_spectrum",
    "patched_cell_class": "membrane.patched_cell_class",
    "epoch_rule": "screening.epoch_rule",
    "unit_quality": "screening.unit_quality",
    "lead_choice": "screening.lead_choice",
    "artefacts": "screening.artefacts",
    "brain_states": "screening.brain_states",
}
_FIRST_STEPS = ("epoch_rule", "artefacts", "brain_states", "unit_quality", "lead_choice")
_STAGES = ("screening", "cells", "fields", "locking", "membrane")


def method_names() -> list[str]:
    added = metadata.entry_points(group=GROUP).names
    for name in sorted(added & set(BUILT_IN)):
        warn(f"Another package offers a method '{name}', which is ignored: ndx-sync has one of that name.")
    return [*BUILT_IN, *sorted(added - set(BUILT_IN))]


def find_method(name: str) -> Method:
    if name in BUILT_IN:
        own: Method = importlib.import_module(f"ndx_sync.methods.{BUILT_IN[name]}").METHOD
        return own
    entry = _entry(name)
    remedy = f"Mend or reinstall {_release(entry)}, whose entry point must name an ndx_sync.methods.Method."
    try:
        method = entry.load()
    except Exception as error:  # whatever another package's import raises
        cause = f"the method '{name}' cannot be loaded ({type(error).__name__}: {error})"
        raise InputError(cause, remedy=remedy) from error
    if not isinstance(method, Method):
        raise InputError(f"{entry.value} is not a Method", remedy=remedy)
    return method


def provider_of(name: str) -> str | None:
    """'package version' of a method that another package added."""
    return None if name in BUILT_IN else _release(_entry(name))


def family_of(name: str) -> str:
    return provider_of(name) or BUILT_IN[name].partition(".")[0]


def _entry(name: str) -> metadata.EntryPoint:
    entries = list(metadata.entry_points(group=GROUP, name=name))
    if not entries:
        remedy = f"{did_you_mean(name, method_names())} If it is another package's, install that."
        raise InputError(f"there is no method '{name}'", remedy=remedy)
    if len(entries) > 1:
        cause = f"{' and '.join(map(_release, entries))} each offer a method '{name}'"
        raise InputError(cause, remedy="Uninstall one of them.")
    return entries[0]


def _release(entry: metadata.EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module


def stage_of(name: str) -> tuple[int, int]:
    """A sort key, by when in the work a method comes. Those of other packages come last."""
    if name not in BUILT_IN:
        return len(_STAGES), 0
    within = _FIRST_STEPS if name in _FIRST_STEPS else tuple(BUILT_IN)
    return _STAGES.index(BUILT_IN[name].partition(".")[0]), within.index(name)

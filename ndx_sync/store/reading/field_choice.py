"""Which series of a session hold its field potentials."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from pynwb import TimeSeries
from pynwb.ecephys import LFP, ElectricalSeries, FilteredEphys, SpikeEventSeries

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.store.reading.files import Files, place_named

_FASTEST_LFP = 5000
_LFP_NAME = re.compile(r"(?i:lfp)|(?<![A-Z])LF(?![a-z])|(?<![A-Za-z])lf(?![a-z])")
_LFP_TEXT = re.compile(r"lfp|local field|low.?pass", re.IGNORECASE)
_RHYTHM = re.compile(r"delta|theta|alpha|beta|gamma|ripple|spindle", re.IGNORECASE)
_SPIKE_BAND_NAME = re.compile(r"(?<![A-Z])AP(?![a-z])|(?<![A-Za-z])ap(?![a-z])|(?i:spike|mua|high.?pass)")
_HIGH_PASS = re.compile(
    r"(?:high.?pass|low.?cut)\D{0,30}?([\d.]+) ?hz|([\d.]+) ?hz high.?pass|([\d.]+) ?(?:hz)? ?(?:-|to) ?[\d.]+ ?k?hz"
)
_LOWEST_SPIKE_BAND = 100


def electrical_series(files: Files) -> dict[str, Any]:
    found = files.of_type(ElectricalSeries)
    return {place: item for place, item in found.items() if not isinstance(item, SpikeEventSeries) and _has_data(item)}


def choose_series(files: Files, names: Sequence[str] | None) -> dict[str, Any]:
    """By their places: the named ones, which may be any TimeSeries, or else those that hold the LFP."""
    electrical = electrical_series(files)
    others = {
        p: s for p, s in files.of_type(TimeSeries).items() if not isinstance(s, ElectricalSeries) and _has_data(s)
    }
    if names is None and not electrical:
        if likely := [place for place, item in others.items() if _LFP_NAME.search(item.name)]:
            remedy = f"If '{likely[0]}' is the field, name it in the recipe: `series: {others[likely[0]].name}`."
            raise InputError("the file has no ElectricalSeries", remedy=remedy)
        raise AbsentError(
            "the file has no LFP (no ElectricalSeries)",
            remedy="Give the file that has it with --with, or name a TimeSeries as `series`.",
        )
    if names is None:
        return _by_default(electrical)
    chosen = {}
    for name in names:
        is_electrical = any(f"/{place}".endswith("/" + name.strip("/")) for place in electrical)
        among = electrical if is_electrical else electrical | others
        place = place_named(name, list(among), "ElectricalSeries or TimeSeries", "series")
        chosen[place] = among[place]
    return chosen


def as_first_released(files: Files) -> list[str]:
    """What release 0.1.0 took by default, to tell its results from tampered ones."""
    found = electrical_series(files)
    in_lfp = [place for place, item in found.items() if isinstance(item.parent, LFP)]
    return in_lfp or [p for p, item in found.items() if not isinstance(item.parent, FilteredEphys)] or list(found)


def _by_default(found: dict[str, Any]) -> dict[str, Any]:
    if in_lfp := {place: item for place, item in found.items() if isinstance(item.parent, LFP)}:
        return in_lfp
    usable = {place: item for place, item in found.items() if not _is_spike_band(item)}
    if not usable:
        raise InputError(
            f"the file has no LFP, only the spike band ({', '.join(found)})",
            remedy="Give the file that has it with --with. To take that series all the same, name it as `series`.",
        )
    unfiltered = {place: item for place, item in usable.items() if not isinstance(item.parent, FilteredEphys)}
    slow = {place: item for place, item in unfiltered.items() if _rate(item) <= _FASTEST_LFP}
    lfp = {place: item for place, item in usable.items() if _says_lfp(item) and _rate(item) <= _FASTEST_LFP}
    if not slow:
        return lfp or unfiltered or usable
    if lfp.keys() & slow.keys():
        return slow
    wired = {wire for item in slow.values() for wire in _wires(item)}
    return {place: item for place, item in unfiltered.items() if place in slow or not wired & _wires(item)}


def _has_data(item: Any) -> bool:
    return bool(getattr(item.data, "shape", None)) and item.data.shape[0] > 0


def _wires(item: Any) -> set[tuple[int, int]]:
    return {(id(item.electrodes.table), int(row)) for row in item.electrodes.data[:]}


def _rate(item: Any) -> float:
    if item.timestamps is None:
        return float(item.rate or 0)
    times = np.asarray(item.timestamps[:200], dtype=float)
    known = np.flatnonzero(np.isfinite(times))
    return float(np.ptp(known) / max(np.ptp(times[known]), 1e-9)) if len(known) else 0.0


def _says_lfp(item: Any) -> bool:
    names = f"{item.parent.name} {item.name}"
    said = _LFP_NAME.search(names) or _LFP_TEXT.search(f"{item.description} {item.filtering}")
    return bool(said) and not _RHYTHM.search(f"{names} {item.description}")


def _is_spike_band(item: Any) -> bool:
    cut = _HIGH_PASS.search(str(item.filtering or "").lower())
    corner = next(filter(None, cut.groups())).partition(".")[0] if cut else ""
    is_named = _rate(item) > _FASTEST_LFP and _SPIKE_BAND_NAME.search(item.name)
    return bool(is_named or int(corner or 0) >= _LOWEST_SPIKE_BAND)

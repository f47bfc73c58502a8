"""What every method that reads a field says of mains hum."""

from ndx_sync.methods.base.parameters import FieldParameters
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.store.reading.source import Source
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats


def mains_remarks(
    source: Source, parameters: FieldParameters, frequencies: Floats | None
) -> tuple[list[str], list[str]]:
    """The notes and the cautions."""
    heard = spans.union(parameters.heard(frequencies))
    hums = [series.hum for series in select_fields(source, parameters).series]
    notes, cautions = [], []
    if removed := {line for hum in hums for line in hum.removed}:
        notes.append(f"Mains was taken off at {_listed(removed)}, with whatever else lay within 0.5 Hz of it.")
    elif parameters.remove_mains != "none":
        notes.append("No mains was found, so nothing was taken off.")
    if len(heard) and (left := {line for hum in hums for line in hum.left if spans.contains(heard, line)}):
        cautions.append(
            f"Mains at {_listed(left)} is left in the band, where it passes for a rhythm and for synchrony, and hides "
            "locking. Set `remove_mains: auto`."
        )
    return notes, cautions


def _listed(lines: set[float]) -> str:
    return ", ".join(f"{line:g}" for line in sorted(lines)) + " Hz"

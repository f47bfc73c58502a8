"""What a result's reader should know of how the file was read."""

from collections.abc import Collection

from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, Parameters
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.volts import volts_per
from ndx_sync.support.names import some_of


def reading_remarks(source: Source, parameters: Parameters, reads: Collection[str]) -> tuple[list[str], list[str]]:
    """Notes, and cautions."""
    notes: list[str] = []
    cautions: list[str] = []
    if "fields" in reads and isinstance(parameters, FieldParameters):
        fields = select_fields(source, parameters)
        bad = [channel for channel in source.fields(parameters.series).channels if channel.bad_by]
        if left_out := [channel.name for channel in bad if channel not in fields.channels]:
            notes.append(f"Left out, as the electrodes' column '{bad[0].bad_by}' marks them: {some_of(left_out)}.")
        if taken := [channel.name for channel in fields.channels if channel.bad_by]:
            cautions.append(f"Marked bad in the file, and taken because they are listed: {some_of(taken)}.")
        for signal in (part.signal for part in fields.series):
            if signal.timebase.mended:
                cautions.append(f"'{signal.name}': {signal.timebase.mended}.")
            if volts_per(signal.unit) is None:
                cautions.append(
                    f"'{signal.name}' is in '{signal.unit}', and so is whatever this result gives in volts."
                )
    if "units" in reads and source.unit_table:
        notes += [f"The units are those of {source.unit_table.place}."] * (source.unit_table.place != "units")
        notes += source.unit_table.places.notes
        cautions += source.unit_table.places.cautions
    for name in parameters.epochs or () if isinstance(parameters, EpochParameters) else ():
        if name != "trials" and len(labels := source.epochs.labels_of(name)) > 1:
            cautions.append(f"'{name}' pools the labels {some_of(labels)}. Name those in `epochs` to keep them apart.")
    return notes, cautions

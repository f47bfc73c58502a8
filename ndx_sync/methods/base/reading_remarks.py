"""What a result's reader should know of how the file was read."""

from collections.abc import Collection

from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, Parameters
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.store.reading.fields import FieldSeries
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.volts import volts_per
from ndx_sync.support import spans
from ndx_sync.support.names import counted, some_of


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
        for series in fields.series:
            notes += _artefact_notes(series) + _offset_notes(series)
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


def _artefact_notes(series: FieldSeries) -> list[str]:
    if not series.remove_artefacts:
        return []
    left_out = spans.union(*map(series.artefacts.with_margins, series.channels))
    if not len(left_out):
        return [f"No gross artefact was found in '{series.name}'."]
    hit = [channel.name for channel in series.channels if len(series.artefacts.of(channel))]
    return [
        f"Left out of '{series.name}': {counted(len(left_out), 'gross artefact')}, on {some_of(hit)}. With their "
        f"margins they last {spans.duration(left_out):.1f} s."
    ]


def _offset_notes(series: FieldSeries) -> list[str]:
    if not series.offsets.stated:
        return []
    stated = f"The channels of '{series.name}' were sampled in turn, as the column `inter_sample_shift` says"
    if series.offsets.share == 1:
        return [f"{stated}. Those offsets were undone."]
    if series.offsets.share == 0:
        return [f"{stated}. But the signal shows no such offsets, as if they were undone before. It is left as it is."]
    return [
        f"{stated}. The signal shows {series.offsets.share:.0%} of those offsets, as if it was downsampled since, and "
        "that much was undone."
    ]

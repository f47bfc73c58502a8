"""Choosing one channel to stand for each area."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from ndx_sync.errors import InputError
from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import mean_where_known, ratio
from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.figures import plot_bars
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Band, EpochParameters, FieldParameters, key
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.power import band_frequencies
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import segment_centres
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Bools, Floats

_SPECTRA = SegmentParameters(segment=1, taper="hann")
_MOST_SEGMENTS = 600


class LeadParameters(EpochParameters, FieldParameters):
    band: Band = key("The lead has the largest share of its power here.", (6, 12), unit="Hz")
    mains: Literal[50, 60] = key("The mains frequency.", 50, unit="Hz")
    max_mains_ratio: PositiveFloat = key("Most power at that frequency, over the power beside it.", 5)
    max_deviation: float = key("Amplitude and spread must be within this factor of the area's median.", 2, gt=1)

    def heard(self, frequencies: Floats | None) -> Floats:
        return spans.as_spans([])  # mains is one of the things that it measures


def _power(fields: Fields, centres: Floats, frequencies: Floats, jobs: int) -> Floats:
    """(segment, channel, frequency), NaN where unusable."""
    some = centres[:: -(-len(centres) // _MOST_SEGMENTS)]
    power = np.concatenate(list(SpectrumReader(fields, _SPECTRA, frequencies).blocks(some, taper_power, jobs)))
    return np.where(power == 0, np.nan, power.astype(np.float64))


def _measure(source: Source, fields: Fields, parameters: LeadParameters) -> dict[str, Floats]:
    top = min(100, min(series.rate for series in fields.series) / 2 - 1)
    frequencies = band_frequencies(fields, 1, (1, max(top, parameters.band[1], parameters.mains + 5)))
    together = Epoch.of("all", spans.union(*(epoch.spans for epoch in select_epochs(source, parameters))))
    centres, _ = segment_centres(fields.series, together, 1, shared=False)
    if not len(centres):
        raise InputError("the epochs hold no usable second of signal", remedy="Choose longer epochs.")
    power = _power(fields, centres, frequencies, source.jobs)
    spectrum, sizes = mean_where_known(power, axis=0), np.sqrt(power.sum(axis=-1))
    recorded = spectrum
    if any(series.hum.removed for series in fields.series):
        humming = fields.select(lambda _: True, remove_artefacts=parameters.remove_artefacts)
        recorded = mean_where_known(_power(humming, centres, frequencies, source.jobs), axis=0)
    amplitude, away = mean_where_known(sizes, axis=0), np.abs(frequencies - parameters.mains)
    in_band = (frequencies > parameters.band[0] - 0.5) & (frequencies < parameters.band[1] + 0.5)
    return {
        "amplitude": amplitude,
        "spread": np.sqrt(mean_where_known((sizes - amplitude) ** 2, axis=0)) / amplitude,
        "mains_ratio": ratio(recorded[:, away.argmin()], recorded[:, (away > 2.5) & (away < 6)].mean(axis=1)),
        "band_strength": ratio(spectrum[:, in_band].sum(axis=1), spectrum.sum(axis=1)),
        "coverage": np.isfinite(sizes).mean(axis=0),
    }


def _meets_criteria(own: dict[str, Floats], parameters: LeadParameters) -> Bools:
    """Of the channels of one area."""
    most_mains = parameters.max_mains_ratio
    if parameters.remove_mains != "none":  # then only a wire that hums far more than its fellows is suspect
        most_mains = max(most_mains, parameters.max_deviation**2 * float(np.median(own["mains_ratio"])))
    typical = np.abs(np.log(own["amplitude"] / np.median(own["amplitude"]))) <= np.log(parameters.max_deviation)
    steady = own["spread"] <= parameters.max_deviation * np.median(own["spread"])
    return np.asarray(
        typical & steady & (own["mains_ratio"] <= most_mains) & (own["coverage"] >= 0.9 * own["coverage"].max())
    )


def compute(source: Source, parameters: LeadParameters) -> Table:
    fields = select_fields(source, parameters)
    measured, channels = _measure(source, fields, parameters), fields.channels
    selected, reserve = np.zeros((2, len(channels)), bool)
    cautions = []
    for area in fields.areas:
        own = np.flatnonzero(np.isfinite(measured["amplitude"]) & [channel.area == area for channel in channels])
        if not len(own):
            cautions.append(f"No channel of {area} has usable signal, so it has no lead.")
            continue
        sound = _meets_criteria({name: values[own] for name, values in measured.items()}, parameters)
        if not sound.any():
            cautions.append(f"No channel of {area} meets the criteria; the one with the strongest rhythm is taken.")
        lead, *others = own[np.lexsort((-measured["band_strength"][own], ~sound))]
        selected[lead] = True
        reserve[[other for other in others if channels[other].group != channels[lead].group][:1]] = True
    names = by_column([{"electrode": c.electrode, "channel": c.name, "area": c.area} for c in channels])
    return Table({**names, **measured, "is_selected": selected, "is_reserve": reserve}, cautions=cautions)


def describe(parameters: LeadParameters) -> str:
    return (
        f"Each area's lead was the channel with the strongest {parameters.band[0]:g}-{parameters.band[1]:g} Hz rhythm "
        "among those of typical amplitude and spread and little mains noise."
    )


COLUMNS = (
    Heading("electrode", "The channel's electrode.", refers_to="electrodes"),
    Heading("channel", "Name of the channel."),
    Heading("area", "The channel's area."),
    Heading("is_selected", "Whether it is its area's lead."),
    Heading("is_reserve", "Whether it is the next best, on another tetrode than the lead."),
    Heading("amplitude", "Mean RMS from 1 to 100 Hz over 1 s segments.", "V"),
    Heading("spread", "Standard deviation of that RMS over its mean."),
    Heading("mains_ratio", "Power at the mains frequency over that 3 to 5 Hz away, as recorded."),
    Heading("band_strength", "The band's share of the power."),
    Heading("coverage", "Share of the segments that were usable."),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    label = "the band's share of power"
    yield Drawing(
        "the leads, in colour",
        lambda axis: plot_bars(axis, result["channel"], result["band_strength"], label, result["is_selected"]),
    )


METHOD = Method(
    summary="Selects one channel to stand for each area.",
    parameters=LeadParameters,
    columns=COLUMNS,
    compute=compute,
    describe=describe,
    figures=figures,
    reads={"fields"},
    citations=(RUIKES_2024,),
)

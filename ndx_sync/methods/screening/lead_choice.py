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
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans

_SPECTRA = SegmentParameters(segment=1, taper="hann")
_MOST_SEGMENTS = 600


class LeadParameters(EpochParameters, FieldParameters):
    band: Band = key("The lead has the largest share of its power here.", (6, 12), unit="Hz")
    mains: Literal[50, 60] = key("The mains frequency.", 50, unit="Hz")
    max_mains_ratio: PositiveFloat = key("Most power at that frequency, over the power beside it.", 5)
    max_deviation: float = key("Amplitude and spread must be within this factor of the area's median.", 2, gt=1)


def compute(source: Source, parameters: LeadParameters) -> Table:
    fields = select_fields(source, parameters)
    frequencies = band_frequencies(fields, 1, (1, max(100, parameters.band[1])))
    together = Epoch.of("all", spans.union(*(epoch.spans for epoch in select_epochs(source, parameters))))
    centres, _ = segment_centres(fields.series, together, 1, shared=False)
    if not len(centres):
        raise InputError("the epochs hold no usable second of signal", remedy="Choose longer epochs.")
    blocks = SpectrumReader(fields, _SPECTRA, frequencies).blocks(
        centres[:: -(-len(centres) // _MOST_SEGMENTS)], taper_power, source.jobs
    )
    power = np.concatenate(list(blocks)).astype(np.float64)
    power[power == 0] = np.nan
    spectrum, sizes = mean_where_known(power, axis=0), np.sqrt(power.sum(axis=-1))
    amplitude = mean_where_known(sizes, axis=0)
    spread = np.sqrt(mean_where_known((sizes - amplitude) ** 2, axis=0)) / amplitude
    away = np.abs(frequencies - parameters.mains)
    mains = ratio(spectrum[:, away.argmin()], spectrum[:, (away > 2.5) & (away < 6)].mean(axis=1))
    in_band = (frequencies > parameters.band[0] - 0.5) & (frequencies < parameters.band[1] + 0.5)
    strength = ratio(spectrum[:, in_band].sum(axis=1), spectrum.sum(axis=1))
    coverage = np.isfinite(sizes).mean(axis=0)
    selected, notes = np.zeros(len(amplitude), bool), []
    for area, channels in fields.areas.items():
        own = np.array(
            [fields.channels.index(c) for c in channels if np.isfinite(amplitude[fields.channels.index(c)])], int
        )
        if not len(own):
            notes.append(f"No channel of {area} has usable signal, so it has no lead.")
            continue
        typical = np.abs(np.log(amplitude[own] / np.median(amplitude[own]))) <= np.log(parameters.max_deviation)
        steady = spread[own] <= parameters.max_deviation * np.median(spread[own])
        sound = (
            typical & steady & (mains[own] <= parameters.max_mains_ratio) & (coverage[own] >= 0.9 * coverage[own].max())
        )
        if not sound.any():
            notes.append(f"No channel of {area} meets the criteria; the one with the strongest rhythm is taken.")
        candidates = own[sound] if sound.any() else own
        selected[candidates[strength[candidates].argmax()]] = True
    names = by_column([{"electrode": c.electrode, "channel": c.name, "area": c.area} for c in fields.channels])
    measured = {"amplitude": amplitude, "spread": spread, "mains_ratio": mains, "band_strength": strength}
    return Table({**names, **measured, "is_selected": selected, "coverage": coverage}, cautions=notes)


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
    Heading("amplitude", "Mean RMS from 1 to 100 Hz over 1 s segments.", "V"),
    Heading("spread", "Standard deviation of that RMS over its mean."),
    Heading("mains_ratio", "Power at the mains frequency over that 3 to 5 Hz away."),
    Heading("band_strength", "The band's share of the power."),
    Heading("coverage", "Share of the segments that were usable."),
)


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    label = "the band's share of power; leads in colour"
    yield Drawing(
        "the leads",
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

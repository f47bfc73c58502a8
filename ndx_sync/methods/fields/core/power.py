"""Mean power and band power, which several methods start from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ndx_sync.errors import InputError, raise_all
from ndx_sync.measures.cross_spectra import taper_power
from ndx_sync.measures.locking import ratio
from ndx_sync.measures.tapers import fourier_frequencies
from ndx_sync.methods.base.flags import FLAGS_HEADING
from ndx_sync.methods.base.method import Heading, by_column
from ndx_sync.methods.base.parameters import Reference
from ndx_sync.methods.base.references import derived_channels
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import segment_centres
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.support.arrays import Array, Floats, Ints

DENSITY = "V^2/Hz"


def mean_power(
    fields: Fields, parameters: SegmentParameters, frequencies: Floats, epoch: Epoch, jobs: int
) -> tuple[Floats, Ints]:
    """The density and the segments behind it, as (derived channel, frequency). Each series has its own segments."""
    totals = np.zeros((2, len(fields.channels), len(frequencies)))

    def add_up(spectra: Array) -> Floats:
        power = taper_power(spectra)
        return np.array([power.sum(axis=0, dtype=np.float64), np.count_nonzero(power, axis=0)])

    for part in [fields] if parameters.reference != "none" else [Fields([series]) for series in fields.series]:
        centres, _ = segment_centres(part.series, epoch, parameters.segment, shared=False)
        positions = [fields.channels.index(channel) for channel in part.channels]
        for block in SpectrumReader(part, parameters, frequencies).blocks(centres, add_up, jobs):
            totals[:, positions] += block
    totals = totals[:, list(derived_channels(fields, parameters.reference))]
    return ratio(totals[0], totals[1]), totals[1].astype(np.int64)


def band_frequencies(fields: Fields, segment: float, band: tuple[float, float]) -> Floats:
    raise_all(above_nyquist(fields, band, "band"))
    frequencies = fourier_frequencies(min(series.rate for series in fields.series), segment, band)
    if not len(frequencies):
        raise InputError("the segments are too short for this band", remedy="Lengthen `segment`.")
    return frequencies


def band_power(
    fields: Fields,
    parameters: SegmentParameters,
    band: tuple[float, float],
    epoch: Epoch,
    jobs: int,
    *,
    cover: bool = False,
) -> tuple[Floats, Floats, Ints]:
    """The band's mean density as (segment, channel), NaN where unusable; and the segments' centres and intervals."""
    centres, intervals = segment_centres(fields.series, epoch, parameters.segment, shared=False, cover=cover)
    return band_power_at(fields, parameters, band, centres, jobs), centres, intervals


def band_power_at(
    fields: Fields, parameters: SegmentParameters, band: tuple[float, float], centres: Floats, jobs: int
) -> Floats:
    reader = SpectrumReader(fields, parameters, band_frequencies(fields, parameters.segment, band))
    blocks = reader.blocks(centres, lambda spectra: taper_power(spectra).mean(axis=-1, dtype=np.float64), jobs)
    power = np.concatenate([np.empty((0, len(fields.channels))), *blocks])
    return np.where(power > 0, power, np.nan)


def by_channel_then_epoch(by_epoch: Sequence[Array] | Array) -> Array:
    stacked = np.stack(list(by_epoch), axis=1)
    return stacked.reshape(-1, *stacked.shape[2:])


CHANNEL_NAMES = (
    Heading("electrode", "The channel's electrode.", refers_to="electrodes"),
    Heading("source_name", "Name of the channel."),
    Heading("area", "The channel's area."),
    Heading("epoch", "The epoch that was analysed."),
    FLAGS_HEADING,
)
N_SEGMENTS = Heading("n_segments", "Segments averaged.")


def power_heading(*axes: str) -> Heading:
    return Heading("power", "One-sided power spectral density.", DENSITY, axes)


def channel_values(fields: Fields, reference: Reference, epochs: Sequence[str]) -> dict[str, Any]:
    """For rows by channel, then epoch."""
    channels = derived_channels(fields, reference).values()
    return by_column(
        [
            {"electrode": c.electrode, "source_name": c.name, "area": c.area, "epoch": e}
            for c in channels
            for e in epochs
        ]
    )


BASELINE = "An epoch whose mean power the others are set against."

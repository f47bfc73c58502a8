"""A spectrum's means in the usual bands, as scalar columns: Neurosift shows no others."""

import numpy as np

from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.method import Heading
from ndx_sync.schema.results import BANDS
from ndx_sync.support.arrays import Floats


def band_headings(name: str, meaning: str, unit: str = "") -> list[Heading]:
    return [
        Heading(f"{band}_{name}", f"Mean of {meaning} over the frequencies from {low} to {high} Hz.", unit)
        for band, (low, high) in BANDS.items()
    ]


def band_means(name: str, spectra: Floats, frequencies: Floats) -> dict[str, Floats]:
    """Of ``spectra`` (row, frequency), for the bands that have a frequency. The margin is for a clock's drift."""
    means = {}
    for band, (low, high) in BANDS.items():
        own = spectra[:, (frequencies >= low * 0.999) & (frequencies <= high * 1.001)]
        if own.shape[1]:
            means[f"{band}_{name}"] = ratio(np.nansum(own, axis=1), np.isfinite(own).sum(axis=1))
    return means

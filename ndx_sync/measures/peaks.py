"""Summaries at the peak of a spectrum."""

import numpy as np

from ndx_sync.support.arrays import Floats


def at_peak(strength: Floats, *spectra: Floats) -> list[Floats]:
    """Each of ``spectra`` where ``strength`` (row, frequency) is largest; NaN for a row that is all NaN."""
    peak = np.nan_to_num(strength, nan=-np.inf).argmax(axis=1)
    rows, known = np.arange(len(strength)), np.isfinite(strength).any(axis=1)
    return [np.where(known, np.broadcast_to(values, strength.shape)[rows, peak], np.nan) for values in spectra]

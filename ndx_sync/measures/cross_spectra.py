"""Phase synchrony between fields, and their power, from tapered spectra."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import unbroken
from ndx_sync.measures.locking import ratio
from ndx_sync.measures.padding import ROW, aligned_empty, padded
from ndx_sync.measures.tapers import fixed_window
from ndx_sync.support.arrays import Array, Floats, Ints

TERMS = 9
_SEGMENTS_IN_SINGLE_PRECISION = 128
# An imaginary part this far below the power is rounding: the two signals are copies, with no lag to measure.
_ROUNDING = 1e-6
_LARGEST_POWER = 1e12  # whose squares still add up in single precision


@dataclass(frozen=True, kw_only=True)
class FieldSynchrony:
    """Each is (pair, frequency) and has no unit; all are NaN with fewer than two segments (Vinck et al. 2011)."""

    wpli: Floats  # -1 to 1, positive when a leads b; biased away from 0 by few segments
    wpli_debiased: Floats  # estimates the squared WPLI; may be negative
    ppc: Floats  # may be negative
    coherence: Floats  # 0 to 1, not squared
    imaginary_coherency: Floats  # positive when a leads b
    real_coherency: Floats
    n_segments: Ints

    def as_dict(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, pairs: slice) -> "FieldSynchrony":
        return FieldSynchrony(**{name: values[pairs] for name, values in self.as_dict().items()})


def taper_power(spectra: Array) -> Array:
    """From (..., part, taper, frequency) to the density (..., frequency); 0 where there is no spectrum."""
    return np.asarray(np.einsum("...pkf,...pkf->...f", spectra, spectra) / spectra.shape[-2])


@dataclass(frozen=True)
class PairSums:
    """Of a few segments, for ``total_of``."""

    scaled: Array  # (band, pair, term, lane)
    factors: Floats  # by term


class CrossSpectra:
    """Spectra (segment, channel, part, taper, frequency), made ready for the compiled loop."""

    def __init__(self, spectra: Array) -> None:
        from ndx_sync.measures.cross_loops import lay_out

        n_segments, n_channels, _, self._tapers, width = spectra.shape
        self._rows = aligned_empty(padded(width) // ROW, n_channels, n_segments, 2 * self._tapers + 1, ROW)
        parts = np.ascontiguousarray(spectra, np.float32).reshape(n_segments, n_channels, 2 * self._tapers, width)
        # Near 1, single precision does not underflow. The first taper nearly always tells the size of all.
        for sample in (spectra[:, :, :, 0], spectra):
            size = float(max(sample.max(initial=0), -sample.min(initial=0)))
            self._scale = size / 1e3 or 1.0
            lay_out(parts, 1 / self._scale, self._rows)
            if size and self._rows[..., -1, :].max() < _LARGEST_POWER:
                break

    def sums(self, pairs: Ints, partners: Ints | None = None) -> PairSums:
        from ndx_sync.measures.cross_loops import sum_cross_spectra

        sums = aligned_empty(len(self._rows), len(pairs), TERMS, ROW)
        partners = np.arange(self._rows.shape[2]) if partners is None else partners
        sum_cross_spectra(self._rows, np.ascontiguousarray(pairs, dtype=np.int64), partners, sums)
        return PairSums(sums, (self._scale**2 / self._tapers) ** np.array([0, 1, 1, 1, 2, 0, 0, 1, 1]))


def total_of(parts: Iterable[PairSums], n_pairs: int, n_frequencies: int) -> Floats:
    """The running sums (pair, term, frequency) from which every measure follows."""
    from ndx_sync.measures.cross_loops import add_scaled

    total = np.zeros((padded(n_frequencies) // ROW, n_pairs, TERMS, ROW))
    for part in parts:
        if part.scaled.shape != total.shape:
            raise ValueError("these are the sums of other pairs or frequencies")
        add_scaled(part.scaled.reshape(-1, TERMS * ROW), np.repeat(part.factors, ROW), total.reshape(-1, TERMS * ROW))
    return np.moveaxis(total, 0, 2).reshape(n_pairs, TERMS, len(total) * ROW)[..., :n_frequencies]


def synchrony_of(sums: Floats) -> FieldSynchrony:
    count, real, q, size, squares, unit_real, unit_imaginary, power_a, power_b = np.moveaxis(sums, 1, 0)
    norm = np.where(count >= 2, np.sqrt(power_a * power_b), 0)
    size = np.where((count >= 2) & (size > _ROUNDING * norm), size, 0)
    return FieldSynchrony(
        wpli=ratio(q, size),
        wpli_debiased=ratio(q**2 - squares, size**2 - squares),
        ppc=ratio(unit_real**2 + unit_imaginary**2 - count, count * (count - 1)),
        coherence=np.minimum(ratio(np.hypot(real, q), norm), 1),
        imaginary_coherency=ratio(q, norm),
        real_coherency=ratio(real, norm),
        n_segments=count.round().astype(np.int64),
    )


def _spectra(segments: ArrayLike, rate: float, frequencies: ArrayLike, smoothing: float) -> Array:
    data, asked = unbroken(segments), np.atleast_1d(np.asarray(frequencies, dtype=np.float64))
    if data.ndim != 3 or not np.all((asked > 0) & (asked < rate / 2)):
        raise InputError(
            "the segments or the frequencies do not fit",
            remedy=f"Give (segment, channel, sample), and frequencies between 0 and {rate / 2:g} Hz.",
        )
    (kernels,) = fixed_window(rate, asked, data.shape[-1] / rate, smoothing)
    spectra: Array = kernels.apply((data - data[..., :1]).reshape(-1, data.shape[-1]), np.zeros(1, int))[0]
    return spectra.reshape(*data.shape[:2], *spectra.shape[1:])


def multitaper_power(segments: ArrayLike, rate: float, frequencies: ArrayLike, *, smoothing: float) -> Floats:
    """The mean power of ``segments`` (segment, channel, sample), sampled at ``rate`` Hz, at ``frequencies`` (Hz).

    Each segment's mean is removed, and Slepian tapers smooth over plus and minus ``smoothing`` Hz (Thomson 1982).

    Returns the one-sided density as (channel, frequency), in the segments' unit squared per hertz.
    """
    return np.asarray(taper_power(_spectra(segments, rate, frequencies, smoothing)).mean(axis=0, dtype=np.float64))


def field_synchrony(segments: ArrayLike, rate: float, frequencies: ArrayLike, *, smoothing: float) -> FieldSynchrony:
    """WPLI, PPC and coherency between all channels of ``segments`` (segment, channel, sample), sampled at ``rate`` Hz.

    Slepian tapers smooth over plus and minus ``smoothing`` Hz around the ``frequencies`` (Hz), and are averaged before
    the imaginary part is taken (Vinck et al. 2011, NeuroImage 55:1548).

    Returns a FieldSynchrony, whose ``wpli`` (positive when a leads b), ``wpli_debiased`` and ``ppc`` (both may be
    negative), ``coherence``, ``imaginary_coherency``, ``real_coherency`` and ``n_segments`` are each (pair, frequency).
    The pairs a < b are in the order of ``numpy.triu_indices(channels, 1)``.
    """
    spectra = _spectra(segments, rate, frequencies, smoothing)
    pairs = np.column_stack(np.triu_indices(spectra.shape[1], 1))
    parts = np.array_split(spectra, -(-len(spectra) // _SEGMENTS_IN_SINGLE_PRECISION))
    return synchrony_of(total_of((CrossSpectra(part).sums(pairs) for part in parts), len(pairs), spectra.shape[-1]))

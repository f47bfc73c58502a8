"""Spectra of every channel around any times, read block by block."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from ndx_sync.measures.tapers import Kernels
from ndx_sync.methods.base.references import next_channels
from ndx_sync.methods.fields.core.parameters import SegmentParameters
from ndx_sync.store.reading.fields import Fields, FieldSeries
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

Value = TypeVar("Value")

_BLOCK_VALUES = 7 << 17
_GATHER_VALUES = 1 << 22
_MOST_IN_A_BLOCK = 128
_VALUES_IN_A_ROW = 3 << 23


class SpectrumReader:
    """A spectrum of 0 is none: its window met a gap, a NaN, clipping or invalid times."""

    def __init__(self, fields: Fields, parameters: SegmentParameters, frequencies: Floats) -> None:
        self.fields, self.frequencies = fields, frequencies
        banks = cache(lambda rate: parameters.kernels(rate, frequencies))
        self._kernels = {series: banks(series.rate) for series in fields.series}
        # Rounding can give two rates a different number of tapers; pairs need the same.
        self.n_tapers = min(len(bank[0].tapers) for bank in self._kernels.values())
        self.longest_window = max(
            part.length / part.rate for bank in self._kernels.values() for part in bank
        )  # seconds
        self.reach_at_mains = float(np.ptp(parameters.heard(np.array([60.0])))) / 2  # how far in Hz a line shows
        self._position = {channel: position for position, channel in enumerate(fields.channels)}
        areas = fields.areas.values() if parameters.reference == "area_mean" else ()
        self._areas = [np.array([self._position[channel] for channel in area], np.int64) for area in areas]
        partners = next_channels(fields) if parameters.reference == "bipolar" else None
        self._partners = None if partners is None else [self._position[partners.get(c, c)] for c in fields.channels]
        self._usable = cache(self._usable_samples)

    @staticmethod
    def _usable_samples(series: FieldSeries) -> tuple[list[Floats], list[int]]:
        """The distinct sets of usable index spans, most often one, and which of them each channel has."""
        own = [tuple((run.first, run.stop) for run in series.runs(None, [channel])) for channel in series.channels]
        distinct = list(dict.fromkeys(own))
        return [spans.as_spans(runs) for runs in distinct], [distinct.index(runs) for runs in own]

    def blocks(self, centres: Floats, reduce: Callable[[Array], Value], jobs: int, output: int = 0) -> Iterator[Value]:
        """``reduce`` of the spectra of each block of sorted ``centres``. The blocks do not depend on ``jobs``.

        They are longer if each gives a large ``output``, in values.
        """
        values = len(self._position) * self.n_tapers * 2 * len(self.frequencies)
        size = int(np.clip(max(_BLOCK_VALUES, output // 2) // values, 8, _MOST_IN_A_BLOCK))
        for series in self._kernels:
            self._usable(series)  # before the threads, which would each work it out
        parts = [centres[first : first + size] for first in range(0, len(centres), size)]
        # Threads on neighbouring blocks would wait for the same tiles and the same fit of the mains.
        samples = size * len(self._position) * max(own.length for bank in self._kernels.values() for own in bank)
        in_a_row = max(min(len(parts) // (4 * jobs), _VALUES_IN_A_ROW // max(samples, 8 * output)), 1)
        reduced = thread_map(lambda part: reduce(self.at(part)), parts, jobs, in_a_row)
        return progress(reduced, "Spectra", len(parts))

    def at(self, centres: Floats) -> Array:
        """Spectra (centre, channel, real or imaginary, taper, frequency), with phases as at the sorted ``centres``."""
        spectra = self._unreferenced(centres)
        if self._areas:
            spectra = np.ascontiguousarray(spectra)
            _take_off_means(spectra.reshape(*spectra.shape[:2], 2 * self.n_tapers, len(self.frequencies)), self._areas)
        if self._partners is not None:
            known = np.asarray(spectra.any(axis=(2, 3), keepdims=True))
            spectra = (spectra - spectra[:, self._partners]) * (known & known[:, self._partners])
        return spectra

    def _unreferenced(self, centres: Floats) -> Array:
        shape = (len(centres), len(self._position), 2, self.n_tapers, len(self.frequencies))
        spectra = None
        for series, bank in self._kernels.items():
            positions = [self._position[channel] for channel in series.channels]
            is_all = len(self._kernels) == 1 and positions == sorted(positions)
            for kernels in bank:
                columns = slice(kernels.columns[0], kernels.columns[-1] + 1)
                for rows in _neighbours(series, centres, kernels.length):
                    if (found := self._of(series, kernels, centres[rows])) is None:
                        continue
                    if is_all and found.shape == shape:
                        return found  # the usual case, which so needs no copy
                    spectra = np.zeros(shape, np.float32) if spectra is None else spectra
                    if is_all:
                        spectra[rows, ..., columns] = found
                    else:
                        spectra[rows, positions, ..., columns] += found
        return np.zeros(shape, np.float32) if spectra is None else spectra

    def _of(self, series: FieldSeries, kernels: Kernels, centres: Floats) -> Array | None:
        length = kernels.length
        firsts = np.floor(series.index_of(centres) - (length - 1) / 2 + 0.5).astype(np.int64)
        late = series.time_of(firsts + (length - 1) / 2) - centres
        lows = firsts[:, None] + (length - kernels.lengths) // 2
        distinct, which = self._usable(series)
        known = np.stack([_inside(usable, lows, lows + kernels.lengths) for usable in distinct], axis=1)[:, which]
        known &= (np.abs(late) <= 0.75 / series.rate)[:, None, None]
        if not known.any():
            return None
        low, high = firsts[0], firsts[-1] + length
        signal = series.read(max(low, 0), min(high, series.signal.n_samples))
        if low < 0 or high > series.signal.n_samples:
            signal = np.pad(signal, [(0, 0), (max(-low, 0), max(high - series.signal.n_samples, 0))], mode="edge")
        if not series.signal.holds_counts and not np.isfinite(signal.sum()):
            signal[~np.isfinite(signal)] = 0
        found = kernels.apply(signal, firsts - low)[..., : self.n_tapers, :]
        if np.abs(late).max() * kernels.frequencies.max() > 1e-8:
            # Samples that were taken a little later see the wave a little further on: turn it back.
            angles = (2 * np.pi * late[:, None] * kernels.frequencies).astype(np.float32)[:, None, None]
            real, imaginary, cosine, sine = found[:, :, 0], found[:, :, 1], np.cos(angles), np.sin(angles)
            found = np.stack([real * cosine + imaginary * sine, imaginary * cosine - real * sine], axis=2)
        return found if known.all() else np.asarray(found * known[:, :, None, None])


def _take_off_means(spectra: Array, areas: Sequence[Ints]) -> None:
    from ndx_sync.measures.spectrum_loops import take_off_mean

    _, n_channels, n_rows, width = spectra.shape
    known, mean = np.empty((n_channels + 1, width), np.float32), np.empty((n_rows, width), np.float32)
    for channels in areas:
        take_off_mean(spectra, channels, known, mean)


def _inside(usable: Floats, lows: Ints, highs: Ints) -> Array:
    return np.asarray(highs <= np.r_[usable[:, 1], -np.inf][spans.span_of(usable, lows)])


def _neighbours(series: FieldSeries, centres: Floats, length: int) -> list[slice]:
    """Runs of centres that are worth one read, and whose windows fit in memory together."""
    most = max(1, _GATHER_VALUES // (length * len(series.columns)))
    cuts = np.r_[0, np.flatnonzero(np.diff(centres) * series.rate > 2 * length + 256) + 1, len(centres)]
    return [
        slice(at, min(at + most, stop)) for first, stop in itertools.pairwise(cuts) for at in range(first, stop, most)
    ]

"""The recipe keys that say how a field's spectrum is taken."""

import math
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from ndx_sync.errors import InputError, raise_all
from ndx_sync.measures.tapers import Kernels, fixed_window, fourier_frequencies, wavelets
from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, Frequencies, Reference, Seconds, key
from ndx_sync.methods.base.references import IN_WORDS, REFERENCE
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats

USUAL_TOP = 150.0


class SegmentParameters(EpochParameters, FieldParameters):
    segment: Seconds = key("Length of a segment; with a wavelet, only the distance between centres.", 0.5, unit="s")
    taper: Literal["slepian", "hann"] = key("The tapers of a segment.", "slepian")
    smoothing: PositiveFloat = key("Slepian tapers smooth over plus and minus this.", 8.0, unit="Hz")
    reference: Reference = key(REFERENCE, "none")

    def kernels(self, rate: float, frequencies: Floats) -> list[Kernels]:
        return fixed_window(rate, frequencies, self.segment, self.smoothing if self.taper == "slepian" else None)

    def describe_spectra(self) -> str:
        taper = f"Slepian tapers (smoothing of ±{self.smoothing:g} Hz)" if self.taper == "slepian" else "a Hann taper"
        return f"{self.segment:g} s segments with {taper}{self.describe_reference()}"

    def heard(self, frequencies: Floats | None) -> Floats:
        reach = self.smoothing if self.taper == "slepian" else 2 / self.segment
        band = getattr(self, "band", None)
        return np.asarray(spans.as_spans(band or np.repeat(np.asarray(frequencies), 2)) + np.array([-reach, reach]))

    def describe_reference(self) -> str:
        return "" if self.reference == "none" else f", each channel against {IN_WORDS[self.reference]}"


class SpectrumParameters(SegmentParameters):
    frequencies: Frequencies | None = key(
        "A list, or `{start, stop, step}`. Without it, the segment's own.", None, unit="Hz"
    )
    min_frequency: PositiveFloat | None = key("The lowest of the segment's own frequencies.", None, unit="Hz")
    max_frequency: PositiveFloat | None = key("The highest of them. Without it, 150 Hz.", None, unit="Hz")
    wavelet: Literal["hann", "morlet"] | None = key("`hann` or `morlet` wavelets, in place of tapered segments.", None)
    cycles: float = key("Length of a wavelet.", 7, unit="cycles", ge=1, le=100)

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if self.frequencies and (self.min_frequency or self.max_frequency):
            raise InputError("the frequencies are given twice", remedy="Give `frequencies`, or their limits, not both.")
        if self.wavelet and not self.frequencies:
            raise InputError("a wavelet has no frequencies of its own", remedy="Give `frequencies`.")
        return self

    def frequency_axis(self, fields: Fields) -> Floats:
        if self.frequencies:
            raise_all(above_nyquist(fields, self.frequencies))
            return np.array(self.frequencies)
        raise_all(above_nyquist(fields, self.max_frequency or 0, "max_frequency"))
        raise_all(above_nyquist(fields, self.min_frequency or 0, "min_frequency"))
        rate = min(series.rate for series in fields.series)
        axis = fourier_frequencies(rate, self.segment, (self.min_frequency or 0, self.max_frequency or USUAL_TOP))
        if not len(axis):
            raise InputError("no frequency lies in this range", remedy="Widen it, or lengthen `segment`.")
        return axis

    def kernels(self, rate: float, frequencies: Floats) -> list[Kernels]:
        return (
            wavelets(rate, frequencies, self.cycles, self.wavelet)
            if self.wavelet
            else super().kernels(rate, frequencies)
        )

    def describe_spectra(self) -> str:
        if self.wavelet:
            return f"{self.wavelet.capitalize()} wavelets of {self.cycles:g} cycles{self.describe_reference()}"
        return super().describe_spectra()

    def heard(self, frequencies: Floats | None) -> Floats:
        if not self.wavelet:
            return super().heard(frequencies)
        return np.outer(np.asarray(frequencies), 1 + np.array([-2.5, 2.5]) / self.cycles)


class EpochSpectrumParameters(SpectrumParameters):
    min_segment: Seconds | None = key(
        "An epoch whose intervals are mostly shorter than `segment` takes shorter segments, down to this.",
        None,
        unit="s",
    )

    def for_epoch(self, epoch: Epoch, fields: Fields) -> Self:
        if self.min_segment is None or self.wavelet or not len(epoch):
            return self
        # An interval can hold one sample less than its length suggests.
        room = float(np.quantile(np.diff(epoch.spans), 0.25)) - 1.5 / min(series.rate for series in fields.series)
        fitting = max(math.floor(room * 100) / 100, self.min_segment)
        return self.model_copy(update={"segment": min(fitting, self.segment)})

    def shortened(self, epochs: Sequence[Epoch], fields: Fields) -> list[str]:
        lengths = {epoch.name: self.for_epoch(epoch, fields).segment for epoch in epochs}
        return [
            f"Segments of '{name}' last {length:g} s, to fit its intervals. Its spectrum is the coarser for it."
            for name, length in lengths.items()
            if length != self.segment
        ]

    @property
    def cautions(self) -> list[str]:
        if self.taper == "hann" and self.smoothing != SegmentParameters.model_fields["smoothing"].default:
            return ["`smoothing` does nothing with a Hann taper. Set `taper: slepian` to use it."]
        return []

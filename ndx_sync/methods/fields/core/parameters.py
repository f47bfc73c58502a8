"""The recipe keys that say how a field's spectrum is taken."""

from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from ndx_sync.errors import InputError, raise_all
from ndx_sync.measures.tapers import Kernels, fixed_window, fourier_frequencies, wavelets
from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, Frequencies, Reference, Seconds, key
from ndx_sync.methods.base.selection import above_nyquist
from ndx_sync.store.reading.fields import Fields
from ndx_sync.support.arrays import Floats

_USUAL_TOP = 150.0


class SegmentParameters(EpochParameters, FieldParameters):
    segment: Seconds = key("Length of a segment; with a wavelet, only the distance between centres.", 0.5, unit="s")
    taper: Literal["slepian", "hann"] = key("The tapers of a segment.", "slepian")
    smoothing: PositiveFloat = key("Slepian tapers smooth over plus and minus this.", 8.0, unit="Hz")
    reference: Reference = key("What is taken off each channel.", "none")

    def kernels(self, rate: float, frequencies: Floats) -> list[Kernels]:
        return fixed_window(rate, frequencies, self.segment, self.smoothing if self.taper == "slepian" else None)

    def describe_spectra(self) -> str:
        taper = f"Slepian tapers (smoothing of ±{self.smoothing:g} Hz)" if self.taper == "slepian" else "a Hann taper"
        return f"{self.segment:g} s segments with {taper}{self.describe_reference()}"

    def describe_reference(self) -> str:
        return ", each channel against its area's mean" if self.reference == "area_mean" else ""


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
        rate = min(series.rate for series in fields.series)
        axis = fourier_frequencies(rate, self.segment, (self.min_frequency or 0, self.max_frequency or _USUAL_TOP))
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

"""The cost of spectra of fields, and of their sums over pairs."""

from ndx_sync.measures.cross_spectra import TERMS
from ndx_sync.methods.base.cost import Cost, held, in_turn, recorded_seconds, work
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.methods.controls.parts import BLOCK
from ndx_sync.methods.controls.shuffle import MOST_SECONDS
from ndx_sync.methods.fields.core.parameters import USUAL_TOP, EpochSpectrumParameters, SegmentParameters
from ndx_sync.methods.fields.core.shuffled_segments import MOST_VALUES, TEAMS
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import Source


class SpectraCost:
    """``copies`` of each frequency are computed."""

    def __init__(self, source: Source, parameters: SegmentParameters, copies: int = 1) -> None:
        self._source, self._parameters, self._fields = source, parameters, select_fields(source, parameters)
        self._rate = max(series.rate for series in self._fields.series)
        self._listed: list[float] = getattr(parameters, "frequencies", None) or []
        self._wavelet = getattr(parameters, "wavelet", None)
        lowest, highest = getattr(parameters, "band", None) or (
            getattr(parameters, "min_frequency", None) or 0,
            max(self._listed, default=None) or getattr(parameters, "max_frequency", None) or USUAL_TOP,
        )
        self._top = min(highest, self._rate / 2)
        self.frequencies = copies * (len(self._listed) or max((self._top - lowest) * parameters.segment, 1))
        self.channels = len(self._fields.channels)
        self.pairs = self.channels * (self.channels - 1) / 2

    def tapers(self, segment: float) -> float:
        if self._wavelet or self._parameters.taper == "hann":
            return 1
        return max(2 * min(self._parameters.smoothing, self._rate / 2) * segment - 1, 1)

    def segments(self, epoch: Epoch) -> tuple[float, float]:
        """How many segments an epoch has, and their length."""
        own = self._parameters
        segment = (own.for_epoch(epoch, self._fields) if isinstance(own, EpochSpectrumParameters) else own).segment
        return recorded_seconds(self._source, epoch.spans) / segment, segment

    def windows(self, count: float, segment: float) -> Cost:
        tapers, length = self.tapers(segment), segment * self._rate
        kernel, spectrum = tapers * self.frequencies * length, 2 * tapers * self.frequencies
        if self._wavelet:
            lengths = [1.2 * getattr(self._parameters, "cycles", 1) * self._rate / own for own in self._listed]
            length, kernel = max(lengths), 1.5 * sum(lengths)
        rank = min(2 * self._top * length / self._rate + 2 * tapers + 24, spectrum)
        making = (
            held(kernel, 64) + work(kernel * rank * (rank < spectrum / 2), 0.4) + work(length * tapers, 600 + tapers)
        )
        block = held(self.channels * (8 * spectrum + length), 20).in_threads(count / 8, self._source.jobs)
        return (
            making
            + block
            + work(count * self.channels * (min(2 * kernel, rank * (length + spectrum)) + 30 * length), 0.05)
        )

    def epochs(self, epochs: list[Epoch]) -> Cost:
        stored = held(len(epochs) * self.channels * self.frequencies, 80)
        return stored + in_turn(self.windows(*self.segments(epoch)) for epoch in epochs)

    def crossing(self, count: float, segment: float) -> Cost:
        return work(count * self.pairs * (self.frequencies + 16) * (self.tapers(segment) + 4), 0.2)

    def shuffles(self, count: float, segment: float, draws: int) -> Cost:
        """The spectra of a sample of the segments are held, and each pair gets its draws."""
        values = self.channels * 2 * self.tapers(segment) * (self.frequencies + 16)
        count = min(count, MOST_SECONDS / segment, MOST_VALUES / values)
        drawing = work(draws * self.pairs * (self.frequencies + 16) * TEAMS, 0.4) + held(draws * self.pairs, 24)
        return self.windows(count, segment) + held(count * values, 4) + self.crossing(BLOCK * count, segment) + drawing

    def sums(self, copies: float) -> Cost:
        return held(copies * self.pairs * TERMS * (self.frequencies + 16), 24)

"""Phase synchrony between every pair of channels."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.cross_spectra import TERMS, CrossSpectra, PairSums, synchrony_of, total_of
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import VINCK_2016, WPLI
from ndx_sync.methods.base.cost import Cost, held, in_turn, work
from ndx_sync.methods.base.figures import shown_epochs
from ndx_sync.methods.base.findings import fullest_epoch, largest_mean
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import Draws, key
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.figures import pair_kinds, plot_area_wpli, wpli_spectra
from ndx_sync.methods.fields.core.pairs import (
    PAIR_NAMES,
    all_pairs,
    pair_values,
    reference_cautions,
    synchrony_headings,
)
from ndx_sync.methods.fields.core.parameters import EpochSpectrumParameters
from ndx_sync.methods.fields.core.power import by_channel_then_epoch
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.methods.fields.core.segments import require_room, segment_centres
from ndx_sync.stats.resampling import permutation_p, random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats, Ints
from ndx_sync.support.parallel import thread_map

_MOST_SHUFFLED_VALUES = 1 << 26


class WpliParameters(EpochSpectrumParameters):
    shuffles: Draws = key("Draws of the test in which b's segments are permuted.", 0)


def check(source: Source, parameters: WpliParameters) -> None:
    fields, epochs = select_fields(source, parameters), select_epochs(source, parameters)
    pairs, frequencies = all_pairs(fields, parameters), parameters.frequency_axis(fields)
    require_room(fields, epochs, min(parameters.min_segment or np.inf, parameters.segment))
    tapers = SpectrumReader(fields, parameters, frequencies).n_tapers
    held = max(spans.duration(epoch.spans) for epoch in epochs) / parameters.segment * len(fields.channels) * tapers * 2
    if parameters.shuffles and max(held, parameters.shuffles * len(pairs)) * len(frequencies) > _MOST_SHUFFLED_VALUES:
        raise InputError(
            "there is too much to shuffle in memory", place="shuffles", remedy="Choose fewer channels or frequencies."
        )


def _groups(fields: Fields, parameters: WpliParameters, pairs: Ints) -> Iterator[tuple[Fields, Ints, Ints]]:
    """Sets of series that share their segments, with their pairs: as rows of ``pairs``, and as their own positions.

    A pair's segments depend on its own series alone, unless a reference ties all the series together.
    """
    if parameters.reference != "none":
        yield fields, np.arange(len(pairs)), pairs
        return
    for first, second in combinations_with_replacement(fields.series, 2):
        part = Fields(list(dict.fromkeys([first, second])))
        in_first, in_second = (
            np.array([c in series.columns for c in fields.channels])[pairs] for series in (first, second)
        )
        rows = np.flatnonzero((in_first & in_second[:, ::-1]).any(axis=1))
        if len(rows):
            yield part, rows, np.searchsorted([fields.channels.index(c) for c in part.channels], pairs[rows])


def _pair_sums(pairs: Ints, spectra: Floats) -> PairSums:
    return CrossSpectra(spectra).sums(pairs)


COLUMNS = (
    *PAIR_NAMES,
    Heading("peak_frequency", "Frequency of the largest wpli_debiased.", "Hz"),
    Heading("peak_wpli_debiased", "The largest wpli_debiased."),
    *band_headings("wpli_debiased", "wpli_debiased"),
    *synchrony_headings(("frequency",)),
    Heading(
        "shuffle_p", "P of wpli_debiased against segments of a set beside other segments of b.", axes=("frequency",)
    ),
)


def cost(source: Source, parameters: WpliParameters) -> Cost:
    epochs, spectra = select_epochs(source, parameters), SpectraCost(source, parameters)
    crossing = in_turn(spectra.crossing(*spectra.segments(epoch)) + spectra.sums(1) for epoch in epochs)
    null = held(parameters.shuffles * spectra.pairs * spectra.frequencies, 16) + work(parameters.shuffles, 2e5)
    return (
        spectra.epochs(epochs)
        + spectra.sums(len(epochs) + source.jobs)
        + crossing.times(1 + parameters.shuffles)
        + null
    )


def compute(source: Source, parameters: WpliParameters) -> Table:
    fields, epochs = select_fields(source, parameters), select_epochs(source, parameters)
    pairs, frequencies = all_pairs(fields, parameters), parameters.frequency_axis(fields)
    sums = np.zeros((len(epochs), len(pairs), TERMS, len(frequencies)))
    shuffle_p = np.full((len(epochs), len(pairs), len(frequencies)), np.nan)
    fitted = [parameters.for_epoch(epoch, fields) for epoch in epochs]
    lengths = [one.segment for one in fitted]
    for part, rows, own in _groups(fields, parameters, pairs):
        readers = {
            one.segment: SpectrumReader(part, one, frequencies) for one in {p.segment: p for p in fitted}.values()
        }
        for index, (epoch, length) in enumerate(zip(epochs, lengths, strict=True)):
            reader = readers[length]
            centres, _ = segment_centres(part.series, epoch, length, shared=parameters.reference == "none")
            blocks = reader.blocks(centres, partial(_pair_sums, own), source.jobs, len(own) * TERMS * len(frequencies))
            sums[index, rows] += total_of(blocks, len(own), len(frequencies))
            if parameters.shuffles and len(centres) > 1:
                shuffle_p[index, rows] = _shuffle_p(reader, centres, own, epoch, parameters, source.jobs)
    synchrony = synchrony_of(by_channel_then_epoch(sums)).as_dict()
    values = pair_values(fields, parameters.reference, pairs, [epoch.name for epoch in epochs], synchrony)
    debiased = synchrony["wpli_debiased"]
    values["peak_frequency"], values["peak_wpli_debiased"] = at_peak(debiased, frequencies, debiased)
    values |= band_means("wpli_debiased", debiased, frequencies)
    if parameters.shuffles:
        values["shuffle_p"] = by_channel_then_epoch(shuffle_p)
    notes = [
        f"Of {spans.duration(epoch.spans):.1f} s of '{epoch.name}', {used.min() * length:.1f} to "
        f"{used.max() * length:.1f} s were used; "
        "the rest is remainders, gaps, NaN, clipping or invalid times."
        for epoch, length, used in zip(epochs, lengths, sums[:, :, 0].max(axis=-1), strict=True)
    ]
    notes += parameters.shortened(epochs, fields)
    return Table(
        values,
        frequencies,
        notes=notes,
        cautions=parameters.cautions + reference_cautions(fields, parameters.reference),
    )


def _shuffle_p(
    reader: SpectrumReader, centres: Floats, pairs: Ints, epoch: Epoch, parameters: WpliParameters, jobs: int
) -> Floats:
    spectra = CrossSpectra(np.concatenate(list(reader.blocks(centres, lambda block: block, jobs))))
    rng = random_stream(parameters.seed, "segments", epoch.name)
    orders = [np.arange(len(centres)), *(rng.permutation(len(centres)) for _ in range(parameters.shuffles))]

    def debiased(order: Ints) -> Floats:
        return synchrony_of(total_of([spectra.sums(pairs, order)], len(pairs), len(reader.frequencies))).wpli_debiased

    wpli = np.array(list(thread_map(debiased, orders, jobs)))
    return permutation_p(wpli[0], wpli[1:])


def describe(parameters: WpliParameters) -> str:
    tested = f" Significance is from {parameters.shuffles} shuffles of the segments." if parameters.shuffles else ""
    return (
        "Synchrony between channels was measured as the debiased weighted phase lag index, pairwise phase consistency "
        f"and coherence, on {parameters.describe_spectra()}.{tested}"
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield from wpli_spectra(result)
    for name, band in (("theta", (6, 12)), ("gamma", (30, 90))):
        yield Drawing(
            f"{name} WPLI by area", partial(plot_area_wpli, pairs=result, epoch=shown_epochs(result)[-1], band=band)
        )


def findings(result: Result) -> Iterator[str]:
    epoch = fullest_epoch(result, "n_segments")
    found = largest_mean(result, result["wpli_debiased"], pair_kinds(result), result["epoch"] == epoch)
    if parts := [f"{own.mean():.2g} at {frequency:.3g} Hz {kind}" for kind, frequency, own in found]:
        yield f"in '{epoch}', the mean debiased WPLI peaks with {'; '.join(parts)}."


METHOD = Method(
    summary="WPLI, PPC and coherency between every two channels.",
    parameters=WpliParameters,
    columns=COLUMNS,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    findings=findings,
    steps=lambda parameters: {"shuffle_p": 1 / (1 + parameters.shuffles)},
    reads={"fields"},
    citations=(WPLI, VINCK_2016),
    stored_as="PairwiseWPLI",
    counts="n_segments",
)

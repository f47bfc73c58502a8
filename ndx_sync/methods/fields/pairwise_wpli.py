"""Phase synchrony between every pair of channels."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from ndx_sync.measures.cross_spectra import TERMS, CrossSpectra, FieldSynchrony, PairSums, synchrony_of, total_of
from ndx_sync.measures.peaks import at_peak
from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import VINCK_2016, WPLI
from ndx_sync.methods.base.cost import Cost, in_turn
from ndx_sync.methods.base.figures import shown_epochs
from ndx_sync.methods.base.flags import NOT_TESTED_HEADING
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Alpha, Draws, key
from ndx_sync.methods.base.selection import select_epochs, select_fields
from ndx_sync.methods.controls.checks import check_fields
from ndx_sync.methods.controls.conclusions import too_few_draws, untested_cautions
from ndx_sync.methods.controls.findings import COUPLING, tested_findings
from ndx_sync.methods.controls.parameters import (
    ShuffleParameters,
    describe_shuffles,
    shuffle_correction,
    shuffle_inputs,
)
from ndx_sync.methods.controls.shuffle import Shuffle, ShuffledTime, plan_shuffle
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.coupling_test import coupling_columns
from ndx_sync.methods.fields.core.figures import plot_area_wpli, wpli_spectra
from ndx_sync.methods.fields.core.pair_checks import channel_delays, longest_delays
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
from ndx_sync.methods.fields.core.shuffled_segments import segment_grain
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats, Ints

_MOST_OVERLAP = 0.1  # the correlation of neighbouring wavelets' cross-spectra from which a bias is warned of


class WpliParameters(ShuffleParameters, EpochSpectrumParameters):
    shuffles: Draws = key("Shuffles of channel b against channel a, for `coupling_p`. With 0, nothing is tested.", 0)
    alpha: Alpha = key("The level of `is_coupled`.", 0.05)


def check(source: Source, parameters: WpliParameters) -> None:
    fields, epochs = select_fields(source, parameters), select_epochs(source, parameters)
    all_pairs(fields, parameters)
    frequencies = parameters.frequency_axis(fields)
    require_room(fields, epochs, min(parameters.min_segment or np.inf, parameters.segment))
    SpectrumReader(fields, parameters, frequencies)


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
    Heading("coupling_p", "The one p for lagged coupling: against the shuffles, and corrected for all frequencies."),
    Heading("is_coupled", "Whether coupling_p is at most alpha. Also false if the pair was not tested."),
    NOT_TESTED_HEADING,
    Heading("coupled_frequency", "The significant frequency with the largest corrected_wpli. NaN if none is.", "Hz"),
    Heading("coupled_wpli", "corrected_wpli at that frequency. As the largest of many, it is on the high side."),
    Heading("peak_frequency", "Frequency of the largest wpli_debiased, significant or not.", "Hz"),
    Heading("peak_wpli_debiased", "The largest wpli_debiased."),
    Heading("delay", "Where the flag channel_delay is raised, the time by which a leads b. Otherwise NaN.", "s"),
    *band_headings("wpli_debiased", "wpli_debiased"),
    *synchrony_headings(("frequency",)),
    Heading("corrected_wpli", "wpli_debiased minus the mean of its shuffles.", axes=("frequency",)),
    Heading("shuffle_p", "P of lagged coupling at one frequency, not corrected for the others.", axes=("frequency",)),
)


def cost(source: Source, parameters: WpliParameters) -> Cost:
    epochs, spectra = select_epochs(source, parameters), SpectraCost(source, parameters)
    crossing = in_turn(spectra.crossing(*spectra.segments(epoch)) + spectra.sums(1) for epoch in epochs)
    total = spectra.epochs(epochs) + spectra.sums(len(epochs) + source.jobs) + crossing
    if parameters.shuffles:
        total += in_turn(spectra.shuffles(*spectra.segments(epoch), parameters.shuffles) for epoch in epochs)
    return total


def compute(source: Source, parameters: WpliParameters) -> Table:
    fields, epochs = select_fields(source, parameters), select_epochs(source, parameters)
    pairs, frequencies = all_pairs(fields, parameters), parameters.frequency_axis(fields)
    sums = np.zeros((len(epochs), len(pairs), TERMS, len(frequencies)))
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
    synchrony = synchrony_of(by_channel_then_epoch(sums))
    values = pair_values(fields, parameters.reference, pairs, [epoch.name for epoch in epochs], synchrony.as_dict())
    debiased = synchrony.wpli_debiased
    values["peak_frequency"], values["peak_wpli_debiased"] = at_peak(debiased, frequencies, debiased)
    values |= band_means("wpli_debiased", debiased, frequencies)
    delays = channel_delays(synchrony, frequencies, np.repeat(longest_delays(fields, pairs), len(epochs)))
    flags = {"channel_delay": np.isfinite(delays)}
    if flags["channel_delay"].any():
        values["delay"] = delays
    notes = [
        f"Of {spans.duration(epoch.spans):.1f} s of '{epoch.name}', {used.min() * length:.1f} to "
        f"{used.max() * length:.1f} s were used; "
        "the rest is remainders, gaps, NaN, clipping, artefacts or invalid times."
        for epoch, length, used in zip(epochs, lengths, sums[:, :, 0].max(axis=-1), strict=True)
    ]
    notes += parameters.shortened(epochs, fields)
    cautions = parameters.cautions + reference_cautions(fields, parameters.reference)
    cautions += _overlap_cautions(parameters, frequencies)
    if parameters.shuffles:
        by_epoch = []
        for index, (epoch, one) in enumerate(zip(epochs, fitted, strict=True)):
            reader, of_epoch = SpectrumReader(fields, one, frequencies), synchrony.take(slice(index, None, len(epochs)))
            columns, shuffle = _test_epoch(source, reader, epoch, one, of_epoch)
            by_epoch.append(columns)
            notes += [shuffle.note()] if shuffle else []
            cautions += untested_cautions(shuffle)
        values |= {name: by_channel_then_epoch(column) for name, column in by_column(by_epoch).items()}
        flags |= {name: values.pop(name) for name in ("evoked", "mains")}
        cautions += too_few_draws(parameters.shuffles, parameters.alpha)
    return Table(values, frequencies, notes=notes, cautions=cautions, flags=flags)


def _test_epoch(
    source: Source, reader: SpectrumReader, epoch: Epoch, parameters: WpliParameters, synchrony: FieldSynchrony
) -> tuple[dict[str, Array], Shuffle | None]:
    """The columns of the test with the flags that follow from it, and the shuffle behind them."""
    grain = segment_grain(reader, parameters.segment)
    shuffle = plan_shuffle(source, reader.fields, ShuffledTime.of(source, epoch), parameters, grain)
    pairs, rng = all_pairs(reader.fields, parameters), random_stream(parameters.seed, "segments", epoch.name)
    columns = coupling_columns(
        reader, shuffle, grain, pairs, synchrony, parameters.shuffles, parameters.alpha, rng, source.jobs
    )
    return columns, shuffle


def _overlap_cautions(parameters: WpliParameters, frequencies: Floats) -> list[str]:
    """Warn if neighbouring wavelets share so many samples that debiasing fails."""
    if not parameters.wavelet:
        return []
    sigmas = parameters.cycles / frequencies / (2 * np.pi if parameters.wavelet == "morlet" else 5.5)
    is_shared = np.exp(-0.5 * (parameters.segment / sigmas) ** 2) > _MOST_OVERLAP
    if not is_shared.any():
        return []
    remedy = (
        "corrected_wpli and the p values allow for that"
        if parameters.shuffles
        else "Set `shuffles` and read corrected_wpli"
    )
    return [
        f"Up to {frequencies[is_shared][-1]:g} Hz, neighbouring wavelets overlap and are not independent, so "
        f"wpli_debiased and ppc are too high. {remedy}. A `segment` of {2.2 * sigmas[0]:.2g} s would avoid it."
    ]


def describe(parameters: WpliParameters) -> str:
    tested = (
        f" {describe_shuffles(parameters.shuffles, 'one channel against the other')}" if parameters.shuffles else ""
    )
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
    if "coupling_p" not in result:
        yield "coupling was not tested. To test it, set `shuffles: 500`."
        return
    yield from tested_findings(result, COUPLING)


METHOD = Method(
    summary="WPLI, PPC and coherency between every two channels.",
    parameters=WpliParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_fields,),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    findings=findings,
    steps=lambda parameters: dict.fromkeys(("shuffle_p", "coupling_p"), 1 / (1 + parameters.shuffles)),
    other_inputs=lambda source, parameters: shuffle_inputs(source, parameters, parameters.shuffles),
    corrections=[shuffle_correction(("shuffle_p",), lambda parameters: parameters.shuffles > 0)],
    reads={"fields"},
    citations=(WPLI, VINCK_2016),
    stored_as="PairwiseWPLI",
    counts="n_segments",
)

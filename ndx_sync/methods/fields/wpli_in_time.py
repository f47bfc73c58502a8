"""Phase synchrony between channels by time from an event, over trials."""

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.measures.cross_spectra import TERMS, CrossSpectra, synchrony_of
from ndx_sync.methods.base.citations import VINCK_2016, WPLI
from ndx_sync.methods.base.cost import Cost, held
from ndx_sync.methods.base.method import Method, Table
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.methods.base.trial_events import AlignedParameters, aligned_epoch_name, aligned_events
from ndx_sync.methods.fields.core.cost import SpectraCost
from ndx_sync.methods.fields.core.figures import wpli_course
from ndx_sync.methods.fields.core.pairs import (
    PAIR_NAMES,
    all_pairs,
    pair_values,
    reference_cautions,
    synchrony_headings,
)
from ndx_sync.methods.fields.core.parameters import SpectrumParameters
from ndx_sync.methods.fields.core.reader import SpectrumReader
from ndx_sync.store.reading.source import Source
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import progress

_MOST_VALUES = 8_000_000
_TIMES_AT_ONCE = 16
_TRIALS_AT_ONCE = 64


class WpliInTimeParameters(AlignedParameters, SpectrumParameters):
    pass


def check(source: Source, parameters: WpliInTimeParameters) -> None:
    fields = select_fields(source, parameters)
    frequencies = parameters.frequency_axis(fields)
    aligned_events(source, parameters)
    SpectrumReader(fields, parameters, frequencies)
    if len(all_pairs(fields, parameters)) * len(frequencies) * len(parameters.times) > _MOST_VALUES:
        raise InputError(
            f"the result would have over {_MOST_VALUES:,} values in each column",
            remedy="Ask for fewer `channels` or `frequencies`, or a longer `step`.",
        )


def cost(source: Source, parameters: WpliInTimeParameters) -> Cost:
    spectra, events, times = (
        SpectraCost(source, parameters),
        len(aligned_events(source, parameters)[0]),
        len(parameters.times),
    )
    at_once = min(events, _TRIALS_AT_ONCE) * min(times, _TIMES_AT_ONCE) * spectra.channels * spectra.frequencies
    part = held(at_once * spectra.tapers(parameters.segment), 24) + spectra.sums(min(times, _TIMES_AT_ONCE))
    return (
        spectra.windows(events * times, parameters.segment)
        + spectra.crossing(events * times, parameters.segment)
        + part.in_threads(-(-times // _TIMES_AT_ONCE), source.jobs)
        + held(spectra.pairs * spectra.frequencies * times, 100)
    )


def compute(source: Source, parameters: WpliInTimeParameters) -> Table:
    fields = select_fields(source, parameters)
    pairs, frequencies = all_pairs(fields, parameters), parameters.frequency_axis(fields)
    reader, (events, _) = SpectrumReader(fields, parameters, frequencies), aligned_events(source, parameters)

    def over_trials(times: Floats) -> dict[str, Floats]:
        sums = np.zeros((len(pairs), TERMS, len(frequencies) * len(times)))
        for first in range(0, len(events), _TRIALS_AT_ONCE):
            spectra = np.stack(
                [np.moveaxis(reader.at(e + times), 0, -1) for e in events[first : first + _TRIALS_AT_ONCE]]
            )
            sums += CrossSpectra(spectra.reshape(*spectra.shape[:4], -1)).sums(pairs)
        found = synchrony_of(sums).as_dict()
        return {
            name: values.reshape(len(pairs), len(frequencies), -1).astype(np.float32) for name, values in found.items()
        }

    parts = np.array_split(parameters.times, -(-len(parameters.times) // _TIMES_AT_ONCE))
    found = list(progress(thread_map(over_trials, parts, source.jobs), "Spectra", len(parts)))
    values = {name: np.concatenate([part[name] for part in found], axis=-1) for name in found[0]}
    values["n_segments"] = values["n_segments"].astype(np.int32)
    rows = pair_values(fields, parameters.reference, pairs, [aligned_epoch_name(parameters)], values)
    return Table(rows, frequencies, parameters.times, cautions=reference_cautions(fields, parameters.reference))


def describe(parameters: WpliInTimeParameters) -> str:
    return (
        f"The debiased weighted phase lag index was taken over trials, every {parameters.step:g} s around "
        f"'{parameters.event}', from {parameters.describe_spectra()}."
    )


METHOD = Method(
    summary="WPLI, PPC and coherency between channels by time from an event, over trials.",
    parameters=WpliInTimeParameters,
    columns=(*PAIR_NAMES, *synchrony_headings(("frequency", "time"))),
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=lambda result, _: [wpli_course(result)],
    reads={"fields"},
    citations=(WPLI, VINCK_2016),
    stored_as="PairwiseWPLI",
    counts="n_segments",
)

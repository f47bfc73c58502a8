"""Phase synchrony between channels by time from an event, over trials."""

from functools import partial

import numpy as np

from ndx_sync.measures.cross_spectra import CrossSpectra, FieldSynchrony, synchrony_of, total_of
from ndx_sync.methods.base.citations import VINCK_2016, WPLI
from ndx_sync.methods.base.cost import Cost, held, in_parts
from ndx_sync.methods.base.method import Method, Table
from ndx_sync.methods.base.selection import select_fields
from ndx_sync.methods.base.trial_events import AlignedParameters, aligned_epoch_name, aligned_events
from ndx_sync.methods.controls.checks import check_fields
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
from ndx_sync.support.arrays import Array, Ints
from ndx_sync.support.large_arrays import let_go, new_array
from ndx_sync.support.parallel import share_jobs, thread_map
from ndx_sync.support.progress import progress

_SUMS_AT_ONCE = 1 << 20
_SPECTRA_AT_ONCE = 1 << 22
_FEW_TIMES = 16
_TRIALS_AT_ONCE = 64
_COLUMNS_AT_ONCE = 128  # times by frequencies


class WpliInTimeParameters(AlignedParameters, SpectrumParameters):
    pass


def check(source: Source, parameters: WpliInTimeParameters) -> None:
    fields = select_fields(source, parameters)
    frequencies = parameters.frequency_axis(fields)
    aligned_events(source, parameters)
    SpectrumReader(fields, parameters, frequencies)
    all_pairs(fields, parameters)


def _times_at_once(n_channels: float, n_pairs: float, n_tapers: float, n_frequencies: float) -> int:
    """As many as fit, since each part reads every trial's samples again."""
    by_spectra = max(_SPECTRA_AT_ONCE // (_TRIALS_AT_ONCE * n_channels * n_tapers * n_frequencies), _FEW_TIMES)
    return int(np.clip(_SUMS_AT_ONCE // max(n_pairs * n_frequencies, 1), 1, by_spectra))


def cost(source: Source, parameters: WpliInTimeParameters) -> Cost:
    spectra, events, times = (
        SpectraCost(source, parameters),
        len(aligned_events(source, parameters)[0]),
        len(parameters.times),
    )
    tapers = spectra.tapers(parameters.segment)
    together = min(times, _times_at_once(spectra.channels, spectra.pairs, tapers, spectra.frequencies))
    at_once = min(events, _TRIALS_AT_ONCE) * together * spectra.channels * spectra.frequencies
    part = held(at_once * tapers, 24) + spectra.sums(together)
    return (
        spectra.windows(events * times, parameters.segment)
        + spectra.crossing(events * times, parameters.segment)
        + part.in_threads(-(-times // together), source.jobs)
        + in_parts(spectra.pairs * spectra.frequencies * times, len(FieldSynchrony.__annotations__))
    )


def compute(source: Source, parameters: WpliInTimeParameters) -> Table:
    fields, times = select_fields(source, parameters), parameters.times
    pairs, frequencies = all_pairs(fields, parameters), parameters.frequency_axis(fields)
    reader, (events, _) = SpectrumReader(fields, parameters, frequencies), aligned_events(source, parameters)
    # Time comes first, so that each part fills one stretch of a file.
    by_time = {
        name: new_array((len(times), len(pairs), len(frequencies)), np.int32 if name == "n_segments" else np.float32)
        for name in FieldSynchrony.__annotations__
    }
    at_once = _times_at_once(len(fields.channels), len(pairs), reader.n_tapers, len(frequencies))
    parts = np.array_split(np.arange(len(times)), -(-len(times) // at_once))
    across, along = share_jobs(source.jobs, len(parts), 2)

    def over_trials(part: Ints) -> None:
        width = max(_COLUMNS_AT_ONCE // len(frequencies), 1)
        totals: dict[int, Array] = {}

        def cross(by_trial: list[Array], is_last: bool, at: int) -> None:
            own = part[at : at + width]
            spectra = np.stack([np.moveaxis(trial[at : at + width], 0, -1) for trial in by_trial])
            sums = CrossSpectra(spectra.reshape(*spectra.shape[:4], -1)).sums(pairs)
            total = total_of([sums], len(pairs), len(frequencies) * len(own))
            totals[at] = np.add(total, totals[at], out=total) if at in totals else total
            if is_last:
                for name, values in synchrony_of(totals.pop(at)).as_dict().items():
                    by_time[name][own] = np.moveaxis(values.reshape(len(pairs), len(frequencies), -1), -1, 0)

        for first in range(0, len(events), _TRIALS_AT_ONCE):
            centres = events[first : first + _TRIALS_AT_ONCE, None] + times[part]
            crossing = partial(cross, list(thread_map(reader.at, centres, along)), first + len(centres) == len(events))
            list(thread_map(crossing, range(0, len(part), width), along))
        let_go()

    list(progress(thread_map(over_trials, parts, across), "Spectra", len(parts)))
    values = {name: np.moveaxis(array, 0, -1) for name, array in by_time.items()}
    rows = pair_values(fields, parameters.reference, pairs, [aligned_epoch_name(parameters)], values)
    return Table(rows, frequencies, times, cautions=reference_cautions(fields, parameters.reference))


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
    row_checks=(check_fields,),
    cost=cost,
    check=check,
    describe=describe,
    figures=lambda result, _: [wpli_course(result)],
    reads={"fields"},
    citations=(WPLI, VINCK_2016),
    stored_as="PairwiseWPLI",
    counts="n_segments",
)

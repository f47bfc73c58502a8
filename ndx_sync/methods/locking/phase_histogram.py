"""Each unit's spikes, counted by the phase of the field."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import ratio
from ndx_sync.methods.base.citations import RUIKES_2024
from ndx_sync.methods.base.cost import Cost, work
from ndx_sync.methods.base.figures import epoch_titles, mean_lines, shown_epochs
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table
from ndx_sync.methods.base.parameters import key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.controls.checks import check_fields, check_units
from ndx_sync.methods.locking.core.cancelling import phase_cautions
from ndx_sync.methods.locking.core.columns import IDENTITY, identity_values
from ndx_sync.methods.locking.core.cost import PhaseCost
from ndx_sync.methods.locking.core.figures import own_rows
from ndx_sync.methods.locking.core.intervals import Intervals, Spikes
from ndx_sync.methods.locking.core.pairing import Pairing
from ndx_sync.methods.locking.core.parameters import PhaseParameters
from ndx_sync.methods.locking.core.reader import PhaseReader, Phases, plan_phases
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Bools, Ints

_MOST_PANELS = 3


class HistogramParameters(PhaseParameters):
    bins: int = key("Equal bins of the cycle.", 18, ge=4, le=360)

    @model_validator(mode="after")
    def _has_one_phase_for_each_spike(self) -> Self:
        if self.fields == "areas" and (self.reference != "none" or self.pooling != "phases"):
            raise InputError(
                "an area's channels have a common phase only when pooled on the recording reference",
                remedy="Leave out `reference` and `pooling`, or set `fields: channels`.",
            )
        return self


COLUMNS = (
    *IDENTITY,
    Heading("n_phases", "The number of spikes that have a phase.", axes=("frequency",)),
    Heading(
        "counts",
        "Spikes by phase. The bins are in radians: 0 at the field's peak, pi at its trough.",
        axes=("frequency", "bin"),
    ),
)


def _prepare(source: Source, parameters: HistogramParameters) -> tuple[PhaseReader, Intervals]:
    pairing, intervals = Pairing(source, parameters), Intervals.of_epochs(select_epochs(source, parameters))
    return PhaseReader(pairing, plan_phases(pairing, parameters, intervals)), intervals


def check(source: Source, parameters: HistogramParameters) -> None:
    _prepare(source, parameters)


def cost(source: Source, parameters: HistogramParameters) -> Cost:
    own = PhaseCost(source, parameters)
    return own.phases() + own.stored(parameters.bins, 16) + work(own.spikes * own.values, 60)


def compute(source: Source, parameters: HistogramParameters) -> Table:
    reader, intervals = _prepare(source, parameters)
    pairing, bins = reader.pairing, parameters.bins
    counts = np.zeros((intervals.n_sets, *pairing.has_field.shape, len(reader.frequencies), bins), np.int32)

    def places(phases: Phases) -> Ints:
        spikes, fields, frequencies = np.nonzero(phases.vectors)
        turns = np.angle(phases.vectors[spikes, fields, frequencies]) / (2 * np.pi)
        sets, units = intervals.sets[phases.spikes.intervals[spikes]], phases.spikes.units[spikes]
        return np.asarray(
            np.ravel_multi_index(
                (sets, units, fields, frequencies, np.floor(turns * bins).astype(int) % bins), counts.shape
            )
        )

    spikes = Spikes.in_turn(intervals, pairing.units, "Spike phases")
    for found in reader.blocks(spikes, intervals, pairing.pool_of, places, source.jobs):
        np.add.at(counts.reshape(-1), found, np.int32(1))
    values = identity_values(pairing, intervals) | {
        "counts": pairing.rows(counts),
        "n_phases": pairing.rows(counts.sum(axis=-1)),
    }
    centres = (np.arange(bins) + 0.5) * 2 * np.pi / bins
    cautions = phase_cautions(reader, parameters, intervals)
    return Table(values, reader.frequencies, bins=centres, notes=pairing.notes(), cautions=cautions)


def describe(parameters: HistogramParameters) -> str:
    return f"Each unit's spikes were counted in {parameters.bins} bins of phase. {parameters.describe_phases()}"


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    def draw(at: int, rows: Bools, axis: Any) -> None:
        shares = ratio(result["counts"][:, at], result["n_phases"][:, at, None])
        mean_lines(axis, np.degrees(result.coordinates("bin")), shares, result["unit_area"], own_rows(result) & rows)
        axis.set(xlabel="phase (degrees; 180 is the trough)", ylabel="share of the spikes", xticks=range(0, 361, 90))

    frequencies = result.coordinates("frequency")
    most = max(_MOST_PANELS // len(shown_epochs(result)), 1)
    for at in range(0, len(frequencies), -(-len(frequencies) // most)):
        for title, rows in epoch_titles(result, f"phases at {frequencies[at]:.4g} Hz"):
            yield Drawing(title, partial(draw, at, rows))


METHOD = Method(
    summary="Each unit's spikes, counted by the phase of the field.",
    parameters=HistogramParameters,
    columns=COLUMNS,
    compute=compute,
    row_checks=(check_units, check_fields),
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    steps=lambda _: {"counts": 2},
    reads={"fields", "units"},
    citations=(RUIKES_2024,),
    counts="n_phases",
)

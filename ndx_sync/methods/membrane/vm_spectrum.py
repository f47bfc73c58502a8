"""The spectrum of the membrane potential in each state, with action potentials cut out and their number matched."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat

from ndx_sync.errors import InputError
from ndx_sync.measures.locking import ratio
from ndx_sync.measures.periodogram import Periodogram
from ndx_sync.methods.base.bands import band_headings, band_means
from ndx_sync.methods.base.citations import PERIODOGRAM, VINCK_2016
from ndx_sync.methods.base.cost import Cost, held, work
from ndx_sync.methods.base.figures import plot_power
from ndx_sync.methods.base.method import Drawing, Heading, Method, Table, by_column
from ndx_sync.methods.base.parameters import Band, EpochName, EpochParameters, Frequencies, Window, key
from ndx_sync.methods.base.selection import select_epochs
from ndx_sync.methods.membrane.core import CellParameters, peak_samples, select_cells, usable_runs, vm_inputs
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.membrane import PatchedCell
from ndx_sync.store.reading.series import Series
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync.support.names import counted
from ndx_sync.support.parallel import thread_map

_BLOCK_SAMPLES = 1 << 18
_LEAST_KEPT = 0.25
_SPECTRUM = ("frequency",)


class VmParameters(EpochParameters, CellParameters):
    baseline: EpochName | None = key("The state that changes are taken from. Without it, the first epoch.", None)
    segment: float = key("Length of a segment.", 0.5, unit="s", ge=0.01, le=20)
    frequencies: Frequencies = key("A list, or `{start, stop, step}`.", np.arange(2.0, 121, 2).tolist(), unit="Hz")
    cut: Window = key("Samples dropped around each peak, both ends included.", (-0.0008, 0.003), unit="s")
    min_bout: NonNegativeFloat = key("Shorter intervals are left out.", 0, unit="s")
    band: Band = key("The band of the scalar means.", (30, 90), unit="Hz")
    control: Literal["none", "brownian"] = key("Repeat the analysis on noise with the same gaps.", "none")


@dataclass
class _State:
    """Sums over one cell's segments in one state, for each spike count."""

    strata: dict[int, Array]  # the segments, then the sums of their power, of its logarithm, and of the control
    moments: Floats  # samples kept, their sum, and the sum of their squares
    spikes: int = 0


def _states(source: Source, parameters: VmParameters) -> list[Epoch]:
    """The baseline comes first."""
    epochs = select_epochs(source, parameters)
    first = source.epoch(parameters.baseline) if parameters.baseline else epochs[0]
    ordered = [first, *(epoch for epoch in epochs if epoch.name != first.name)]
    return [Epoch.of(e.name, e.spans[np.diff(e.spans)[:, 0] >= parameters.min_bout - 1e-9]) for e in ordered]


def _segment_starts(source: Source, series: Series, epoch: Epoch, length: int) -> Ints:
    runs = usable_runs(source, series, epoch)
    return np.concatenate([np.empty(0, int), *(np.arange(run.first, run.stop - length + 1, length) for run in runs)])


def check(source: Source, parameters: VmParameters) -> None:
    series = [series for cell in select_cells(source, parameters) for series in cell.series]
    if max(parameters.frequencies) >= (nyquist := min(one.rate for one in series) / 2):
        cause = f"{max(parameters.frequencies):g} Hz is not below the Nyquist frequency, {nyquist:g} Hz"
        raise InputError(cause, place="frequencies", remedy="Ask for lower frequencies.")
    if not -0.1 <= parameters.cut[0] <= 0 <= parameters.cut[1] <= 0.1:
        raise InputError("the cut is not around the peak", place="cut", remedy="Give it in seconds: [-0.0008, 0.003].")
    states = _states(source, parameters)
    if not any(len(_segment_starts(source, s, e, round(parameters.segment * s.rate))) for s in series for e in states):
        raise InputError(
            f"a segment of {parameters.segment:g} s is longer than every usable stretch of these epochs",
            remedy="Shorten `segment` or `min_bout`, or choose other epochs.",
        )


def _measure(
    series: Series, starts: Ints, peaks: Ints, periodogram: Periodogram, parameters: VmParameters, key: tuple[str, ...]
) -> tuple[Ints, Array, Floats]:
    """Each segment's spike count and (1, power, log power, control), and the moments of the kept samples."""
    length = round(parameters.segment * series.rate)
    volts = np.stack([series.read(start, start + length, dtype=np.float64)[0] for start in starts])
    before, after = (int(abs(edge) * series.rate + 1e-6) for edge in parameters.cut)
    kept = np.ones(volts.shape, bool)
    for row, start in enumerate(starts):
        for peak in peaks[slice(*np.searchsorted(peaks, [start - after, start + length + before]))] - start:
            kept[row, max(peak - before, 0) : peak + after + 1] = False
    spectra = [np.ones((len(starts), 1)), periodogram(volts, kept)]
    spectra.append(np.log10(np.where(spectra[1] > 0, spectra[1], np.nan)))
    if parameters.control == "brownian":
        walk = random_stream(parameters.seed, *key, series.name, starts[0]).standard_normal(volts.shape).cumsum(axis=1)
        spectra.append(periodogram(walk / np.sqrt(series.rate), kept))
    counts = np.searchsorted(peaks, starts + length) - np.searchsorted(peaks, starts)
    enough, samples = kept.mean(axis=1) >= _LEAST_KEPT, volts[kept]
    return counts[enough], np.hstack(spectra)[enough], np.array([len(samples), samples.sum(), samples @ samples])


def _gather(
    source: Source, cell: PatchedCell, parameters: VmParameters, basis: Callable[[float], Periodogram]
) -> dict[str, _State]:
    epochs = _states(source, parameters)
    states = {epoch.name: _State({}, np.zeros(3)) for epoch in epochs}
    for series in cell.series:
        peaks, length, periodogram = (
            peak_samples(series, parameters),
            round(parameters.segment * series.rate),
            basis(series.rate),
        )
        step = max(1, _BLOCK_SAMPLES // length)
        starts = {epoch.name: _segment_starts(source, series, epoch, length) for epoch in epochs}
        blocks = [(name, own[at : at + step]) for name, own in starts.items() for at in range(0, len(own), step)]

        def work(
            block: tuple[str, Ints], series: Series = series, peaks: Ints = peaks, basis: Periodogram = periodogram
        ) -> Any:
            return _measure(series, block[1], peaks, basis, parameters, (cell.name, block[0]))

        for (name, _), (counts, spectra, moments) in zip(blocks, thread_map(work, blocks, source.jobs), strict=True):
            state = states[name]
            state.moments += moments
            state.spikes += int(counts.sum())
            for count in np.unique(counts).tolist():
                state.strata[count] = state.strata.get(count, 0) + spectra[counts == count].sum(axis=0)
    return states


def _mean_log_change(state: _State, baseline: _State, count: int) -> Floats:
    """The logarithm of a mean is lower, the fewer its segments; the mean of logarithms is not."""
    logs, total, weights = slice(1 + count, 1 + 2 * count), np.zeros(count), 0.0
    for spikes in sorted(state.strata.keys() & baseline.strata.keys()):
        own, other = state.strata[spikes], baseline.strata[spikes]
        weight = 1 / (1 / own[0] + 1 / other[0])
        total += weight * (own[logs] / own[0] - other[logs] / other[0])
        weights += weight
    return ratio(total, weights)


def _rows(
    cell: PatchedCell, states: dict[str, _State], most: int, parameters: VmParameters, cautions: list[str]
) -> list[dict[str, Any]]:
    present = [set(state.strata) for state in states.values() if state.strata]
    common = sorted(set.intersection(*present)) if present else []
    if not common:
        cautions.append(f"{cell.name} has no spike count that occurs in all its states, so its spectra are NaN.")
    frequencies = np.array(parameters.frequencies)
    in_band = (frequencies >= parameters.band[0]) & (frequencies <= parameters.band[1])
    rows: list[dict[str, Any]] = []
    for name, state in states.items():
        used = {count: state.strata[count] for count in common if state.strata}
        means = (
            np.mean([sums[1:] / sums[0] for sums in used.values()], axis=0)
            if used
            else np.full(2 * len(frequencies), np.nan)
        )
        mean, square = ratio(state.moments[1:], state.moments[0])
        row = {
            "power": means[: len(frequencies)],
            "control": means[-len(frequencies) :],
            "mean_vm": mean,
            "sd_vm": np.sqrt(np.maximum(square - mean**2, 0)),
        }
        row["mean_log_change"] = _mean_log_change(state, next(iter(states.values())), len(frequencies))
        row["band_mean_log_change"] = ratio(row["mean_log_change"][in_band].sum(), in_band.sum())
        base = rows[0] if rows else row
        with np.errstate(invalid="ignore", divide="ignore"):
            change, control = (np.log10(row[key] / base[key]) for key in ("power", "control"))
            row |= {
                "relative_power": row["power"] / base["power"].sum(),
                "vm_change_z": (mean - base["mean_vm"]) / base["sd_vm"],
            }
        segments = sum(sums[0] for sums in state.strata.values())
        strata = np.array([int(used[count][0]) if count in used else 0 for count in range(most + 1)])
        rows.append(
            row
            | {"source_name": cell.name, "phenotype": cell.phenotype, "epoch": name, "is_baseline": not rows}
            | {"n_segments": strata.sum(), "n_unmatched": int(segments) - strata.sum(), "segments_by_count": strata}
            | {"firing_rate": ratio(state.spikes, segments * parameters.segment), "vm_change": mean - base["mean_vm"]}
            | {"log_change": change, "control_log_change": control}
            | {
                "band_power": ratio(row["power"][in_band].sum(), in_band.sum()),
                "band_log_change": ratio(change[in_band].sum(), in_band.sum()),
            }
        )
    return rows


COLUMNS = (
    Heading("source_name", "Name of the cell."),
    Heading("phenotype", "The cell's type, as the lab gave it."),
    Heading("epoch", "The state."),
    Heading("is_baseline", "Whether this is the state that changes are taken from."),
    Heading("n_segments", "Segments with a spike count that occurs in all of the cell's states."),
    Heading("n_unmatched", "Segments left out, as another state lacks their spike count."),
    Heading("firing_rate", "Over all the state's segments.", "Hz"),
    Heading("mean_vm", "Without the action potentials.", "V"),
    Heading("vm_change", "mean_vm less the baseline's.", "V"),
    Heading("vm_change_z", "That change over the standard deviation of the baseline's Vm."),
    Heading("band_power", "Mean power in the band.", "V^2/Hz"),
    Heading("band_log_change", "As published: mean log_change in the band."),
    Heading("band_mean_log_change", "Mean of mean_log_change in the band."),
    *band_headings("power", "power", "V^2/Hz"),
    Heading("power", "One-sided density: the mean over the matched spike counts.", "V^2/Hz", _SPECTRUM),
    Heading("relative_power", "Power over the baseline's sum over frequencies.", axes=_SPECTRUM),
    Heading(
        "log_change",
        "As published: log10 of power over the baseline's. A change of rate biases it a little.",
        axes=_SPECTRUM,
    ),
    Heading("segments_by_count", "Segments used, by their number of action potentials.", axes=("bin",)),
    Heading(
        "mean_log_change",
        "The segments' mean log10 power less the baseline's, within each spike count.",
        axes=_SPECTRUM,
    ),
    Heading("control_log_change", "log_change of Brownian noise with the same gaps.", axes=_SPECTRUM),
)


def cost(source: Source, parameters: VmParameters) -> Cost:
    series, count = (
        [one for cell in select_cells(source, parameters) for one in cell.series],
        len(parameters.frequencies),
    )
    basis = held(sum({one.rate for one in series}) * parameters.segment * count, 40)
    segments = sum(one.n_samples / one.rate for one in series) / parameters.segment
    block = held(min(_BLOCK_SAMPLES / (parameters.segment * min(one.rate for one in series)), segments) * count, 200)
    samples = sum(one.n_samples for one in series)
    return basis + block.in_threads(samples / _BLOCK_SAMPLES, source.jobs) + work(samples, 50 + 0.2 * count)


def compute(source: Source, parameters: VmParameters) -> Table:
    frequencies, cells = np.array(parameters.frequencies), select_cells(source, parameters)
    basis = cache(lambda rate: Periodogram(round(parameters.segment * rate), rate, frequencies))
    gathered = [_gather(source, cell, parameters, basis) for cell in cells]
    most = max((count for states in gathered for state in states.values() for count in state.strata), default=0)
    cautions: list[str] = []
    rows = [
        row
        for cell, states in zip(cells, gathered, strict=True)
        for row in _rows(cell, states, most, parameters, cautions)
    ]
    values = by_column(rows)
    del values["control"], values["sd_vm"]
    if parameters.control == "none":
        del values["control_log_change"]
    means = band_means("power", np.asarray(values["power"]), frequencies)
    return Table({**values, **means}, frequencies, bins=np.arange(most + 1.0), cautions=cautions)


def describe(parameters: VmParameters) -> str:
    return (
        f"Samples from {parameters.cut[0] * 1e3:g} to {parameters.cut[1] * 1e3:g} ms around each action potential were "
        f"dropped, and Lomb-Scargle spectra of {parameters.segment:g} s segments were averaged within each spike count "
        "that occurred in all states, then over those counts."
    )


def figures(result: Result, _: Source) -> Iterator[Drawing]:
    yield Drawing("spectra by state", partial(plot_power, power=result))
    if not result["is_baseline"].all():
        column = "mean_log_change" if "mean_log_change" in result else "log_change"
        yield Drawing("change by phenotype", partial(plot_power, power=result, column=column, by="phenotype"))


def findings(result: Result) -> Iterator[str]:
    for epoch in dict.fromkeys(result["epoch"][~result["is_baseline"]]) if "band_mean_log_change" in result else ():
        changes = result["band_mean_log_change"][result["epoch"] == epoch]
        if len(changes := changes[np.isfinite(changes)]) and result.provenance:
            low, high = result.provenance.parameters["band"]
            yield (
                f"in '{epoch}', power at {low:g}-{high:g} Hz is {10 ** changes.mean():.2g} times the baseline's, and "
                f"higher in {np.count_nonzero(changes > 0)} of {counted(len(changes), 'cell')}."
            )


METHOD = Method(
    summary="The Lomb-Scargle spectrum of Vm by state, with action potentials cut out and matched.",
    parameters=VmParameters,
    columns=COLUMNS,
    compute=compute,
    cost=cost,
    check=check,
    describe=describe,
    figures=figures,
    findings=findings,
    other_inputs=vm_inputs,
    citations=(VINCK_2016, PERIODOGRAM),
    stored_as="PowerSpectrum",
    module="icephys",
    counts="n_segments",
)

"""Putative cell types, from each unit's waveform and spike intervals."""

from dataclasses import asdict
from functools import partial

import numpy as np
from pydantic import PositiveFloat

from ndx_sync.errors import InputError
from ndx_sync.measures.spike_train import interval_peak, local_variation
from ndx_sync.measures.waveform import WaveformFeatures, waveform_features
from ndx_sync.methods.base.citations import RUIKES_2024, SHINOMOTO_2009, VAN_WINGERDEN_2010, VINCK_2016
from ndx_sync.methods.base.findings import tally
from ndx_sync.methods.base.method import Correction, Method, Table, by_column
from ndx_sync.methods.base.parameters import EpochName, ResultName, UnitParameters, key
from ndx_sync.methods.base.selection import result_of_type, select_units
from ndx_sync.methods.base.unit_rows import UNIT_COLUMNS, mean_rate, unit_values
from ndx_sync.methods.cells.core.classification import Classification, SchemeParameters
from ndx_sync.methods.cells.core.columns import FEATURES, LABELS
from ndx_sync.methods.cells.core.figures import class_figures
from ndx_sync.store.reading.source import Source
from ndx_sync.store.reading.units import Unit
from ndx_sync.store.reading.waveforms import WaveformAxes
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.parallel import thread_map

_LARGEST_SPIKE = 0.05


class ClassParameters(UnitParameters, SchemeParameters):
    waveform_rate: float | None = key("Sampling rate of the waveforms, if the file lacks it.", None, unit="Hz", ge=1)
    waveform_axes: WaveformAxes | None = key("Their axes, where the values do not tell.", None)
    locking: ResultName | None = key("A `spike_field_locking` result, to split FS cells by their phase.", None)
    locking_epoch: EpochName | None = key("The epoch of that phase. Without it, the result's first.", None)
    gamma_frequency: PositiveFloat = key("The frequency of that phase.", 66, unit="Hz")


def _shape(source: Source, unit: Unit, parameters: ClassParameters) -> WaveformFeatures:
    waveform = source.waveform(unit)
    if waveform is None:
        return WaveformFeatures()
    if not (rate := parameters.waveform_rate or waveform.rate):
        raise InputError("the file does not give the waveforms' sampling rate", remedy="Set `waveform_rate` (Hz).")
    return waveform_features(waveform.wires(parameters.waveform_axes or source.waveforms.axes), rate)


def _gamma_phases(source: Source, units: list[Unit], name: str, parameters: ClassParameters) -> Floats:
    locking = result_of_type(source, name, "SpikeFieldLocking")
    distance = np.abs(locking.coordinates("frequency") / parameters.gamma_frequency - 1)
    epoch = parameters.locking_epoch or locking["epoch"][0]
    if distance.min() > 0.1 or locking.times is not None or epoch not in locking["epoch"]:
        raise InputError(
            f"'{name}' has no spectrum at {parameters.gamma_frequency:g} Hz in '{epoch}'",
            remedy="Change `gamma_frequency` or `locking_epoch`. " + did_you_mean(epoch, set(locking["epoch"])),
        )
    vectors = np.nan_to_num(np.exp(1j * locking["mean_phase"][:, distance.argmin()]))
    own = locking["is_own_area"] & (locking["epoch"] == epoch)
    totals = np.array([vectors[own & (locking["unit"] == unit.row)].sum() for unit in units])
    return np.where(totals == 0, np.nan, np.angle(totals))


def _train_features(source: Source, unit: Unit) -> dict[str, float]:
    return {
        "firing_rate": mean_rate(source, unit),
        "isi_peak": interval_peak(unit.times, observed=unit.observed),
        "lv": local_variation(unit.times, observed=unit.observed),
    }


def compute(source: Source, parameters: ClassParameters) -> Table:
    units = select_units(source, parameters)
    trains = thread_map(partial(_train_features, source), units, source.jobs)
    rows = [asdict(_shape(source, unit, parameters)) | train for unit, train in zip(units, trains, strict=True)]
    features = {name: np.array(values) for name, values in by_column(rows).items()}
    if parameters.locking:
        features["gamma_phase"] = _gamma_phases(source, units, parameters.locking, parameters)
    cautions = []
    if shapeless := np.count_nonzero(np.isnan(features["peak_to_trough"])):
        cautions.append(f"{shapeless} of {len(units)} units have no mean waveform, and are unclassified.")
    if not (parameters.waveform_axes or source.waveforms.axes):
        cautions.append(
            "The waveforms do not show which axis is time, and are taken as (sample, channel). If they are the other "
            "way round, set `waveform_axes: channel_sample`."
        )
    if np.any(features["amplitude"] > _LARGEST_SPIKE):
        cautions.append("Some waveforms exceed 50 mV: the file's waveforms are probably not in volts, as NWB requires.")
    found = Classification(features, parameters, areas=np.array([unit.area for unit in units]))
    known = {name: values for name, values in features.items() if np.isfinite(values).any()}
    labels = {unit.row: str(label) for unit, label in zip(units, found.labels["label"], strict=True)}
    return Table(
        unit_values(units) | found.labels | known,
        notes=found.notes,
        cautions=cautions + found.cautions,
        unit_labels=labels,
    )


def describe(parameters: ClassParameters) -> str:
    features, paper = {
        "vinck2016": ("peak-to-trough time, repolarisation and spike intervals", VINCK_2016),
        "vanwingerden2010": ("peak-to-trough time and half-amplitude width", VAN_WINGERDEN_2010),
        "ruikes2024": ("trough-to-peak time and amplitude", RUIKES_2024),
    }[parameters.scheme]
    return f"Units were classified by {features}, after {paper}."


METHOD = Method(
    summary="Putative cell types, from waveforms and spike intervals.",
    parameters=ClassParameters,
    columns=(*UNIT_COLUMNS, *LABELS, *FEATURES),
    compute=compute,
    describe=describe,
    figures=class_figures,
    findings=lambda result: [f"the units are {tally(result['label'])}."],
    citations=(SHINOMOTO_2009,),
    reads={"units", "waveforms"},
    corrections=[
        Correction(
            version="0.2.0",
            reason="borders are fitted by a mixture, which finds a small second mode, and FS cells are early or late "
            "against the E cells of their own area.",
            unchecked=("label", "waveform_class", "subclass"),
            products=True,
        )
    ],
    stored_as="CellClass",
)

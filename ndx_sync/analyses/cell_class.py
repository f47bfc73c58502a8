"""Putative cell types, from each unit's waveform and spike intervals."""

from dataclasses import asdict

import numpy as np
from pydantic import PositiveFloat

from ndx_sync.analyses.citations import RUIKES_2024, VAN_WINGERDEN_2010, VINCK_2016
from ndx_sync.analyses.classification import Classification, SchemeParameters
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import EpochName, ResultName, UnitParameters
from ndx_sync.analyses.selection import result_of_type, select_units
from ndx_sync.analyses.unit_rows import mean_rate, unit_columns
from ndx_sync.errors import InputError
from ndx_sync.measures.spike_train import interval_peak, local_variation
from ndx_sync.measures.waveform import WaveformFeatures, waveform_features
from ndx_sync.store.result import Column, Result, caution
from ndx_sync.store.source import Source
from ndx_sync.store.units import Unit
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean

FEATURES = {
    "amplitude": ("Size of the mean waveform's main deflection, on the strongest wire.", "V"),
    "peak_to_trough": ("From that deflection to the opposite one after it.", "s"),
    "half_width": ("Width of the deflection at half its size.", "s"),
    "repolarisation": ("The waveform 0.45 ms after the deflection, over the deflection.", ""),
    "firing_rate": ("Over all observed, valid time.", "Hz"),
    "isi_peak": ("Peak of the histogram of intervals between spikes.", "s"),
    "lv": ("Local variation of those intervals: 1 for a Poisson train.", ""),
    "gamma_phase": ("Mean phase in the unit's own area, at the gamma frequency.", "radians"),
}
LABELS = {
    "label": "The class, under the scheme that the parameters name.",
    "waveform_class": "E (broad), FS (narrow, fast repolarisation) or UC (narrow, slow).",
    "isi_class": "Whether the intervals peak early (short), late (long) or neither.",
    "subclass": "bursty or nonbursty for E_shortISI; early or late in the gamma cycle for FS.",
}
_LARGEST_SPIKE = 0.05


class ClassParameters(UnitParameters, SchemeParameters):
    waveform_rate: PositiveFloat | None = None
    locking: ResultName | None = None
    locking_epoch: EpochName | None = None
    gamma_frequency: PositiveFloat = 66


def _shape(source: Source, unit: Unit, parameters: ClassParameters) -> WaveformFeatures:
    waveform = source.waveform(unit)
    if waveform is None:
        return WaveformFeatures()
    if not (rate := parameters.waveform_rate or waveform.rate):
        raise InputError("the file does not give the waveforms' sampling rate", remedy="Set `waveform_rate` (Hz).")
    return waveform_features(waveform.volts, rate)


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


def compute(source: Source, parameters: ClassParameters, jobs: int) -> Result:
    units = select_units(source, parameters)
    rows = [
        asdict(_shape(source, unit, parameters))
        | {
            "firing_rate": mean_rate(source, unit),
            "isi_peak": interval_peak(unit.times, observed=unit.observed),
            "lv": local_variation(unit.times, observed=unit.observed),
        }
        for unit in units
    ]
    features = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if parameters.locking:
        features["gamma_phase"] = _gamma_phases(source, units, parameters.locking, parameters)
    cautions = []
    if shapeless := np.count_nonzero(np.isnan(features["peak_to_trough"])):
        cautions.append(f"{shapeless} of {len(units)} units have no mean waveform, and are unclassified.")
    if np.any(features["amplitude"] > _LARGEST_SPIKE):
        cautions.append("Some waveforms exceed 50 mV: the file's waveforms are probably not in volts, as NWB requires.")
    found = Classification(features, parameters)
    columns = [
        *unit_columns(units),
        *(Column(name, values, LABELS[name]) for name, values in found.labels.items()),
        *(Column(name, values, *FEATURES[name]) for name, values in features.items() if np.isfinite(values).any()),
    ]
    labels = {unit.row: str(label) for unit, label in zip(units, found.labels["label"], strict=True)}
    return Result(
        "CellClass", describe(parameters), columns, notes=[*map(caution, cautions), *found.notes], unit_labels=labels
    )


def describe(parameters: ClassParameters) -> str:
    features, paper = {
        "vinck2016": ("peak-to-trough time, repolarisation and spike intervals", VINCK_2016),
        "vanwingerden2010": ("peak-to-trough time and half-amplitude width", VAN_WINGERDEN_2010),
        "ruikes2024": ("trough-to-peak time and amplitude", RUIKES_2024),
    }[parameters.scheme]
    return f"Units were classified by {features}, after {paper}."


METHOD = Method(parameters=ClassParameters, compute=compute, describe=describe, reads={"units", "waveforms"})

"""From features to cell classes, for one session or for a pooled population."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from ndx_sync.measures.clustering import dip_p, fuzzy_membership, two_means_cut
from ndx_sync.methods.base.parameters import Parameters, key
from ndx_sync.support.arrays import Array, Bools, Floats
from ndx_sync.support.yaml_input import StrictModel

UNCLASSIFIED = "unclassified"
_DEFAULTS = {"peak_to_trough": 0.00028, "repolarisation": -0.15, "lv": 1.2}
_RUIKES_BORDER = 0.0004
_FEWEST_FOR_A_SUBCLASS = 10


class Cutoffs(StrictModel):
    peak_to_trough: float | None = key("Border of narrow and broad. Without it, fitted.", None, unit="s", gt=0, lt=0.01)
    repolarisation: float | None = key("Border of FS and UC. Without it, fitted.", None)
    lv: PositiveFloat | None = key("Border of bursty and nonbursty. Without it, fitted.", None)
    short_isi: PositiveFloat = key("E_shortISI cells have their interval peak under this.", 0.010, unit="s")
    long_isi: PositiveFloat = key("E_longISI cells have it over this.", 0.030, unit="s")
    membership: float = key("Least fuzzy membership of a bursty or nonbursty cell.", 0.95, ge=0.5, le=1)
    amplitude: float = key("Under `ruikes2024`, smaller spikes are unclassified.", 50e-6, unit="V", ge=0, lt=0.01)


class SchemeParameters(Parameters):
    scheme: Literal["vinck2016", "vanwingerden2010", "ruikes2024"] = key("Whose classes.", "vinck2016")
    cutoffs: Cutoffs = key("Borders between the classes.", Cutoffs())
    min_cells: int = key("Fewest cells to which the border of narrow and broad is fitted.", 30, ge=4)


class Classification:
    """``labels`` holds the text columns, ``dips`` each split's dip test, ``notes`` how each border was set.

    ``features`` are in SI units, NaN where unknown. ``animals`` is for the scheme that standardises by animal.
    """

    def __init__(
        self, features: Mapping[str, Floats], parameters: SchemeParameters, animals: Array | None = None
    ) -> None:
        self._features, self._parameters = features, parameters
        self.notes: list[str] = []
        self.dips: dict[str, tuple[int, float]] = {}
        width = features["peak_to_trough"]
        self.labels = {"label": np.full(len(width), UNCLASSIFIED, dtype=object)}
        if parameters.scheme == "vinck2016":
            self._vinck()
        elif parameters.scheme == "vanwingerden2010":
            self._van_wingerden(np.zeros(len(width)) if animals is None else animals)
        else:
            border = parameters.cutoffs.peak_to_trough or _RUIKES_BORDER
            known = np.isfinite(width) & (features["amplitude"] >= parameters.cutoffs.amplitude)
            self.labels["label"][known] = np.where(width[known] > border, "PE", "FS")
            self._is_bimodal("peak_to_trough", width[known], 0)
            self.notes.append(f"peak_to_trough: the fixed cut-off {border:g}.")

    def _is_bimodal(self, name: str, values: Floats, fewest: int) -> bool:
        count, p = int(np.isfinite(values).sum()), dip_p(values)
        self.dips[name] = (count, p)
        self.notes.append(f"{name}: dip test over {count} cells, p = {p:.3g}.")
        return count >= fewest and p < 0.05

    def _border(self, name: str, among: Bools, fewest: int) -> float:
        values, given = self._features[name][among], getattr(self._parameters.cutoffs, name)
        if self._is_bimodal(name, values, fewest) and given is None:
            border, how = two_means_cut(values), "fitted"
        elif given is None:
            border, how = _DEFAULTS[name], f"the default, as fitting takes {fewest} cells and two modes"
        else:
            border, how = given, "given"
        self.notes.append(f"{name}: the cut-off {border:.4g} is {how}.")
        return float(border)

    def _vinck(self) -> None:
        features, cutoffs, label = self._features, self._parameters.cutoffs, self.labels["label"]
        width = features["peak_to_trough"]
        border = self._border("peak_to_trough", np.isfinite(width), self._parameters.min_cells)
        narrow = width < border
        fast = self._border("repolarisation", narrow, _FEWEST_FOR_A_SUBCLASS)
        label[width >= border] = "E"
        label[narrow & (features["repolarisation"] >= fast)] = "FS"
        label[narrow & (features["repolarisation"] < fast)] = "UC"
        self.labels["waveform_class"] = label.copy()
        short, long = features["isi_peak"] < cutoffs.short_isi, features["isi_peak"] > cutoffs.long_isi
        self._is_bimodal("isi_peak", np.log10(features["isi_peak"][label == "E"]), 0)
        self.labels["isi_class"] = np.select([short, long], ["short", "long"], "none").astype(object)
        label[(label == "E") & short] = "E_shortISI"
        label[(label == "E") & long] = "E_longISI"
        self.labels["subclass"] = np.full(len(label), "none", dtype=object)
        self._split_bursty(np.flatnonzero((label == "E_shortISI") & np.isfinite(features["lv"])))
        if "gamma_phase" in features:
            self._split_by_phase(features["gamma_phase"])

    def _split_bursty(self, rows: Array) -> None:
        lv, cutoffs = self._features["lv"][rows], self._parameters.cutoffs
        self._is_bimodal("lv", lv, 0)
        if cutoffs.lv is None and len(rows) >= _FEWEST_FOR_A_SUBCLASS and np.ptp(lv) > 0:
            membership = fuzzy_membership(lv)
            self.notes.append(f"lv: split by fuzzy c-means, at a membership of {cutoffs.membership:g}.")
        else:
            membership = (lv > (cutoffs.lv or _DEFAULTS["lv"])).astype(float)
            self.notes.append(
                f"lv: the cut-off {cutoffs.lv or _DEFAULTS['lv']:g} is {'given' if cutoffs.lv else 'the default'}."
            )
        self.labels["subclass"][rows[membership >= cutoffs.membership]] = "bursty"
        self.labels["subclass"][rows[1 - membership >= cutoffs.membership]] = "nonbursty"

    def _split_by_phase(self, phases: Floats) -> None:
        excitatory, fast = ((self.labels["waveform_class"] == kind) & np.isfinite(phases) for kind in ("E", "FS"))
        if not excitatory.any():
            self.notes.append("No E cell has a phase, so FS cells are not split into early and late.")
            return
        mean = np.angle(np.exp(1j * phases[excitatory]).sum())
        delay = np.angle(np.exp(1j * (phases[fast] - mean)))
        self._is_bimodal("gamma_phase", delay, 0)
        self.labels["subclass"][fast] = np.where(delay < 0, "early", "late")
        self.notes.append(
            f"gamma_phase: FS cells are split at the E cells' mean, {np.degrees(mean) % 360:.0f} degrees."
        )

    def _van_wingerden(self, animals: Array) -> None:
        from scipy.cluster.vq import kmeans2

        both = np.column_stack([self._features["peak_to_trough"], self._features["half_width"]])
        known = np.isfinite(both).all(axis=1)
        scores = np.zeros_like(both)
        for own in (known & (animals == animal) for animal in np.unique(animals[known])):
            scores[own] = (both[own] - both[own].mean(axis=0)) / np.maximum(both[own].std(axis=0), 1e-9)
        along, given = scores[known].sum(axis=1), self._parameters.cutoffs.peak_to_trough
        if self._is_bimodal("width", along, self._parameters.min_cells) and given is None:
            low = along < two_means_cut(along)
            start = np.array([scores[known][side].mean(axis=0) for side in (low, ~low)])
            fast = kmeans2(scores[known], start, iter=50, minit="matrix")[1] == 0
            self.notes.append("width: two clusters were fitted to the standardised features.")
        else:
            fast = both[known, 0] < (given or _DEFAULTS["peak_to_trough"])
            how = (
                "given" if given else f"the default, as fitting takes {self._parameters.min_cells} cells and two modes"
            )
            self.notes.append(f"peak_to_trough: the cut-off {given or _DEFAULTS['peak_to_trough']:g} is {how}.")
        self.labels["label"][known] = np.where(fast, "FS", "RS")

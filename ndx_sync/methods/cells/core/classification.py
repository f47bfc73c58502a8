"""From features to cell classes, for one session or for a pooled population."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from ndx_sync.measures.clustering import TwoModes, cuts_a_mode, dip_p, fuzzy_membership, two_modes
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


_BROADEST_NARROW_MODE = 0.00045
_LEAST_WIDTH_RATIO = 1.3
_LEAST_REPOLARISATION_GAP = 0.1


def _are_classes(name: str, modes: TwoModes) -> bool:
    """Two modes that lie close, or are both broad, are of tetrodes or animals and not of cell types."""
    if name == "repolarisation":
        return modes.high - modes.low >= _LEAST_REPOLARISATION_GAP
    return modes.low <= _BROADEST_NARROW_MODE and modes.high >= _LEAST_WIDTH_RATIO * modes.low


class Classification:
    """``labels`` holds the text columns, ``dips`` each split's dip test, ``notes`` and ``cautions`` each border.

    ``features`` are in SI units, NaN where unknown. ``animals`` is for the scheme that standardises by animal, and
    ``areas`` for the split by phase.
    """

    def __init__(
        self,
        features: Mapping[str, Floats],
        parameters: SchemeParameters,
        animals: Array | None = None,
        areas: Array | None = None,
    ) -> None:
        self._features, self._parameters = features, parameters
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.dips: dict[str, tuple[int, float]] = {}
        alike = np.zeros(len(features["peak_to_trough"]))
        self.labels = {"label": np.full(len(alike), UNCLASSIFIED, dtype=object)}
        if parameters.scheme == "vinck2016":
            self._vinck(alike if areas is None else areas)
        elif parameters.scheme == "vanwingerden2010":
            self._van_wingerden(alike if animals is None else animals)
        else:
            self._ruikes()

    def _test_dip(self, name: str, values: Floats) -> None:
        count, p = self.dips[name] = int(np.isfinite(values).sum()), dip_p(values)
        self.notes.append(f"{name}: dip test over {count} cells, p = {p:.3g}.")

    def _border(self, name: str, among: Bools, fewest: int, default: float) -> tuple[float, bool]:
        """The border, and whether it was fitted."""
        values, given = self._features[name][among], getattr(self._parameters.cutoffs, name)
        self._test_dip(name, values)
        modes = two_modes(values) if given is None and self.dips[name][0] >= fewest else None
        if modes and _are_classes(name, modes):
            self.notes.append(
                f"{name}: the cut-off {modes.border:.4g} is fitted, to modes at {modes.low:.3g} and {modes.high:.3g}."
            )
            return modes.border, True
        border = default if given is None else given
        cuts = cuts_a_mode(values, border)
        text = f"{name}: the cut-off {border:.4g} is {'the default' if given is None else 'given'}"
        self.notes.append(f"{text}.")
        if given is None and len(values):
            few = f"fitting takes {fewest} cells and has {self.dips[name][0]}"
            why = few if self.dips[name][0] < fewest else "the cells show no two modes"
            self.cautions.append(
                f"{text}, as {why}{', and it cuts through a mode' if cuts else ''}. Widths depend on the filters, so "
                "look at the waveforms, fit a whole study with `compare`, or set `cutoffs`."
            )
        elif cuts:
            self.cautions.append(f"{text}, and cuts through a mode: the cells on either side of it are alike.")
        return float(border), False

    def _width_border(self, among: Bools, default: float = _DEFAULTS["peak_to_trough"]) -> tuple[float, bool]:
        return self._border("peak_to_trough", among, self._parameters.min_cells, default)

    def _ruikes(self) -> None:
        width = self._features["peak_to_trough"]
        known = np.isfinite(width) & (self._features["amplitude"] >= self._parameters.cutoffs.amplitude)
        self.labels["published_label"] = self.labels["label"].copy()
        self.labels["label"][known] = np.where(width[known] > self._width_border(known, _RUIKES_BORDER)[0], "PE", "FS")
        self.labels["published_label"][known] = np.where(width[known] > _RUIKES_BORDER, "PE", "FS")

    def _vinck(self, areas: Array) -> None:
        features, cutoffs, label = self._features, self._parameters.cutoffs, self.labels["label"]
        width = features["peak_to_trough"]
        border, _ = self._width_border(np.isfinite(width))
        narrow = width < border
        fast, _ = self._border("repolarisation", narrow, _FEWEST_FOR_A_SUBCLASS, _DEFAULTS["repolarisation"])
        label[width >= border] = "E"
        label[narrow & (features["repolarisation"] >= fast)] = "FS"
        label[narrow & (features["repolarisation"] < fast)] = "UC"
        self.labels["waveform_class"] = label.copy()
        short, long = features["isi_peak"] < cutoffs.short_isi, features["isi_peak"] > cutoffs.long_isi
        self._test_dip("isi_peak", np.log10(features["isi_peak"][label == "E"]))
        self.labels["isi_class"] = np.select([short, long], ["short", "long"], "none").astype(object)
        label[(label == "E") & short] = "E_shortISI"
        label[(label == "E") & long] = "E_longISI"
        self.labels["subclass"] = np.full(len(label), "none", dtype=object)
        self._split_bursty(np.flatnonzero((label == "E_shortISI") & np.isfinite(features["lv"])))
        if "gamma_phase" in features:
            self._split_by_phase(features["gamma_phase"], areas)

    def _split_bursty(self, rows: Array) -> None:
        lv, cutoffs = self._features["lv"][rows], self._parameters.cutoffs
        self._test_dip("lv", lv)
        if cutoffs.lv is None and len(rows) >= _FEWEST_FOR_A_SUBCLASS and np.ptp(lv) > 0:
            membership = fuzzy_membership(lv)
            self.notes.append(f"lv: split by fuzzy c-means, at a membership of {cutoffs.membership:g}.")
        else:
            membership = (lv > (cutoffs.lv or _DEFAULTS["lv"])).astype(float)
            text = f"lv: the cut-off {cutoffs.lv or _DEFAULTS['lv']:g} is {'given' if cutoffs.lv else 'the default'}"
            self.notes.append(f"{text}.")
            if cutoffs.lv is None and len(rows):
                self.cautions.append(f"{text}, as fitting takes {_FEWEST_FOR_A_SUBCLASS} E_shortISI cells.")
        self.labels["subclass"][rows[membership >= cutoffs.membership]] = "bursty"
        self.labels["subclass"][rows[1 - membership >= cutoffs.membership]] = "nonbursty"

    def _split_by_phase(self, phases: Floats, areas: Array) -> None:
        excitatory, fast = ((self.labels["waveform_class"] == kind) & np.isfinite(phases) for kind in ("E", "FS"))
        delay = np.full(len(phases), np.nan)
        for area in np.unique(areas[fast]):
            own, where = areas == area, f" in {area}" if area else ""
            if not (own & excitatory).any():
                self.notes.append(f"No E cell{where} has a phase, so FS cells there are not split into early and late.")
                continue
            mean = np.angle(np.exp(1j * phases[own & excitatory]).sum())
            delay[own & fast] = np.angle(np.exp(1j * (phases[own & fast] - mean)))
            self.notes.append(
                f"gamma_phase: FS cells{where} are split at the E cells' mean, {np.degrees(mean) % 360:.0f} degrees."
            )
        self._test_dip("gamma_phase", delay)
        self.labels["subclass"][delay < 0], self.labels["subclass"][delay >= 0] = "early", "late"

    def _van_wingerden(self, animals: Array) -> None:
        both = np.column_stack([self._features["peak_to_trough"], self._features["half_width"]])
        known = np.isfinite(both).all(axis=1)
        border, is_fitted = self._width_border(known)
        both, fast = both[known], both[known, 0] < border
        if is_fitted:
            along = _standardised(both, animals[known], ~fast, fast)
            if modes := two_modes(along):
                fast = along < modes.border
                self.notes.append("width: two clusters were fitted to both features, standardised by animal.")
            self._test_dip("width", along)
        self.labels["label"][known] = np.where(fast, "FS", "RS")


def _standardised(both: Floats, animals: Array, broad: Bools, fast: Bools) -> Floats:
    """Both features as z-scores, along the direction that best parts the two classes.

    An animal's scores are from its broad cells: its mean over all would depend on how many FS cells it happens to have.
    """
    scores = both - both[broad].mean(axis=0)
    for own in (animals == animal for animal in np.unique(animals)):
        if np.count_nonzero(own & broad) >= _FEWEST_FOR_A_SUBCLASS:
            scores[own] -= scores[own & broad].mean(axis=0)
    scores /= np.maximum(scores[broad].std(axis=0), 1e-6)
    # The ridge keeps a feature that hardly varies, or two that go together, from deciding alone.
    return np.asarray(scores @ np.linalg.solve(np.cov(scores[broad].T) + 0.5 * np.eye(2), -scores[fast].mean(axis=0)))

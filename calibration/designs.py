"""The checks of each built-in recipe. Rows carry their truth as `true_kind`, `true_role` and `true_locked`."""

from calibration.design import Design, RowCheck, StudyCheck
from ndx_sync.recipes.recipe import load_recipe

FEW = "n_spikes >= 50"
_S1BF, _CORTEX = "unit_area == 'S1BF'", "unit_area != 'CA1'"
_GAMMA = "40 <= frequency <= 90"
_V_AXIS = {"frequencies": [4, 8, 12, 16, 20, 30, 40, 54, 66, 80]}

VINCK = Design(
    recipe="vinck2016",
    size={"trials": 60, "units": 32, "rest": 60, "rate": 256.0},
    changes={
        **dict.fromkeys(["gamma_lags", "wpli_in_time", "phases", "gamma_average", "fine_histogram"]),
        **dict.fromkeys(["sleep_locking"]),
        **dict.fromkeys(["locking", "wpli", "power", "sleep_power"], _V_AXIS),
        "wpli": _V_AXIS | {"max_frequency": None},
        "states": {"ripple_band": [98, 122]},
        "locking_null": {"frequencies": [8, 16, 30, 66], "epochs": ["locomotion"]},
        "rate_and_locking": {"frequencies": [8, 16, 30, 40, 66], "step": 1},
        "cue_histogram": {"frequencies": None, "step": 0.5},
    },
    sessions=46,
    rows=(
        RowCheck(
            "locking: `shuffle_p`",
            "locking_null",
            "shuffle_p",
            f"{FEW} and not true_locked",
            f"{FEW} and is_own_area and true_locked",
            published="rayleigh_p",
            frequency=66,
        ),
        RowCheck(
            "the same at saw-toothed theta",
            "locking_null",
            "shuffle_p",
            f"{FEW} and not true_locked and field == 'CA1'",
            published="rayleigh_p",
            frequency=8,
        ),
        RowCheck(
            "label FS, in one session",
            "cell_class",
            "waveform_class",
            "true_kind != 'FS'",
            "true_kind == 'FS'",
            value=("FS",),
            conservative="a border, not a test",
        ),
    ),
    studies=(
        StudyCheck("pooled_class", "true_kind != 'FS'", "true_kind == 'FS'", "FS cells are told apart"),
        StudyCheck(
            "fs_against_e",
            planted=(
                f"{_S1BF} and epoch == 'task' and effect > 0 and 12 <= frequency <= 20",
                f"{_S1BF} and epoch == 'task' and effect > 0 and {_GAMMA}",
            ),
            finding="FS cells lock more, at beta and gamma",
        ),
        StudyCheck("short_against_long", planted=f"{_S1BF} and effect > 0"),
        StudyCheck("bursty_against_nonbursty", planted=f"{_S1BF} and effect < 0"),
        StudyCheck("early_against_late", planted=f"{_S1BF} and effect > 0"),
        StudyCheck(
            "locomotion_against_baseline",
            planted=f"{_S1BF} and waveform_class == 'E' and effect > 0 and {_GAMMA}",
            finding="E cells gain gamma locking in locomotion",
        ),
        StudyCheck(
            "locking_above_zero",
            _CORTEX,
            f"{_S1BF} and field == 'CA1' and frequency == 16",
            "S1BF cells lock to CA1 at 16 Hz in locomotion",
            level=0.025,
        ),
        StudyCheck("locking_and_rate", planted=f"{_S1BF} and effect > 0"),
        StudyCheck("lv_and_locking", planted=f"{_S1BF} and lv_coefficient < 0"),
        StudyCheck(
            "gamma_phase",
            "unit_area == 'CA1'",
            _S1BF,
            null_keys={"frequency": 8},
            planted_keys={"where": {"true_role": {"other_than": "early"}}},
            p="anova_p",
        ),
        StudyCheck(
            "theta_phase",
            "epoch == 'task'",
            "epoch == 'task'",
            null_keys={"frequency": 66, "where": {"unit_area": ["S1BF", "V1M"], "true_kind": "E"}},
            planted_keys={"frequency": 66},
            null_in_planted=True,
            p="anova_p",
        ),
        StudyCheck("power_change", planted=f"area == 'S1BF' and effect > 0 and {_GAMMA}"),
        StudyCheck("sleep_against_waking", planted=f"area == 'S1BF' and effect < 0 and {_GAMMA}"),
        StudyCheck("wpli_change", planted=f"area_a == area_b == 'S1BF' and effect > 0 and {_GAMMA}"),
        StudyCheck(
            "wpli_above_zero",
            "area_a != 'CA1' and area_b != 'CA1'",
            f"area_a == area_b == 'S1BF' and {_GAMMA}",
            "gamma is coherent within an area",
        ),
    ),
    intervals=("gamma_phase", "fs_gamma_phase", "class_histogram"),
    interval_keys={name: {"frequency": 8, "where": {"unit_area": "CA1"}} for name in ("gamma_phase", "fs_gamma_phase")},
    untested=("class_rhythms",),
    planted_focus=dict.fromkeys(["unit_area", "area", "area_a", "area_b"], "S1BF"),
    borrowed=load_recipe("default").comparisons,
)

_FEWER_DRAWS = {"fixed_count_draws": 50}
_GAMMA_AXIS, _THETA_AXIS = {"frequencies": [30, 60, 80]}, {"frequencies": [4, 7, 10]}
_IN_TIME = _FEWER_DRAWS | {"window": [-0.5, 1.5], "step": 0.2}
_UNLOCKED = f"{FEW} and not true_locked"

VAN_WINGERDEN = Design(
    recipe="vanwingerden2010",
    size={"trials": 70, "units": 30, "rate": 256.0},
    changes={
        **dict.fromkeys(["gamma_phases", "theta_phases", "gamma_at_offset", "theta_at_offset", "power_in_time"]),
        "gamma_locking": _GAMMA_AXIS | _FEWER_DRAWS,
        "theta_locking": _THETA_AXIS | _FEWER_DRAWS,
        "gamma_in_time": _GAMMA_AXIS | _IN_TIME,
        "theta_in_time": _THETA_AXIS | _IN_TIME,
        "gamma_contrast": {"draws": 19, "contrast_draws": 399},
    },
    sessions=17,
    rows=(
        RowCheck(
            "gamma locking: `shuffle_p`",
            "gamma_locking",
            "shuffle_p",
            _UNLOCKED,
            f"{FEW} and true_locked and true_role == 'movement' and epoch == 'odor'",
            0.001,
            "rayleigh_p",
            60,
        ),
        RowCheck(
            "theta locking: `shuffle_p`",
            "theta_locking",
            "shuffle_p",
            _UNLOCKED,
            f"{FEW} and true_role == 'odor' and epoch == 'odor'",
            0.001,
            "rayleigh_p",
            7,
        ),
        RowCheck(
            "locking: `contrast_p`",
            "gamma_contrast",
            "contrast_p",
            "condition == 'go'",
            "condition == 'go' and true_role == 'movement'",
            published="published_contrast_p",
        ),
        RowCheck("power: `contrast_p`", "gamma_power", "contrast_p", "index >= 0", "index >= 0"),
        RowCheck(
            "label `is_correlated`",
            "correlates",
            "is_correlated",
            "true_role == 'none'",
            "true_role == correlate",
            0.01,
            conservative="a bin must differ from all five",
        ),
        RowCheck(
            "`tetrode_p`", "correlates", "tetrode_p", "unit == 0", "unit == 0", conservative="few cells give few values"
        ),
        RowCheck(
            "label FS, in one session",
            "cell_class",
            "label",
            "true_kind != 'FS'",
            "true_kind == 'FS'",
            value=("FS",),
            conservative="a border, not a test",
        ),
    ),
    studies=(
        StudyCheck("pooled_class", "true_kind != 'FS'", "true_kind == 'FS'"),
        StudyCheck("like_cells_together", planted="correlate == 'odor'", p="p"),
        StudyCheck("gamma_growth", planted="effect > 0", finding="gamma power grows over the trials"),
        StudyCheck("gamma_with_performance", planted="effect > 0", finding="gamma power grows with learning"),
        StudyCheck("growth_with_learning", planted="effect > 0", p="p"),
        StudyCheck("learning", planted="effect > 0", p="p"),
        StudyCheck("learning_r", planted="effect > 0", p="p"),
        StudyCheck("power_contrast", planted="effect > 0"),
        StudyCheck("locking_contrast", planted="effect > 0"),
        StudyCheck(
            "gamma_and_labels",
            planted="frequency == 60 and 0.4 < time < 1.1 and movement_corrected_p <= 0.05 and "
            "movement_coefficient > 0",
            finding="movement cells lock to gamma late in the odour",
        ),
        StudyCheck(
            "theta_and_labels",
            planted="odor_corrected_p <= 0.05 and odor_coefficient > 0",
            finding="odour cells lock to theta",
        ),
        StudyCheck("theta_in_time_and_labels", planted="odor_corrected_p <= 0.05 and odor_coefficient > 0"),
        StudyCheck("gamma_rate_map", planted="frequency == 60 and effect > 0"),
        StudyCheck("theta_rate_map", planted="0 < time < 1 and effect > 0"),
        StudyCheck("locking_and_rate", planted="effect > 0"),
        StudyCheck("gamma_to_theta", planted="effect > 0", null_keys={"where": {"true_locked": False}}),
    ),
    intervals=("gamma_fraction", "theta_fraction", "movement_cells_locking", "movement_cells_rate"),
)

_TO_HPC = "field == 'HPC'"
_BRIEF = f"{FEW} and {_TO_HPC} and true_role == 'brief'"
_R_AXIS = {"frequencies": [6, 8, 10, 12, 16, 22, 30]}
_OWN_MODALITY = (
    f"unit_area == 'S1BF' and {_TO_HPC} and group == 'tactile' and other == 'visual' and effect > 0",
    f"unit_area == 'V2L' and {_TO_HPC} and group == 'tactile' and other == 'visual' and effect < 0",
)
_DISCRIMINATION = "group == 'discrimination' and other == 'baseline' and effect > 0"

RUIKES = Design(
    recipe="ruikes2024",
    size={"trials": 150, "units": 32, "rate": 128.0, "locking": 0.7, "locked_share": 0.4},
    changes={
        **dict.fromkeys(["power_in_time", "theta_phases"]),
        **dict.fromkeys(["power", "fractal"], _R_AXIS),
        "wpli": _R_AXIS | {"max_frequency": None, "shuffles": 99},
        "theta_locking": {"shuffles": 200},
        "rate_by_theta": {"draws": 200},
        "locking_in_time": {"step": 0.05, "draws": 299},
        "locking_by_modality": {"draws": 200},
    },
    sessions=25,
    focus={"field": "HPC", "area_b": "HPC"},
    planted_focus={"unit_area": ["S1BF", "V2L"], "area": "HPC", "area_a": "S1BF"},
    rows=(
        RowCheck("WPLI: `shuffle_p`", "wpli", "shuffle_p", "index >= 0", "area_b == 'HPC'", frequency=8),
        RowCheck(
            "theta locking: `shuffle_p`",
            "theta_locking",
            "shuffle_p",
            _UNLOCKED,
            f"{FEW} and unit_area == 'HPC'",
            published="rayleigh_p",
        ),
        RowCheck(
            "label `is_modulated`",
            "rate_by_theta",
            "is_modulated",
            "n_segments >= 30",
            f"unit_area == 'HPC' and {_TO_HPC}",
            published="published_is_modulated",
        ),
        RowCheck(
            "in time: `is_significant`",
            "locking_in_time",
            "is_significant",
            _UNLOCKED,
            _BRIEF,
            published="published_is_significant",
            any_time=True,
            conservative="lengths are whole steps",
        ),
        RowCheck(
            "by modality: `is_locked`",
            "locking_by_modality",
            "matched_shuffle_p",
            _UNLOCKED,
            f"{_BRIEF} and condition == 'multisensory'",
            published="field_p",
        ),
        RowCheck(
            "label 'tactile only', where that rate is highest",
            "locking_by_modality",
            "selectivity",
            f"{_S1BF} and not true_locked and condition == 'tactile' and selectivity != 'too few spikes'",
            f"{_S1BF} and {_BRIEF} and condition == 'tactile' and selectivity != 'too few spikes'",
            published="published_selectivity",
            value=("tactile only",),
        ),
        RowCheck(
            "label FS, in one session",
            "cell_class",
            "label",
            "true_kind != 'FS'",
            "true_kind == 'FS'",
            value=("FS",),
            published="published_label",
            conservative="a border, not a test",
        ),
    ),
    studies=(
        StudyCheck(
            "theta_power", planted="area == 'HPC' and group == 'baseline' and other == 'discrimination' and effect < 0"
        ),
        StudyCheck("power_by_epoch", planted="area == 'HPC' and frequency == 8"),
        StudyCheck("wpli_against_baseline", planted=f"area_a == 'S1BF' and area_b == 'HPC' and {_DISCRIMINATION}"),
        StudyCheck(
            "locking_by_epoch",
            planted=f"{_S1BF} and {_TO_HPC} and {_DISCRIMINATION}",
            finding="cortical cells lock to theta once sampling starts",
        ),
        StudyCheck("locking_and_rate", planted=f"{_S1BF} and {_TO_HPC} and effect > 0"),
        StudyCheck(
            "locking_by_modality", planted=_OWN_MODALITY[0], finding="S1BF cells lock most in their own modality"
        ),
        StudyCheck("selective_by_modality", planted=_OWN_MODALITY[0]),
        StudyCheck("matched_by_modality", planted=_OWN_MODALITY[0]),
        StudyCheck("rate_by_modality", "unit_area in ('HPC', 'PRH')", _OWN_MODALITY),
        StudyCheck("amplitude_by_modality", planted=_OWN_MODALITY[0]),
    ),
    intervals=(
        "locked_fraction",
        "modulated_fraction",
        "label_fractions",
        "own_and_hippocampal",
        "locking_course",
        "locking_onset",
        "locking_duration",
    ),
)

WHOLE_CELL = Design(
    recipe="vinck2016-vm",
    size={"cells": 4, "rate": 2500.0},
    changes={**dict.fromkeys(["vm_wide_cut", "vm_touch", "patched_cells"]), "vm": {"control": "none"}},
    sessions=10,
    null_sessions=10,
    animals=10,
    rows=(),
    studies=(
        StudyCheck(
            "change",
            planted=("frequency <= 5 and effect < 0", "30 <= frequency <= 90 and effect > 0"),
            finding="whisking lowers slow power and raises gamma",
        ),
        StudyCheck("change_by_phenotype", planted="phenotype == 'PV' and 30 <= frequency <= 90 and effect > 0"),
        StudyCheck("gamma_between_phenotypes", planted="group == 'PV' and other == 'SSt' and effect > 0"),
        StudyCheck("gamma_and_depolarisation", planted="effect > 0"),
    ),
)

DESIGNS = {design.recipe: design for design in (VINCK, VAN_WINGERDEN, RUIKES, WHOLE_CELL)}

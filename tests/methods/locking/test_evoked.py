"""A simulated rhythm that an event drives in spikes and field alike, beside one to which the spikes truly lock."""

import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt

from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import open_source
from tests.nwb_files import write_plain_nwb

RATE, N_TRIALS, N_UNITS = 250.0, 48, 25
EVENTS = 5.0 * np.arange(N_TRIALS) + 2.5
SLIDING = {"method": "sliding_locking", "event": "start_time", "window": [-0.8, 0.8], "step": 0.2, "width": 0.25}


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    """The first units follow the drive, and the others a rhythm of the field's own."""
    rng, times = np.random.default_rng(0), np.arange(5 * N_TRIALS * RATE) / RATE
    own = sosfiltfilt(butter(2, [19, 21], "band", fs=RATE, output="sos"), rng.normal(size=len(times)))
    drive, depths = np.cos(2 * np.pi * 8 * times), rng.uniform(0.05, 1.2, N_TRIALS)
    lfp = own / own.std() + 1.5 * drive + rng.normal(0, 2, len(times))
    courses = [0.6 * drive] * N_UNITS + [0.6 * np.cos(np.angle(hilbert(own)))] * N_UNITS
    path = write_plain_nwb(
        tmp_path_factory.mktemp("evoked") / "driven.nwb",
        lfp=np.tile(lfp[:, None], 2).astype(np.float32),
        rate=RATE,
        areas=["A", "A"],
        units=[times[rng.random(len(times)) < 20 / RATE * (1 + course)] + 0.0003 for course in courses],
        unit_groups=["g0"] * len(courses),
        trials=[(event, event + 2) for event in EVENTS],
        epochs={
            "late_start": list(zip(EVENTS - depths, EVENTS + 2, strict=True)),
            "early_end": list(zip(EVENTS - 2, EVENTS + depths, strict=True)),
            "long": [(0.0, 100.0)],
        },
    )
    with open_source(path, 2) as source:
        yield source


@pytest.mark.parametrize("epoch", ["trials", "late_start", "early_end"])
def test_driven_locking_is_not_significant_however_epochs_cut_the_trials(driven, epoch):
    result = compute_result(driven, SLIDING | {"epochs": [epoch], "frequencies": [8, 20], "draws": 199})
    counted = result["n_phases"] >= 100
    evoked, locked = np.s_[:N_UNITS, 0], np.s_[N_UNITS:, 1]
    assert np.median(result["ppc0"][evoked][counted[evoked]]) > 0.05
    assert np.mean(result["shuffle_p"][evoked][counted[evoked]] <= 0.05) < 0.1
    assert np.mean(result["shuffle_p"][locked][counted[locked]] <= 0.05) > 0.8


@pytest.mark.parametrize(("epoch", "is_noted"), [("trials", False), ("early_end", False), ("long", True)])
def test_a_result_says_where_its_shuffles_have_no_start_to_keep(driven, epoch, is_noted):
    result = compute_result(
        driven, {"method": "spike_field_locking", "epochs": [epoch], "frequencies": [8], "shuffles": 19}
    )
    assert any("does not list as an event" in note for note in result.notes) == is_noted

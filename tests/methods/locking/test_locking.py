import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.special import i0, i1

from ndx_sync import measures
from tests.nwb_files import compute, write_plain_nwb
from tests.signals import RATE, assert_calibrated, bursty, poisson, saw_toothed, trials_of, wandering_phase, within

THETA = {"method": "hilbert", "band": [4, 24]}
TRIALS, SECONDS = trials_of(48, 2, 3), 148
SEEDS = st.integers(0, 2**32 - 1)


@settings(max_examples=15)
@given(SEEDS, st.integers(3, 60), st.floats(0, 2))
def test_ppc_is_unbiased_by_the_number_of_spikes(seed, count, kappa):
    locking = measures.phase_locking(np.random.default_rng(seed).vonmises(1, kappa, (count, 4000)))
    truth, error = (i1(kappa) / i0(kappa)) ** 2, locking.ppc0.std() / np.sqrt(4000)
    assert abs(locking.ppc0.mean() - truth) < 4 * error
    assert (locking.plv**2).mean() - truth == pytest.approx((1 - truth) / count, abs=4 * error)


@settings(max_examples=15)
@given(SEEDS, st.integers(2, 6))
def test_ppc1_is_unbiased_by_bursts(seed, size):
    phases = np.repeat(np.random.default_rng(seed).uniform(0, 2 * np.pi, (30, 4000)), size, axis=0)
    locking = measures.phase_locking(phases, trials=np.arange(30 * size) // (3 * size))
    assert abs(locking.ppc1.mean()) < 4 * locking.ppc1.std() / np.sqrt(4000)
    assert locking.ppc0.mean() == pytest.approx((size - 1) / (30 * size - 1), rel=0.15)


def test_a_spike_at_the_trough_has_a_phase_near_pi_by_every_method():
    wave, spikes = np.cos(2 * np.pi * 10 * np.arange(5001) / 1001), np.array([2.55, 2.61])
    found = [
        measures.hilbert_phases(wave, 1001, spikes, (6, 14)),
        measures.kaiser_phases(wave, 1001, spikes, [10])[:, 0],
        measures.hann_phases(wave, 1001, spikes, [10], window=0.5)[:, 0],
    ]
    np.testing.assert_allclose(np.exp(1j * np.array(found)), [[-1, np.exp(0.2j * np.pi)]] * 3, atol=5e-3)


def test_fixed_count_plv_has_one_bias_for_any_number_of_spikes():
    rng = np.random.default_rng(0)
    for count in (60, 2000):
        plv = measures.fixed_count_plv(rng.uniform(0, 2 * np.pi, (count, 300)), count=50, draws=200)
        assert plv.mean() == pytest.approx(np.sqrt(np.pi / 200), rel=0.07)
    assert np.isnan(measures.fixed_count_plv(np.zeros(49), count=50))


def test_no_window_meets_a_fault_and_split_series_pool(tmp_path):
    times = np.arange(10_000) / RATE
    wave = np.cos(2 * np.pi * 20 * times)
    wave[2500] = np.nan
    late = {"lfp": np.cos(2 * np.pi * 20 * (times + 0.0013))[:, None], "rate": RATE, "start": 0.0013, "columns": [1]}
    spikes = np.r_[np.arange(1, 19, 0.05), 30]
    options = {"units": [spikes], "unit_groups": ["own"], "invalid_times": [(9.99, 10.99)]}
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=wave[:, None], rate=RATE, more_series=[late], **options)
    result = compute(path, method="spike_field_locking", frequencies=[20], fields="channels")
    assert result["n_spikes"].tolist() == [361, 361]
    assert result["n_phases"][:, 0].tolist() == [339, 340]
    np.testing.assert_allclose(result["mean_phase"], 0, atol=1e-3)
    pooled = compute(path, method="spike_field_locking", frequencies=[20])
    assert (pooled["ppc0"][0, 0], np.isnan(pooled["ppc1"][0, 0])) == (pytest.approx(1, abs=1e-4), True)


def _session(path, rng, phase, units):
    kinds = {"kind": np.tile(["a", "b"], 24)}
    lfp = (saw_toothed(phase) + rng.normal(0, 0.05, len(phase)))[:, None]
    return write_plain_nwb(
        path,
        lfp=lfp,
        rate=RATE,
        units=units,
        unit_groups=["own"] * len(units),
        trials=TRIALS,
        trial_columns=kinds,
        events={"go": TRIALS[:, 0] + 0.5},
    )


@pytest.fixture(scope="module")
def null_file(tmp_path_factory):
    """Saw-toothed theta, with 150 Poisson and 150 bursty units that know nothing of it."""
    rng = np.random.default_rng(1)
    units = [np.sort(rng.uniform(0, SECONDS, 3000)) for _ in range(150)] + [
        bursty(rng, 20, SECONDS) for _ in range(150)
    ]
    return _session(tmp_path_factory.mktemp("null") / "null.nwb", rng, wandering_phase(rng, 8, SECONDS), units)


def test_trial_shuffles_hold_their_level_where_rayleigh_does_not(null_file):
    result = compute(null_file, method="spike_field_locking", epochs="trials", phase=THETA, shuffles=199)
    for half in (slice(150), slice(150, None)):
        assert_calibrated(result["shuffle_p"][half])
        assert np.mean(result["rayleigh_p"][half] < 0.05) > 0.2


def test_sliding_tests_hold_their_level(null_file):
    result = compute(
        null_file, method="sliding_locking", event="go", window=[0, 1], step=0.05, phase=THETA, draws=199, alpha=0.05
    )
    apart = np.s_[:, 0, ::5]
    assert_calibrated(result["shuffle_p"][apart][:150])
    assert_calibrated(result["shuffle_p"][apart][150:])
    assert_calibrated(result["field_p"][apart][:150])
    assert np.mean(result["field_p"][apart][150:] < 0.05) > 0.2, "the paper's null does not allow for bursts"
    assert_calibrated(result["stretch_p"], conservative=True)


def test_tests_by_condition_hold_their_level(null_file):
    result = compute(
        null_file, method="locking_by_condition", by="kind", phase=THETA, draws=199, against="b", contrast_draws=199
    )
    assert_calibrated(result["shuffle_p"])
    assert_calibrated(result["field_p"][:300])
    assert_calibrated(result["matched_p"][:300])
    assert_calibrated(result["contrast_p"][result["condition"] == "a"])


def test_rate_tests_hold_their_level(null_file):
    result = compute(null_file, method="rate_by_power", draws=200)
    assert_calibrated(result["shuffle_p"])
    assert_calibrated(1.0 - result["is_modulated"], conservative=True)
    correlates = {"go": {"event": "go", "window": [0.8, 1.3]}}
    result = compute(null_file, method="rate_correlates", baseline="trials", correlates=correlates)
    assert_calibrated(result["p"], 0.01, conservative=True)
    assert_calibrated(result["corrected_p"], conservative=True)


@pytest.fixture(scope="module")
def planted_file(tmp_path_factory):
    """Unit 0 locks from 0.3 to 0.8 s after `go` in trials of kind a. Unit 1 locks, and fires fast, in those trials."""
    rng = np.random.default_rng(2)
    phase = wandering_phase(rng, 8, SECONDS)
    brief, whole = within(TRIALS[::2, :1] + [0.8, 1.3], SECONDS), within(TRIALS[::2], SECONDS)
    locked = np.exp(2 * np.cos(phase)) / i0(2)
    units = [poisson(rng, 40 * np.where(brief, locked, 1)), poisson(rng, np.where(whole, 60 * locked, 15))]
    return _session(tmp_path_factory.mktemp("planted") / "planted.nwb", rng, phase, units)


def test_sliding_locking_finds_when_and_in_which_trials(planted_file):
    options = {
        "method": "sliding_locking",
        "event": "go",
        "by": "kind",
        "phase": THETA,
        "draws": 300,
        "fixed_count": 40,
    }
    result = compute(planted_file, **options)
    assert result["condition"][:2].tolist() == ["a", "b"]
    assert result["onset"][0, 0] == pytest.approx(0.3, abs=0.08)
    assert result["duration"][0, 0] == pytest.approx(0.5, abs=0.17)
    assert result["stretch_p"][0, 0] < 0.01 < result["stretch_p"][1, 0]
    assert result["fixed_count_plv"][0, 0, 105] > 0.45
    np.testing.assert_array_equal(compute(planted_file, jobs=2, **options)["field_p"], result["field_p"])


def test_selectivity_contrast_and_locking_against_rate(planted_file):
    result = compute(
        planted_file,
        method="locking_by_condition",
        by="kind",
        phase=THETA,
        against="b",
        labels={"a only": {"locked": "a", "unlocked": "b"}},
    )
    assert result["selectivity"].tolist() == ["a only"] * 4
    assert (result["contrast"][2] > 0.4, result["contrast_p"][2]) == (True, 1 / 5001)
    assert result["n_matched"][2] == result["n_matched"][3] == result["n_phases"][3]
    by_rate = compute(planted_file, method="rate_locking", epochs="trials", phase=THETA, rate_bins=4)
    np.testing.assert_allclose(by_rate["bin_rate"][1].reshape(2, 2).mean(axis=1), [15, 60], rtol=0.1)
    # A saw-toothed field's own phases are uneven, so spikes that ignore it have that PPC, and not 0.
    with h5py.File(planted_file) as file:
        lfp = file["processing/ecephys/LFP/lfp0/data"][:, 0]
    analytic = signal.hilbert(signal.sosfiltfilt(signal.butter(4, THETA["band"], "band", fs=RATE, output="sos"), lfp))
    unlocked = np.abs(np.sign(analytic).mean()) ** 2
    np.testing.assert_allclose(by_rate["bin_ppc1"][1, 0, :2], unlocked, atol=0.03)
    assert by_rate["bin_ppc1"][1, 0, 2:].min() > 0.25


def test_the_spike_triggered_average_is_the_wave_at_its_lag_and_size(tmp_path):
    times = np.arange(20_000) / RATE
    lfp = np.column_stack([np.cos(2 * np.pi * 50 * times) + 5 * np.cos(2 * np.pi * 5 * times)] * 2) * [1, 3]
    path = write_plain_nwb(
        tmp_path / "a.nwb",
        lfp=lfp,
        rate=RATE,
        conversion=1e-6,
        units=[np.arange(2, 38, 0.2) + 0.004],
        unit_groups=["own"],
    )
    result = compute(path, method="spike_triggered_average", band=[30, 90])
    np.testing.assert_allclose(result["average"][0], 2e-6 * np.cos(2 * np.pi * 50 * (result.times + 0.004)), atol=2e-8)
    assert result["n_windows"].tolist() == [180]

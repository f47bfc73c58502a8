"""A difference in rate, with or without bursts, must not pass for one in locking."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import i0

from ndx_sync_simulator.model import Cell, Rhythm, during, steady
from tests.nwb_files import compute, write_plain_nwb
from tests.signals import RATE, assert_calibrated, poisson, trials_of, wandering_phase, within

TRIALS, SECONDS = trials_of(64, 2, 2.5), 163
KINDS = np.array(["a", "b"] * 30 + ["probe"] * 4)
THETA = {"method": "hilbert", "band": [5, 11]}


def _session(path, rates, *, kappa=0.0, burst=1, count=150):
    rng = np.random.default_rng(0)
    phase = wandering_phase(rng, 8, SECONDS)
    leaders = (poisson(rng, rates / burst * np.exp(kappa * np.cos(phase)) / i0(kappa)) for _ in range(count))
    units = [np.sort((own[:, None] + 0.004 * np.arange(burst)).ravel()) for own in leaders]
    lfp = (np.cos(phase) + rng.normal(0, 0.2, len(phase)))[:, None]
    task = {"trials": TRIALS, "trial_columns": {"kind": KINDS}, "events": {"go": TRIALS[:, 0]}}
    return write_plain_nwb(path, lfp=lfp, rate=RATE, units=units, unit_groups=["own"] * count, **task)


def _assert_centred(values):
    assert stats.ttest_1samp(values, 0, nan_policy="omit").pvalue > 0.002


@pytest.mark.parametrize("burst", [1, 3])
@pytest.mark.parametrize("kappa", [0, 0.3])
def test_rate_does_not_correlate_with_a_locking_that_stays(tmp_path, burst, kappa):
    path = _session(tmp_path / "a.nwb", np.where(within(TRIALS - [0, 1], SECONDS), 12, 2), kappa=kappa, burst=burst)
    sliding = compute(path, method="sliding_locking", event="go", window=[0.2, 1.8], width=0.4, step=0.1, phase=THETA)
    binned = compute(path, method="rate_locking", epochs="trials", width=0.5, phase=THETA)
    _assert_centred(sliding["rate_correlation"][:, 0])
    _assert_centred(binned["correlation"][:, 0])
    if not kappa:
        assert np.mean(sliding["published_rate_correlation"]) > 0.1


@pytest.mark.parametrize("burst", [1, 3])
def test_equal_locking_at_unequal_rates_is_no_contrast_and_no_label(tmp_path, burst):
    rates = np.where(within(TRIALS[KINDS == "a"], SECONDS), 10, 1.5)
    path = _session(tmp_path / "a.nwb", rates, kappa=0.3, burst=burst, count=200)
    keys = {"by": "kind", "min_share": 0.3, "against": "b", "test": "matched", "draws": 99, "contrast_draws": 199}
    found = compute(path, method="locking_by_condition", phase=THETA, **keys)
    a, b = (found["condition"] == name for name in "ab")
    assert set(found["condition"]) == {"a", "b"}
    assert_calibrated(found["contrast_p"][a])
    _assert_centred(found["contrast"][a])
    _assert_centred(found["matched_ppc1"][a, 0] - found["matched_ppc1"][b, 0])
    only_a, only_b = (np.sum(found["selectivity"][a] == name) for name in "ab")
    assert stats.binomtest(only_a, only_a + only_b).pvalue > 0.002
    assert np.sum(found["published_selectivity"][a] == "a") > 3 * np.sum(found["published_selectivity"][a] == "b")


def test_a_rare_condition_voids_no_label_and_is_warned_of(tmp_path):
    path = _session(tmp_path / "a.nwb", np.full(int(SECONDS * RATE), 4), kappa=2, count=2)
    found = compute(
        path, method="locking_by_condition", by="kind", phase=THETA, labels={"both": {"locked": ["a", "b"]}}
    )
    assert set(found["selectivity"]) == {"both"}
    assert "Warning: 'probe' has only 4 trials" in " ".join(found.notes)


def test_bursts_make_no_significant_stretch(tmp_path):
    path = _session(tmp_path / "a.nwb", np.full(int(SECONDS * RATE), 10), burst=4)
    found = compute(path, method="sliding_locking", event="go", window=[0.2, 1.8], step=0.02, phase=THETA, draws=199)
    assert_calibrated(1.0 - found["is_significant"].any(axis=(1, 2)), conservative=True)
    assert found["published_is_significant"].any(axis=(1, 2)).mean() > 0.5


@pytest.mark.parametrize("around_trials", [None, [0, 8]])
def test_a_common_drift_is_no_modulation_and_a_true_one_is_found(tmp_path, around_trials):
    rng, times = np.random.default_rng(0), np.arange(int(500 * RATE)) / RATE
    trend, swell = 1 + times / 400, np.repeat(rng.lognormal(0, 0.4, 500), int(RATE))
    lfp = (trend * swell * np.cos(wandering_phase(rng, 8, 500)))[:, None]
    units = [poisson(rng, 5 * trend * (swell if number < 3 else 1)) for number in range(153)]
    path = write_plain_nwb(
        tmp_path / "a.nwb", lfp=lfp, rate=RATE, units=units, unit_groups=["own"] * 153, trials=trials_of(60, 7, 8)
    )
    found = compute(path, method="rate_by_power", around_trials=around_trials, draws=100)
    assert found["is_modulated"][:3].all()
    assert (found["correlation"][:3] > 0.4).all()
    assert_calibrated(found["shuffle_p"][3:])
    assert found["published_is_modulated"][3:].mean() > 0.5


def test_bursts_of_a_locked_cell_do_not_tie_its_locking_to_its_rate_and_a_true_link_is_found(tmp_path):
    rng = np.random.default_rng(0)
    gamma, fast = Rhythm(60, 3, steady(1), SECONDS, rng), during(TRIALS[::2, 0], 2, 1.0)
    steady_cell = Cell("", "E", steady(6), [(gamma, steady(0.5), 0)], 0.7)
    linked_cell = Cell("", "E", lambda t: 5 + 20 * fast(t), [(gamma, fast, 0)])
    units = [cell.spike_times(SECONDS, rng) for cell in [linked_cell, *[steady_cell] * 200]]
    lfp = np.cos(gamma.phase(np.arange(int(SECONDS * RATE)) / RATE))[:, None]
    path = write_plain_nwb(
        tmp_path / "a.nwb", lfp=lfp, rate=RATE, units=units, unit_groups=["own"] * 201, trials=TRIALS
    )
    found = compute(path, method="rate_locking", epochs="trials", width=0.25, frequencies=[60])
    assert found["correlation"][0, 0] > 0.6
    _assert_centred(found["correlation"][1:, 0])

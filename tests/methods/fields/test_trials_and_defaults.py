"""Power trial by trial, and what the default recipe resolves."""

from functools import partial

import numpy as np
import pytest

import ndx_sync
from tests.nwb_files import compute, write_plain_nwb
from tests.signals import RATE, trials_of, wandering_phase, within

TRIALS = trials_of(60, 3, 4)


def _trial_power(path, growth, drift):
    """A wave in the last quarter second of 0.75 s, whose power grows by ``growth`` times the noise's in the band."""
    rng, times = np.random.default_rng(0), np.arange(int(243 * RATE)) / RATE
    late = within(TRIALS[:, :1] + [0.52, 0.75], 243) * np.sqrt(growth * times / 243)
    lfp = (rng.standard_normal((len(times), 4)) + (late * np.cos(2 * np.pi * 70 * times))[:, None]) * (
        1 + drift * times / 243
    )[:, None]
    epochs = {"odor": TRIALS[:, :1] + [0, 0.75], "iti": TRIALS[:, :1] + [1.5, 3]}
    write_plain_nwb(path, lfp=lfp, rate=RATE, trials=TRIALS, trial_columns={"kind": ["a", "b"] * 30}, epochs=epochs)
    return partial(compute, path, method="trial_power", band=[60, 80], epochs="odor", baseline="iti")


def test_the_end_of_an_interval_is_covered_on_request_and_warned_of_otherwise(tmp_path):
    power = _trial_power(tmp_path / "a.nwb", 4, 0)
    covered = power(remainder="cover", contrast={"column": "kind", "a": "a", "b": "b"})
    assert min(covered[name][0] for name in ("power_r", "power_r_a", "power_r_b")) > 0.7
    assert abs(power()["power_r"][0]) < 0.4
    assert "remainder: cover" in power().notes[0]


def test_each_trials_own_baseline_takes_off_a_drift_that_the_sessions_mean_leaves(tmp_path):
    found = _trial_power(tmp_path / "a.nwb", 0, 0.5)(remainder="cover")
    assert abs(found["power_r"][0]) < 0.35 < 0.7 < found["published_r"][0]
    assert found["relative_power"].mean() == pytest.approx(1, abs=0.07)


def test_the_default_recipe_finds_real_theta_at_8_hz(shared_data, tmp_path):
    lfp = np.column_stack([np.load(shared_data / "theta" / f"{name}.npy") for name in ("ca1", "ec3")])
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, rate=1250, areas=["CA1", "EC3"])
    ndx_sync.analyze(path, "default")
    power, pair = (ndx_sync.read_result(path, name) for name in ("power", "wpli"))
    assert power.frequencies[power["power"].argmax(axis=1)].tolist() == [8, 8]
    at_8 = [pair[name][0, 7] for name in ("wpli", "wpli_debiased", "coherence")]
    assert at_8 == pytest.approx([0.983, 0.966, 0.975], abs=0.002)


def test_the_default_recipe_parts_theta_and_gamma_in_long_and_in_short_epochs(tmp_path):
    rng = np.random.default_rng(0)
    theta, gamma = (wandering_phase(rng, hertz, 243)[:, None] - [0, 0.8] for hertz in (8, 60))
    lfp = np.cos(theta) + 0.3 * np.cos(gamma) + rng.normal(0, 0.3, theta.shape)
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, rate=RATE, epochs={"long": TRIALS, "short": TRIALS - [0, 2.5]})
    ndx_sync.analyze(path, "default")
    power, pair = (ndx_sync.read_result(path, name) for name in ("power", "wpli"))
    for band, planted in (((1, 20), 8), ((30, 100), 60)):
        inside = (power.frequencies >= band[0]) & (power.frequencies <= band[1])
        np.testing.assert_allclose(power.frequencies[inside][power["power"][:, inside].argmax(axis=1)], planted, atol=1)
        assert pair["wpli_debiased"][:, planted - 1].min() > 0.8
    assert pair["n_segments"].tolist() == [180, 60]

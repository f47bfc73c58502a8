"""The simulated sessions have the faults of real ones, and their cells lock exactly as planted."""

import numpy as np
import pytest
from scipy import signal
from scipy.special import i0, i1

from ndx_sync_simulator import PLANS, figure_eight
from ndx_sync_simulator.fields import FieldSignals
from ndx_sync_simulator.model import Cell, Rhythm, steady
from ndx_sync_simulator.recording import spike_trains
from ndx_sync_simulator.variation import Animal


@pytest.mark.parametrize("burst_chance", [0, 0.7])
def test_a_cell_locks_as_planted_with_or_without_bursts(burst_chance):
    rng = np.random.default_rng(0)
    gamma = Rhythm(66, 4, steady(1), 3000, rng)
    times = Cell("TT1", "E", steady(10), [(gamma, steady(0.5), 2.0)], burst_chance).spike_times(3000, rng)
    assert np.exp(1j * gamma.phase(times)).mean() == pytest.approx(i1(0.5) / i0(0.5) * np.exp(2j), abs=0.015)
    assert len(times) / 3000 == pytest.approx(10, rel=0.08)


@pytest.mark.parametrize("study", PLANS)
def test_rates_are_log_normal_a_tenth_is_fs_and_the_null_form_locks_alike_at_all_times(study):
    rng = np.random.default_rng(0)
    plan = PLANS[study](rng, Animal(), null=True, trials=12, units=400)
    rates = np.array([len(train) for train in spike_trains(plan, rng)]) / plan.seconds
    assert np.quantile(rates, 0.02) < 0.5 < 15 < np.quantile(rates, 0.98)
    assert np.mean([cell.kind == "FS" for cell in plan.cells]) == pytest.approx(0.1, abs=0.015)
    times = np.arange(0, plan.seconds, 0.05)
    assert {np.ptp(kappa(times)) for cell in plan.cells for _, kappa, _ in cell.locks} == {0}


def test_the_wires_share_mains_and_theta_and_each_shows_its_own_spikes():
    rng = np.random.default_rng(0)
    plan = figure_eight.plan(rng, Animal(), null=True, trials=8, rate=1000)
    trains = spike_trains(plan, rng)
    volts = np.hstack([block for _, block in FieldSignals(plan, trains, rng).blocks(0, plan.seconds)])
    _, power = signal.welch(volts[0], 1000, nperseg=1000)
    assert power[3] > 10 * power[100]
    hum = np.sqrt(2 * 1.5 * (power[[50, 150]] - power[[45, 145]]))  # a Hann bin is 1.5 Hz wide
    np.testing.assert_allclose(np.log2(hum / [15e-6, 5e-6]), 0, atol=1)
    _, shared = signal.coherence(volts[0], volts[-1], 1000, nperseg=1000)
    assert shared[8] > 0.5 > shared[300] > 0.01
    cell, spikes = max(zip(plan.cells, trains, strict=True), key=lambda own: len(own[1]))
    at_spikes = volts[:, np.rint(spikes * 1000).astype(int)].mean(axis=1)
    assert plan.wires[at_spikes.argmin()].tetrode == cell.tetrode


def test_an_animal_is_the_same_in_all_its_sessions_and_unlike_another():
    assert Animal.named("rat1") == Animal.named("rat1") != Animal.named("rat2")

"""Spike phases on plain arrays."""

import numpy as np
import pytest
from scipy import signal

from ndx_sync.errors import InputError
from ndx_sync.measures.band_pass import BandPass, analytic_signal, band_pass
from ndx_sync.measures.spike_phase import hann_phases, hilbert_phases, kaiser_phases, pool_phases

RATE = 1000.0
TIME = np.arange(20_000) / RATE


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))


def by_trial(data, phases_of):
    rate, phases = float(data["fs"]), {}
    for trial, first in enumerate(data["trial_first_sample"]):
        spikes = np.flatnonzero(data["spike_trial"] == trial)
        samples = data["lfp"][first : first + data["trial_n_samples"]].T
        found = phases_of(samples, rate, data["spike_time"][spikes] - data["t0"] - first / rate)
        phases.update(zip(spikes, found, strict=True))
    return np.array([phases[spike] for spike in sorted(phases)])


def test_kaiser_phase_of_every_spike_is_fieldtrips(reference):
    data, expected = reference("input"), reference("fieldtrip_kaiser")
    phases = by_trial(data, lambda *given: kaiser_phases(*given, data["kaiser_freqs"], grid="fieldtrip"))
    # Products are float32, so the error is a fraction of the usual amplitude, not of this spike's.
    error = apart(phases, expected["phase"]) * expected["amplitude"] / expected["amplitude"].mean(0)
    assert error.max() < 1e-5


def test_hann_phase_of_every_spike_is_fieldtrips(reference):
    data, expected = reference("input"), reference("fieldtrip_hann")
    frequencies = expected["freq"][expected["phase_freq_index"]]
    phases = by_trial(data, lambda *given: hann_phases(*given, frequencies, window=0.5, grid="fieldtrip"))
    np.testing.assert_array_equal(np.isnan(phases), np.isnan(expected["phase"]))
    error = apart(phases, expected["phase"]) * expected["amplitude"] / np.nanmean(expected["amplitude"], 0)
    assert np.nanmax(error) < 1e-5


def test_exact_grid_follows_the_formula_written_out():
    field = np.random.default_rng(0).normal(size=3000).cumsum() + 500
    times, frequencies = [0.0004, 0.1, 1.50037, 2.9991], [7.3, 41.0, 333.0]
    phases = kaiser_phases(field, RATE, times, frequencies)
    for spike, column in np.ndindex(phases.shape):
        half = round(5 * RATE / frequencies[column]) // 2
        centre = np.clip(round(times[spike] * RATE), half, len(field) - 1 - half)
        samples = np.arange(centre - half, centre + half + 1)
        wave = np.exp(-2j * np.pi * frequencies[column] * (samples / RATE - times[spike]))
        expected = np.angle(np.sum(np.kaiser(len(samples), 9) * signal.detrend(field[samples]) * wave))
        assert apart(phases[spike, column], expected) < 1e-4


@pytest.mark.parametrize(
    "phases_of",
    [
        lambda *given: kaiser_phases(*given, [9.0])[:, 0],
        lambda *given: hann_phases(*given, [9.0], window=1.0)[:, 0],
        lambda *given: hilbert_phases(*given, (6, 12)),
    ],
)
class TestEveryMethod:
    def test_phase_is_0_at_the_peak_and_positive_after_it(self, phases_of):
        times = np.random.default_rng(1).uniform(5, 15, 200)
        phases = phases_of(np.cos(2 * np.pi * 9 * TIME), RATE, times)
        assert apart(phases, 2 * np.pi * 9 * times).max() < 2e-3

    def test_a_spike_between_samples_at_plus_and_minus_3_1_is_at_pi(self, phases_of):
        field = -np.cos(2 * np.pi * 9 * (TIME - 10.0005))
        assert apart(phases_of(field, RATE, [10.0005]), np.pi) < 2e-3

    def test_a_flat_field_and_a_spike_outside_give_no_phase(self, phases_of):
        assert np.isnan(phases_of(np.full(len(TIME), 0.3), RATE, [10.0])).all()
        assert np.isnan(phases_of(np.cos(2 * np.pi * 9 * TIME), RATE, [-1, 21, np.nan])).all()

    def test_no_spikes_give_no_rows(self, phases_of):
        assert phases_of(np.cos(TIME), RATE, []).shape == (0,)

    def test_gaps_and_frequencies_above_nyquist_are_refused(self, phases_of):
        with pytest.raises(InputError, match="NaN"):
            phases_of(np.r_[TIME, np.nan], RATE, [1.0])
        with pytest.raises(InputError, match="Nyquist"):
            phases_of(TIME, 17.0, [1.0])


def test_pooling_averages_directions_and_skips_missing_channels():
    pooled = pool_phases([[3.1, -3.1, np.nan], [0.2, 0.4, 0.6], [0, np.pi, np.nan]])
    assert apart(pooled[:2], [np.pi, 0.4]).max() < 1e-12
    assert np.isnan(pooled[2])


def test_blocks_equal_the_whole_stretch_and_the_whole_equals_scipy():
    field = np.random.default_rng(2).normal(size=(2, 60_000)).cumsum(1)
    sections = signal.butter(4, (6, 12), "bandpass", fs=RATE, output="sos")
    filtered = signal.sosfiltfilt(sections, field)
    np.testing.assert_allclose(band_pass(field, RATE, (6, 12)), filtered, atol=1e-7)
    whole = analytic_signal(field, RATE, (6, 12))
    np.testing.assert_allclose(whole[:, 20_000:40_000], signal.hilbert(filtered)[:, 20_000:40_000], atol=2e-3)
    blocks = BandPass(RATE, (6, 12))
    for first in range(0, 60_000, 12_000):
        block = blocks.analytic(lambda low, high: field[:, low:high], first, first + 12_000, (0, 60_000))
        np.testing.assert_allclose(block, whole[:, first : first + 12_000], atol=1e-6)

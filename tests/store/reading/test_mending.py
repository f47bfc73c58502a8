"""What is mended as a simulated field is read: artefacts, sampling offsets, and mains on some channels."""

import numpy as np
import pytest
from scipy import signal

from ndx_sync.measures.delays import SHIFT_REACH, shifted
from ndx_sync.runner.running import compute_result
from tests.layouts import add_field, in_memory, session

RATE, SAMPLES = 1000.0, 60_000
WPLI = {"method": "pairwise_wpli", "taper": "hann", "segment": 1}
SHIFTS = np.array([0, 3, 6, 11]) / 12


def brown(columns, samples=SAMPLES, seed=0):
    return signal.lfilter([1], [1, -0.98], np.random.default_rng(seed).normal(0, 10, (samples, columns)), axis=0)


def source_of(lfp, groups=(("CA1",) * 2,) * 2, rate=RATE, timing=None, **columns):
    return in_memory(add_field(session(groups, **columns), lfp, **timing or {"rate": rate}))


def artefacts_of(source):
    (series,) = source.fields().series
    return [series.artefacts.of(channel).mean(axis=1).round(2).tolist() for channel in series.channels]


def test_a_small_pulse_counts_if_tetrodes_share_it_and_a_gross_one_on_its_own_channel():
    lfp = brown(4)
    lfp[10_000:10_003, [0, 2]] += 150  # three times the LFP's standard deviation
    lfp[20_000:20_003, :2] += 150  # as a spike on one tetrode
    lfp[30_000:30_003, 3] += 2000
    assert artefacts_of(source_of(lfp)) == [[10], [10], [10], [10, 30]]


def test_ripples_sharp_waves_gaps_and_wideband_spikes_are_no_artefacts():
    lfp, near = brown(4), np.arange(-100, 100) / RATE
    lfp[5000:5200] += ((250 * np.sin(2 * np.pi * 180 * near) - 400) * np.exp(-((near / 0.02) ** 2)))[:, None]
    lfp[30_000:] += 600
    times = np.arange(SAMPLES) / RATE + 5 * (np.arange(SAMPLES) >= 30_000)
    assert artefacts_of(source_of(lfp, timing={"timestamps": times})) == [[]] * 4
    wideband = np.random.default_rng(0).normal(0, 15, (300_000, 4)) + 0.2 * brown(4, 300_000)
    wideband[np.arange(1000, 290_000, 3000)[:, None] + np.arange(12), :2] -= 400 * np.hanning(12)[:, None]
    assert artefacts_of(source_of(wideband, rate=30_000.0)) == [[]] * 4


def test_leaving_artefacts_out_gives_the_clean_result_without_their_segments():
    lfp = brown(4)
    spoiled = lfp.copy()
    for channel in range(4):
        spoiled[10_500 + channel :: 20_000, channel] += 5000
    lfp[10_500::20_000] = np.nan
    lfp[10_000:11_000] = lfp[30_000:31_000] = lfp[50_000:51_000] = np.nan
    mended, clean = (
        compute_result(source_of(spoiled), WPLI | {"remove_artefacts": True}),
        compute_result(source_of(lfp), WPLI),
    )
    np.testing.assert_allclose(mended["wpli_debiased"], clean["wpli_debiased"], atol=1e-5)
    assert (set(mended["flags"]), set(mended["n_segments"])) == ({""}, {57})
    assert any("3 gross artefacts" in note for note in mended.notes)


def test_a_shift_by_part_of_a_sample_matches_the_wave_itself_and_spreads_no_nan():
    samples = np.arange(200.0)
    waves = np.tile(np.cos(2 * np.pi * 0.15 * samples), (3, 1))
    waves[2, 100] = np.nan
    moved, inner = shifted(waves, [0.3, -0.9, 0.5]), samples[SHIFT_REACH:-SHIFT_REACH]
    np.testing.assert_allclose(moved[:2], np.cos(2 * np.pi * 0.15 * (inner - [[0.3], [-0.9]])), atol=3e-4)
    assert inner[np.isnan(moved[2])].tolist() == [100]


@pytest.mark.parametrize(
    ("share", "words"),
    [(1, "were undone."), (0, "no such offsets"), (0.5, "% of those offsets, as if it was downsampled")],
)
def test_sampling_offsets_are_undone_as_far_as_the_signal_has_them(share, words):
    spectrum, cycles = np.fft.rfft(brown(1), axis=0), np.fft.rfftfreq(SAMPLES)[:, None]
    copies = np.fft.irfft(spectrum * np.exp(2j * np.pi * cycles * SHIFTS * share), axis=0)
    lfp = copies + np.random.default_rng(1).normal(0, 3, copies.shape)
    stated = compute_result(source_of(lfp, inter_sample_shift=SHIFTS), WPLI)
    assert stated["gamma_wpli_debiased"].max() < 0.03
    assert set(stated["flags"]) == {""}
    assert any(words in note for note in stated.notes)
    assert set(compute_result(source_of(lfp), WPLI)["flags"]) == {"channel_delay" if share else ""}


def test_mains_is_taken_off_only_the_channels_that_have_it():
    lfp = brown(4)
    hum = 20 * np.cos(2 * np.pi * 50 * np.arange(SAMPLES) / RATE)[:, None] * [1, 0, 0.2, 0]
    (series,) = source_of(lfp + hum).fields().select(lambda _: True, remove_mains="auto").series
    left = series.read(0, SAMPLES, dtype=np.float64).T * 1e6 - lfp
    assert np.abs(left[:, [1, 3]]).max() < 1e-6
    assert np.abs(left[:, [0, 2]].T @ np.exp(2j * np.pi * 50 * np.arange(SAMPLES) / RATE)).max() / SAMPLES < 0.3

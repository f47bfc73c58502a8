"""Agreement with FieldTrip, Elephant and Astropy, through an NWB file."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import ndx_sync
from ndx_sync import measures
from tests.nwb_files import compute, write_plain_nwb

KAISER = {"epochs": ["trials"], "frequencies": [4, 8, 12, 20, 30, 44, 60, 75, 90, 120], "phase": {"grid": "fieldtrip"}}
PPC = ("ppc0", "ppc1", "ppc2")


def _assert_close(result, expected, names, tolerance, suffix=""):
    for name in names:
        wanted = expected[name + suffix]
        assert_allclose(result[name].reshape(wanted.shape), wanted, rtol=0, atol=tolerance, err_msg=name)


def test_stored_locking_and_wpli_match_fieldtrip(reference, reference_file, tmp_path):
    path = shutil.copyfile(reference_file, tmp_path / "copy.nwb")
    wpli = {"method": "pairwise_wpli", "epochs": ["trials"], "segment": 0.5, "smoothing": 8, "max_frequency": 150}
    ndx_sync.analyze(path, {"analyses": {"locking": {"method": "spike_field_locking", **KAISER}, "wpli": wpli}})
    locking, expected = ndx_sync.read_result(path, "locking"), reference("fieldtrip_kaiser")
    _assert_close(locking, expected, (*PPC, "plv"), 1e-5)
    assert_allclose(locking.frequencies, expected["freq"])
    assert_array_equal(locking["n_phases"], expected["n_spikes"])
    assert_allclose(np.exp(1j * locking["mean_phase"]), np.exp(1j * expected["ang"]), atol=1e-4)
    assert_allclose(locking["rayleigh_p"], expected["rayleigh_p"], atol=1e-4)
    assert [list(rows) for rows in locking["electrodes"][1:3]] == [[0, 1, 2], [1, 2, 3]]
    pairs, expected = ndx_sync.read_result(path, "wpli"), reference("fieldtrip_lfp")
    expected |= {"coherence": expected["coh"], "imaginary_coherency": expected["coherency"].imag}
    _assert_close(pairs, expected, ("wpli", "wpli_debiased", "ppc", "coherence", "imaginary_coherency"), 1e-4)
    assert_allclose(pairs.frequencies, expected["freq"])
    assert pairs["n_segments"].tolist() == [240] * 6


def test_single_channels_and_dropped_borders_match_fieldtrip(reference, reference_file):
    by_channel = compute(reference_file, method="spike_field_locking", fields="channels", **KAISER)
    others = np.arange(4) != reference("input")["unit_channel"][:, None]
    assert_allclose(by_channel["ppc1"], reference("fieldtrip_kaiser")["ppc1_by_channel"][others], atol=1e-5)
    dropped = compute(
        reference_file, method="spike_field_locking", **KAISER | {"phase": {"grid": "fieldtrip", "border": "drop"}}
    )
    _assert_close(dropped, reference("fieldtrip_kaiser_noborder"), PPC, 1e-5)


@pytest.mark.parametrize("referencing", ["none", "area_mean"])
def test_the_exact_grid_and_the_area_mean_follow_the_formula(reference, reference_file, referencing):
    data, f = reference("input"), 60
    rate, signal = data["fs"], data["lfp"][:, :3].astype(float)
    signal -= (referencing == "area_mean") * signal.mean(axis=1, keepdims=True)
    own = (data["spike_unit"] == 0) & (data["spike_trial"] >= 0)
    half, vectors = round(5 * rate / f) // 2, []
    lags = np.arange(-half, half + 1)
    for time, trial in zip(data["spike_time"][own], data["spike_trial"][own], strict=True):
        first = data["trial_first_sample"][trial]
        centre = int(
            np.clip(round((time - data["t0"]) * rate), first + half, first + data["trial_n_samples"] - 1 - half)
        )
        window = signal[centre + lags]
        window = window - np.vander(lags, 2) @ np.polyfit(lags, window, 1)
        z = (
            np.kaiser(len(lags), 9) * np.exp(-2j * np.pi * f * (lags / rate - (time - data["t0"] - centre / rate)))
        ) @ window
        vectors.append(np.exp(1j * np.angle(np.sum(z / abs(z)))))
    result = compute(
        reference_file, method="spike_field_locking", epochs=["trials"], frequencies=[f], reference=referencing
    )
    assert result["plv"][0, 0] * np.exp(1j * result["mean_phase"][0, 0]) == pytest.approx(np.mean(vectors), abs=1e-5)
    assert result.frequencies.tolist() == [f]


def test_hann_and_hilbert_locking_match(reference, reference_file):
    expected = reference("fieldtrip_hann")
    hann = {"method": "hann", "window": 0.5, "grid": "fieldtrip"}
    result = compute(
        reference_file, method="spike_field_locking", epochs="trials", frequencies=expected["freq"].tolist(), phase=hann
    )
    _assert_close(result, expected, PPC, 1e-4)
    hilbert = {"method": "hilbert", "band": [6, 12]}
    result = compute(reference_file, method="spike_field_locking", epochs="trials", fields="channels", phase=hilbert)
    others = np.arange(4) != reference("input")["unit_channel"][:, None]
    assert_allclose(result["ppc0"][:, 0], reference("elephant_hilbert")["ppc0"][others], rtol=0, atol=1e-4)
    assert result.frequencies.tolist() == [9]


def test_sliding_windows_are_as_wide_as_asked_and_match_fieldtrip_at_its_width(reference, reference_file):
    expected, data = reference("fieldtrip_sliding"), reference("input")
    result = compute(reference_file, method="sliding_locking", event="event", width=0.21, **KAISER)
    _assert_close(result, expected, PPC, 1e-5)
    assert_allclose(result.times, expected["time"], atol=1e-9)
    exact = compute(reference_file, method="sliding_locking", event="event", width=0.2, frequencies=[60])
    latencies = (data["spike_time"][data["spike_unit"] == 0, None] - data["trial_event"]).ravel()
    counts = [np.sum((latencies >= t - 0.1) & (latencies < t + 0.1)) for t in exact.times]
    assert_array_equal(exact["n_phases"][0, 0], counts)


def test_power_and_lv_match(reference, reference_file):
    power = compute(reference_file, method="power_spectrum", epochs="trials")
    assert_allclose(power["power"], reference("fieldtrip_lfp")["power"] * 1e-12 * 1017 / 2034.75, rtol=1e-4)
    assert_allclose(compute(reference_file, method="cell_class")["lv"], reference("elephant_lv")["lv"], rtol=1e-9)


def test_the_measures_work_on_plain_arrays(reference):
    data, expected = reference("input"), reference("fieldtrip_lfp")
    segments = data["lfp"][data["segment_first_sample"][:, None] + np.arange(1017)].transpose(0, 2, 1)
    found = measures.field_synchrony(segments, 2034.75, expected["freq"], smoothing=8)
    assert_allclose(found.wpli_debiased, expected["wpli_debiased"], atol=1e-4)
    power = measures.multitaper_power(segments * data["lfp_uv_per_count"], 2034.75, expected["freq"], smoothing=8)
    assert_allclose(power, expected["power"] * 1017 / 2034.75, rtol=1e-4)
    used = data["spike_trial"] >= 0
    phases = measures.hilbert_phases(data["lfp"].T, 2034.75, data["spike_time"][used] - data["t0"], (6, 12))
    own = data["spike_unit"][used] == 1
    assert_allclose(measures.phase_locking(phases[own]).ppc0, reference("elephant_hilbert")["ppc0"][1], atol=1e-4)


def test_lomb_scargle_matches_astropy(reference):
    data, expected = reference("input"), reference("astropy_lombscargle")
    vm, times = data["vm"] * float(data["vm_mv_per_count"]), np.arange(10_000) / data["vm_fs"]
    for time, segment in zip(data["vm_spike_time"], data["vm_spike_segment"], strict=True):
        vm[segment, (times - time >= -0.0008) & (times - time <= 0.003)] = np.nan
    assert_array_equal(np.isfinite(vm).sum(axis=1), expected["n_kept"])
    density = measures.lomb_scargle(vm, data["vm_fs"], expected["freq"])
    assert_allclose(density, expected["psd_fit_mean"] * 2 / data["vm_fs"], rtol=1e-5)


@pytest.mark.parametrize(("number", "expected", "peak"), [(1, [-0.0003, 0.0113], 1), (2, [0.0327, 0.0001], 0)])
def test_the_textbook_recordings(shared_data, tmp_path, number, expected, peak):
    data = loadmat(shared_data / "spike-field" / f"spikes-LFP-{number}.mat")
    spikes = np.flatnonzero(data["n"].ravel()) / 1000
    trials = np.column_stack([np.arange(100), np.arange(1, 101)])
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=data["y"].reshape(-1, 1), units=[spikes], trials=trials)
    with pytest.warns(ndx_sync.NdxSyncWarning, match="no channel was excluded"):
        result = compute(path, method="spike_field_locking", epochs="trials", frequencies=[10, 45])
    assert result["ppc1"][0].round(4).tolist() == expected
    assert abs(result["mean_phase"][0, peak]) < 0.1
    assert "no channel was excluded" in result.notes[0]

"""How an area's channels make one value, on each reference."""

import numpy as np
import pytest
from scipy.special import i0, i1

import ndx_sync
from ndx_sync import measures
from tests.nwb_files import compute, write_plain_nwb
from tests.signals import RATE, poisson, trials_of, wandering_phase

KAPPA, SECONDS = 1.0, 62
PLANTED = (i1(KAPPA) / i0(KAPPA)) ** 2
LOCKING = {"method": "spike_field_locking", "epochs": "trials", "frequencies": [40]}


def _session(path, gains, **more):
    """One unit that fires at the trough, on the tetrode of the last channel."""
    rng = np.random.default_rng(0)
    phase = wandering_phase(rng, 40, SECONDS)
    lfp = np.cos(phase)[:, None] * gains + rng.normal(0, 0.05, (len(phase), len(gains)))
    spikes = poisson(rng, 60 * np.exp(-KAPPA * np.cos(phase)) / i0(KAPPA))
    trials = trials_of(20, 2.9, 3)
    write_plain_nwb(path, lfp=lfp, rate=RATE, units=[spikes], unit_groups=[f"g{len(gains) - 1}"], trials=trials, **more)
    return path, lfp, spikes


@pytest.fixture(scope="module")
def alike(tmp_path_factory):
    return _session(tmp_path_factory.mktemp("pooling") / "a.nwb", np.array([0.6, 0.8, 1.2, 1.4, 9]))


def _cautions(result):
    return " ".join(note for note in result.notes if note.startswith("Warning"))


@pytest.mark.parametrize("reference", ["none", "area_mean", "bipolar"])
def test_averaged_statistics_keep_the_planted_locking_and_phase(alike, reference):
    keys = LOCKING | {"reference": reference, "shuffles": 19, "fixed_count": 20}
    together, apart = compute(alike[0], **keys, pooling="statistics"), compute(alike[0], **keys, fields="channels")
    for column in ("ppc0", "ppc1", "ppc2", "plv", "fixed_count_plv"):
        assert together[column][0] == pytest.approx(apart[column].mean(), rel=1e-5)
    assert together["ppc1"][0] == pytest.approx(PLANTED, abs=0.03)
    assert abs(together["mean_phase"][0, 0]) == pytest.approx(np.pi, abs=0.08)
    assert (together["shuffle_p"][0, 0], _cautions(together)) == (1 / 20, "")


def test_pooled_phases_cancel_against_the_area_mean_and_are_warned_of(alike):
    pooled = compute(alike[0], **LOCKING, reference="area_mean")
    assert pooled["ppc1"][0, 0] < PLANTED / 10
    assert "pooling: statistics" in _cautions(pooled)


def test_channels_across_a_reversal_are_warned_of_on_the_recording_reference(tmp_path):
    path, _, _ = _session(tmp_path / "a.nwb", np.array([1, -1, 1, -1, 0]))
    assert "area (at 40 Hz) point different ways" in _cautions(compute(path, **LOCKING))
    assert _cautions(compute(path, **LOCKING, invert=["ch1", "ch3"])) == ""


def test_a_bipolar_field_is_the_difference_of_neighbours_without_the_own_tetrode(alike):
    path, lfp, spikes = alike
    found = compute(path, method="spike_field_locking", frequencies=[40], reference="bipolar", fields="channels")
    assert found["field"].tolist() == ["ch0-ch1", "ch1-ch2", "ch2-ch3"]
    expected = measures.phase_locking(measures.kaiser_phases(-np.diff(lfp[:, :4]).T, RATE, spikes, [40]))
    np.testing.assert_allclose(found["ppc0"], expected.ppc0, atol=1e-3)
    np.testing.assert_allclose(found["mean_phase"], expected.mean_phase, atol=5e-3)


def test_bipolar_power_and_synchrony_are_those_of_the_differences(alike):
    path, lfp, _ = alike
    segments = -np.diff(lfp).reshape(-1, int(RATE / 2), 4).transpose(0, 2, 1)
    power = compute(path, method="power_spectrum", frequencies=[40, 100], reference="bipolar")
    assert power["source_name"].tolist() == ["ch0-ch1", "ch1-ch2", "ch2-ch3", "ch3-ch4"]
    np.testing.assert_allclose(
        power["power"], measures.multitaper_power(segments, RATE, [40, 100], smoothing=8), rtol=1e-3
    )
    pairs = compute(path, method="pairwise_wpli", frequencies=[200], reference="bipolar")
    np.testing.assert_allclose(
        pairs["coherence"], measures.field_synchrony(segments, RATE, [200], smoothing=8).coherence, atol=1e-4
    )
    assert "coherence of 0.5" in _cautions(pairs)


def test_a_bipolar_field_has_no_phase_while_its_partner_is_missing(tmp_path):
    lfp = np.random.default_rng(0).standard_normal((5000, 2))
    lfp[2500:, 1] = np.nan
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, units=[[1, 2, 3, 4]], unit_groups=["own"])
    assert compute(path, method="spike_field_locking", frequencies=[40], reference="bipolar")["n_phases"].item() == 2


def test_the_histogram_of_phases_is_the_planted_von_mises(alike):
    found = compute(alike[0], **LOCKING | {"method": "phase_histogram", "bins": 8})
    counts, edges = found["counts"][0, 0], np.linspace(0, 2 * np.pi, 801)[:-1] + np.pi / 800
    expected = (np.exp(-KAPPA * np.cos(edges)) / i0(KAPPA)).reshape(8, -1).mean(axis=1) / 8
    np.testing.assert_allclose(found.bins, np.radians(np.arange(22.5, 360, 45)))
    np.testing.assert_allclose(counts / counts.sum(), expected, atol=0.02)
    assert counts.sum() == found["n_phases"].item() == found["n_spikes"].item()


def test_a_unit_on_the_lead_takes_the_next_best_channel(tmp_path):
    path, _, _ = _session(tmp_path / "a.nwb", np.array([0.02, 0.04, 0.03, 0.05]))
    on_leads = LOCKING | {"channels": "leads", "own_lead": "next"}
    ndx_sync.analyze(path, {"analyses": {"leads": {"method": "lead_choice", "band": [30, 50]}, "a": on_leads}})
    leads = ndx_sync.read_result(path, "leads")
    assert (leads["channel"][leads["is_selected"]].item(), leads["channel"][leads["is_reserve"]].item()) == (
        "ch3",
        "ch1",
    )
    assert ndx_sync.read_result(path, "a")["electrodes"][0].tolist() == [1]

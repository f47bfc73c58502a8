import h5py
import numpy as np
import pytest

from ndx_sync import InputError
from ndx_sync_converters.sorters.waveforms import isolation_distance
from ndx_sync_simulator import cheetah
from tests.cheetah_folders import T0, VOLTS, record_times, trains

SECONDS = np.array([0.25, 1.0, 1.5])


def _ticks(seconds, zero=T0):
    return zero // 100 + np.rint(np.asarray(seconds) * 1e4).astype(np.int64)


@pytest.mark.parametrize("suffix", ["ntt", "nst", "nse"])
def test_cell_numbers_make_one_unit_each_and_cell_zero_stays_snippets(lab, suffix):
    times, cells = T0 + np.arange(9) * 500_000, np.arange(9) % 3
    waveforms = lab.spikes(f"TT1.{suffix}", times, cells, InputInverted=True)
    with lab.convert({"tetrodes": {"TT1": {"area": "CA1"}}}) as source:
        assert {u.name: u.times.tolist() for u in source.units} == {"TT1_1": [0.5, 2, 3.5], "TT1_2": [1, 2.5, 4]}
        assert (source.units[0].area, source.units[0].groups) == ("CA1", {"TT1"})
        waveform = source.waveform(source.units[1])
        np.testing.assert_allclose(waveform.volts, -VOLTS * waveforms[cells == 2].mean(axis=0), atol=1e-11)
        assert (waveform.rate, source.nwb.units.resolution) == (32000, 1 / 32000)
        snippets = source.nwb.acquisition["SpikeEventSeriesTT1"]
        np.testing.assert_array_equal(snippets.data[:], waveforms[cells == 0].transpose(0, 2, 1))
        assert (snippets.timestamps[:].tolist(), snippets.conversion) == ([0, 1.5, 3], -VOLTS)


def test_quality_metrics_recover_what_was_planted(lab):
    rng = np.random.default_rng(0)
    cells = np.arange(3000) % 3
    peaks = np.array([[100, 100, 100, 100], [2000, 300, 300, 300], [120, 100, 100, 100]])[cells]
    waveforms = rng.normal(0, 50, (3000, 32, 4)) + peaks[:, None] * (np.arange(32) == 7)[:, None]
    times = T0 + np.arange(3000) * 10_000
    times[4:304:30] = times[1:301:30] + 1500
    lab.spikes("TT1.ntt", times, cells, np.rint(waveforms))
    units = lab.build().units
    assert units["snr"].data == pytest.approx([40, 2.4], rel=0.1)
    assert units["refractory_violations"].data == pytest.approx([10 / 999, 0])
    assert units["firing_rate"].data == pytest.approx([1000 / 30] * 2, rel=0.01)
    # The second unit is a twin of the 1000 unsorted spikes, the farthest of which lies at chi-squared(8) = 26.
    assert units["isolation_distance"].data[1] == pytest.approx(26, rel=0.2)
    assert units["isolation_distance"].data[0] > 100


@pytest.mark.parametrize(
    ("name", "bits", "header", "scale", "zero"),
    [
        ("TT1_1.t", 32, True, 1, T0),
        ("TT1_1.t", 32, False, 1, T0),
        ("TT1_1.t", 64, True, 1, T0),
        ("TT1_1.t", 64, True, 1, 100 * 2**32 - 1_000_000),
        ("TT1_1.t", 64, True, 1, 1_600_000_000_000_000),
        ("TT1_01.T32", 32, True, 1, T0),
        ("TT1_1.t64", 64, True, 1, T0),
        ("TT1_1.raw64", 64, True, 100, T0),
        ("TT1_1.raw32", 32, True, 1, T0),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_mclust_width_and_unit_are_found_from_the_values(lab, name, bits, header, scale, zero, count):
    lab.ncs(times=record_times(8, start=zero))
    cheetah.write_mclust(lab.raw / name, _ticks(SECONDS[:count], zero) * scale, bits=bits, header=header)
    np.testing.assert_allclose(trains(lab.build())["TT1_1"], SECONDS[:count], atol=1e-9)


def test_like_numbered_clusters_stay_apart_and_doubtful_ones_are_kept_on_request(lab):
    lab.ncs()
    for name, seconds in {"TT1_1.t": [1.5, 0.5], "TT2_1.t": [0.7], "TT2_2._t": [0.9], "TT2_3.t": []}.items():
        cheetah.write_mclust(lab.raw / name, _ticks(seconds))
    assert {name: t.tolist() for name, t in trains(lab.build()).items()} == {"TT1_1": [0.5, 1.5], "TT2_1": [0.7]}
    assert "TT2_2._t: set apart" in lab.account
    assert "TT2_3: it has no spike" in lab.account
    assert lab.build({"units": {"keep_doubtful": True}}).units["sorting_label"].data == ["good", "good", "doubtful"]


def test_mclust_outranks_cell_numbers_and_takes_the_spike_files_delay_and_waveforms(lab):
    lab.events([(0, b"start")])
    delayed = {"DspDelayCompensation": "Disabled", "DspFilterDelay_\u00b5s": 1000}
    waveforms = lab.spikes("TT1.ntt", T0 + (SECONDS * 1e6).astype(int) + 30, 5, **delayed)
    cheetah.write_mclust(lab.raw / "TT1_1.t", _ticks(SECONDS[1:]))
    nwbfile = lab.build()
    np.testing.assert_allclose(trains(nwbfile)["TT1_1"], SECONDS[1:] - 0.001)
    np.testing.assert_allclose(nwbfile.units["waveform_mean"].data[0], waveforms[1:].mean(axis=0) * VOLTS, atol=1e-11)
    assert list(trains(lab.build({"units": {"source": "cell_numbers"}}))) == ["TT1_5"]


def test_spikes_of_another_session_and_a_wrong_label_count_are_refused(lab):
    lab.spikes("TT1.ntt", T0 + np.arange(4) * 1000)
    (lab.raw / "TT1.clu.1").write_text("3\n2\n3\n2\n")
    with pytest.raises(InputError, match="3 labels for the 4 spikes"):
        lab.build()
    cheetah.write_mclust(lab.raw / "TT1_1.t", _ticks([900, 901, 902]))
    with pytest.raises(InputError, match="outside the recording"):
        lab.build()


SAMPLES = np.array([3200, 12_800, 20_000, 30_000, 40_000, 45_000])
CLUSTERS = np.array([7, 1, 2, 7, 2, 7])
PAUSED = SAMPLES / 32000 + 5 * (SAMPLES >= 50 * 512)


@pytest.fixture
def wideband(lab):
    """Two tetrodes of one channel each, with a pause of 5 s. Cluster 7 has its spikes on CSC2."""
    records = record_times(100, 32000) + 5_000_000 * (np.arange(100) >= 50)
    for number in (1, 2):
        samples = np.random.default_rng(number).normal(0, 20, 51_200)
        samples[SAMPLES[CLUSTERS == 7]] -= 3000 * (number == 2)
        lab.ncs(f"CSC{number}.ncs", records, np.rint(samples), 32000)
    return {"tetrodes": {f"TT{n}": {"area": "CA1", "channels": [f"CSC{n}"]} for n in (1, 2)}}


def _write_phy(folder, samples=SAMPLES):
    folder.mkdir()
    np.save(folder / "spike_times.npy", samples[:, None].astype(np.uint64))
    np.save(folder / "spike_clusters.npy", CLUSTERS)
    np.save(folder / "spike_templates.npy", (CLUSTERS == 7).astype(int))
    np.save(folder / "templates.npy", np.eye(2)[:, None] * np.hanning(9)[:, None])
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n1\tnoise\n7\tgood\n")
    lines = ["dat_path = 'D:\\Users\\new\\x.dat'", "n_channels_dat = 2", "sample_rate = 32000.", "raise SystemExit"]
    (folder / "params.py").write_text("\n".join(lines))


def test_phy_is_mapped_through_the_records_and_only_noise_is_left_out(lab, wideband):
    _write_phy(lab.raw / "phy")
    nwbfile = lab.build(wideband)
    found = trains(nwbfile)
    assert dict(zip(found, nwbfile.units["sorting_label"].data, strict=True)) == {
        "TT1_2": "unlabelled",
        "TT2_7": "good",
    }
    np.testing.assert_allclose(found["TT2_7"], PAUSED[CLUSTERS == 7], atol=1e-9)
    mean = nwbfile.units["waveform_mean"].data[1, :, 0]
    assert (mean.argmin(), mean.min()) == (32, pytest.approx(-3000 * VOLTS, rel=0.05))


def test_a_binary_file_with_its_gaps_filled_is_told_by_its_size(lab, wideband):
    _write_phy(lab.raw / "phy", np.rint(PAUSED * 32000))
    with pytest.raises(InputError, match="samples"):
        lab.build(wideband)
    (lab.raw / "phy" / "x.dat").write_bytes(bytes(4 * (51_200 + 160_000)))
    np.testing.assert_allclose(trains(lab.build(wideband))["TT2_7"], PAUSED[CLUSTERS == 7], atol=1e-9)


def test_kwik_ids_repeat_across_groups(lab, wideband):
    with h5py.File(lab.raw / "day.kwik", "w") as file:
        for group in (0, 1):
            node = file.create_group(f"channel_groups/{group}")
            node["spikes/time_samples"], node["spikes/clusters/main"] = SAMPLES + group, CLUSTERS
            node.attrs["channel_order"] = [group]
            for cluster, code in {1: 0, 2: 1, 7: 2}.items():
                node.create_group(f"clusters/main/{cluster}").attrs["cluster_group"] = code
    (lab.raw / "day.prm").write_text("import os\nos.abort()\ntraces = dict(sample_rate=32000, n_channels=2)\n")
    nwbfile = lab.build(wideband)
    assert list(trains(nwbfile)) == ["TT1_2", "TT1_7", "TT2_2", "TT2_7"]
    assert nwbfile.units["sorting_label"].data == ["mua", "good"] * 2
    np.testing.assert_allclose(trains(nwbfile)["TT2_2"], PAUSED[CLUSTERS == 2] + 1 / 32000, atol=1e-9)


def test_the_klusters_layout(lab, wideband):
    np.savetxt(lab.raw / "day.res.1", SAMPLES, "%d")
    np.savetxt(lab.raw / "day.clu.1", np.r_[9, CLUSTERS], "%d")
    nwbfile = lab.build(wideband | {"units": {"sorted": {"path": "raw/day.res.1", "tetrode": "TT2"}}})
    np.testing.assert_allclose(trains(nwbfile)["TT2_7"], PAUSED[CLUSTERS == 7], atol=1e-9)


def test_any_spikeinterface_sorting(lab, wideband):
    from spikeinterface.core import NumpySorting

    sorting = NumpySorting.from_unit_dict({"a": SAMPLES}, 32000)
    sorting.set_property("group", ["TT2"])
    with lab.convert(wideband, sorting=sorting) as source:
        assert source.units[0].name == "TT2_a"
        np.testing.assert_allclose(source.units[0].times, PAUSED, atol=1e-9)


def test_isolation_distance_by_hand():
    # The cluster's variances are 2/3 and 8/3, so the others lie at 1.5 x^2 + 0.375 y^2.
    features = np.array([[1, 0], [-1, 0], [0, 2], [0, -2], [2, 0], [0, 8], [4, 4], [6, 0], [9, 9]], float)
    is_own = np.arange(9) < 4
    assert isolation_distance(features, is_own) == pytest.approx(54)
    assert np.isnan(isolation_distance(features[:6], is_own[:6]))

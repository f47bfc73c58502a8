"""Each sorter's files, with the planted units at their true times and tetrodes."""

import json

import h5py
import numpy as np
import pytest
import scipy.io

from ndx_sync import InputError
from ndx_sync_simulator import cheetah
from tests.cheetah_folders import T0, trains
from tests.wideband import CHANNELS, LENGTH, RATE, TETRODES, TRAINS, seconds_of, write_phy, write_t_file

NAMES = {0: "TT1_0", 1: "TT1_1", 2: "TT2_2"}
# Too few spikes for the signal to place a unit or to check it, so that the files alone must.
FEW = {unit: samples[::25] for unit, samples in TRAINS.items()}


def _assert_planted(lab, expected=TRAINS, within=1e-9, **units):
    nwbfile = lab.build(TETRODES | {"units": units})
    found = trains(nwbfile)
    assert list(found) == list(NAMES.values())
    for unit, name in NAMES.items():
        np.testing.assert_allclose(found[name], seconds_of(expected[unit]), rtol=0, atol=within)
    return nwbfile


@pytest.mark.parametrize("record", ["the signal", "rez.mat", "chanMap.mat"])
def test_kilosort_3_after_it_dropped_three_channels(planted, record):
    kept, used = np.array([1, 3, 4, 6, 7]), TRAINS if record == "the signal" else FEW
    places = np.column_stack([np.zeros(8), np.arange(8) * 20.0])
    folder = write_phy(
        planted.raw / "ks", used, [0, 1, 3], 5, dat_path="D:/x/temp_wh.dat", channel_positions=places[kept]
    )
    if record == "rez.mat":
        scipy.io.savemat(folder / record, {"rez": {"ops": {"chanMap": kept + 1.0, "NchanTOT": 8.0}}})
    if record == "chanMap.mat":
        scipy.io.savemat(
            folder / record, {"chanMap": np.arange(1, 9), "xcoords": places[:, 0], "ycoords": places[:, 1]}
        )
    _assert_planted(planted, used, sorted={"channels": CHANNELS})
    assert ("it has 5 channels, and 8 are listed" in planted.account) == (record == "the signal")


def test_whitened_and_sparse_templates(planted):
    templates = np.zeros((3, 9, 3), np.float32)
    templates[:, 4] = [-1, -0.6, 0]
    whitening = np.diag([1, 0.5, 1, 0.5, 1, 1, 0.5, 1])
    write_phy(
        planted.raw / "ks",
        FEW,
        templates=templates,
        template_ind=[[4, 1, -1], [5, 3, -1], [0, 6, -1]],
        whitening_mat=whitening,
    )
    _assert_planted(planted, FEW)


@pytest.mark.parametrize("ids", [lambda name: name, lambda name: str(int(name[3:]) + 16)], ids=["names", "inputs"])
def test_spikeinterfaces_order_of_channels(planted, ids):
    write_phy(planted.raw / "phy", FEW, [6, 4, 1], channel_map_si=np.array([ids(name) for name in CHANNELS[::-1]]))
    _assert_planted(planted, FEW)


def test_kilosort_4_in_a_subfolder_with_its_labels_and_spikes_beyond_the_ends(planted):
    filled = {unit: np.rint(seconds_of(samples) * RATE).astype(int) for unit, samples in TRAINS.items()}
    total = LENGTH + 3 * RATE
    filled[0] = np.r_[-7, filled[0], total + 30]
    folder = write_phy(planted.raw / "sorted/kilosort4", filled, dat_path=["D:/a/one.bin", "D:/a/two.bin"])
    for name in ("one.bin", "two.bin"):
        with (folder.parent / name).open("wb") as file:
            file.truncate(total * 8)
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n0\tmua\n1\tmua\n2\tgood\n")
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n0\tgood\n1\t\n")
    assert _assert_planted(planted).units["sorting_label"].data == ["good", "mua", "good"]
    assert "2 spikes beyond the recording's ends" in planted.account


def test_without_params_the_signal_gives_the_rate_and_the_tetrodes(planted):
    (write_phy(planted.raw / "ks") / "params.py").unlink()
    _assert_planted(planted)
    assert "it states no rate" in planted.account


@pytest.mark.parametrize("resampled", [True, False])
def test_another_rate_is_believed_unless_the_length_contradicts_it(planted, resampled):
    used = {unit: np.rint(samples * 1.5).astype(int) for unit, samples in TRAINS.items()} if resampled else TRAINS
    folder = write_phy(planted.raw / "ks", used, rate=30_000)
    if not resampled:
        with (folder / "data.bin").open("wb") as file:
            file.truncate(LENGTH * 16)
    _assert_planted(planted, within=0.51 / 30_000)
    assert ("resampled" in planted.account) == resampled


def test_a_sorted_part_is_observed_for_its_own_time(planted):
    early = {unit: samples[samples < 100_000] for unit, samples in TRAINS.items()}
    with (write_phy(planted.raw / "ks", early) / "data.bin").open("wb") as file:
        file.truncate(100_000 * 16)
    units = _assert_planted(planted, early).units
    assert units["firing_rate"].data[0] == pytest.approx(len(early[0]) / 5, rel=1e-3)
    assert "lasts 5.0 s, and the recording 20.5 s" in planted.account


@pytest.mark.parametrize("has_starts", [True, False])
def test_klusta_with_two_recordings_and_a_silent_group(planted, has_starts):
    with h5py.File(planted.raw / "day.kwik", "w") as file:
        file.create_group("application_data/spikedetekt").attrs.update(sample_rate=RATE, n_channels=8)
        for number in (0, 1):
            file.create_group(f"recordings/{number}").attrs["start_sample"] = number * LENGTH // 2 * has_starts
        for name, units in {"0": [0, 1], "1": [2], "2": []}.items():
            group = file.create_group(f"channel_groups/{name}")
            group.attrs["channel_order"] = np.arange(4) + 4 * int(name)
            if units:
                samples = np.concatenate([TRAINS[unit] for unit in units])
                group["spikes/recording"], group["spikes/time_samples"] = np.divmod(samples, LENGTH // 2)
                group["spikes/clusters/main"] = np.repeat(units, [len(TRAINS[unit]) for unit in units])
    _assert_planted(planted)


def test_klusters_under_its_other_name_with_its_parameters(planted):
    np.savetxt(planted.raw / "day.2.res", FEW[2], "%d")
    np.savetxt(planted.raw / "day.2.clu", [3] + [2] * len(FEW[2]), "%d")
    groups = "".join(f"<group><channels><channel>{first}</channel></channels></group>" for first in (0, 4))
    (planted.raw / "day.xml").write_text(
        f"<parameters><acquisitionSystem><nChannels>8</nChannels><samplingRate>{RATE}</samplingRate></acquisitionSystem>"
        f"<spikeDetection><channelGroups>{groups}</channelGroups></spikeDetection></parameters>"
    )
    np.testing.assert_allclose(trains(planted.build(TETRODES))["TT2_2"], seconds_of(FEW[2]))


def test_mountainsort(planted):
    firings = np.vstack(
        [np.column_stack([np.full(len(t), (2, 4, 7)[u]), t, np.full(len(t), u)]) for u, t in FEW.items()]
    )
    (planted.raw / "firings.mda").write_bytes(
        np.int32([-7, 8, 2, 3, len(firings)]).tobytes() + firings.astype("<f8").tobytes()
    )
    (planted.raw / "params.json").write_text(json.dumps({"samplerate": RATE}))
    assert set(_assert_planted(planted, FEW, sorted={"channels": CHANNELS}).units["sorter"].data) == {"MountainSort"}


@pytest.mark.parametrize("kind", ["folder", "npz"])
def test_a_saved_spikeinterface_sorting_of_two_segments(planted, kind):
    from spikeinterface.core import NpzSortingExtractor, NumpySorting

    halves = [{u: t[t // (LENGTH // 2) == half] % (LENGTH // 2) for u, t in TRAINS.items()} for half in (0, 1)]
    sorting = NumpySorting.from_unit_dict(halves, RATE)
    if kind == "folder":
        sorting.save(folder=planted.raw / "saved")
    else:
        NpzSortingExtractor.write_sorting(sorting, planted.raw / "firings.npz")
    _assert_planted(planted)


def test_one_cell_is_one_unit_whichever_sources_hold_it(planted):
    write_phy(planted.raw / "ks")
    write_phy(planted.raw / "old/ks", {unit: samples[::2] for unit, samples in TRAINS.items()})
    planted.spikes("Sc7.ntt", T0 + np.rint(seconds_of(TRAINS[2][5:]) * 1e6) + 480, 4)
    _assert_planted(planted)
    assert "Sc7_4 of Sc7.ntt: it has the spikes of TT2_2 of ks" in planted.account
    assert "its sorting by old/ks, for that by ks" in planted.account


def test_t_files_find_their_spike_file_under_any_name(lab):
    seconds = np.sort(np.random.default_rng(0).uniform(0, 60, 200)).round(4)
    lab.spikes(
        "TT1.ntt", T0 + np.rint(seconds * 1e6), np.arange(200) % 2, AlignmentPt=8, ReferenceChannel='"Source 01"'
    )
    write_t_file(lab.raw / "tfiles/TT1_SS_01.t", seconds[1::2])
    write_t_file(lab.raw / "tfiles/final_2.t", seconds[::2])
    nwbfile = lab.build({"units": {"sorted": {"path": "raw/tfiles"}}})
    assert list(trains(nwbfile)) == ["TT1_1", "TT1_2"]
    assert nwbfile.units.waveform_time_before_peak_in_ms == 7 / 32
    wires = nwbfile.units["electrodes"][1]
    assert (wires["channel_name"].tolist()[3], set(wires["reference"])) == ("TT1 wire 4", {"Source 01"})


def test_an_unknown_delay_and_coarse_times_are_said(lab):
    lab.ncs(DspDelayCompensation="Disabled")
    cheetah.write_mclust(lab.raw / "TT1_1.raw64", T0 // 10**6 + np.array([0, 1, 1]), bits=64)
    lab.build()
    assert "TT1: delay compensation was off" in lab.account
    assert "whole multiples of 1000 ms, which is too coarse" in lab.account


def test_an_old_attempt_in_a_subfolder_stops_nothing_unless_it_is_listed(planted):
    write_phy(planted.raw / "attempts/first", {0: np.array([5, 10 * LENGTH])})
    assert planted.build(TETRODES).units is None
    assert "attempts/first: this sorting is left out" in planted.account
    with pytest.raises(InputError, match="outside the recording"):
        planted.build(TETRODES | {"units": {"sorted": {"path": "raw/attempts"}}})

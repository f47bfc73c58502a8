import struct
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.io import savemat

import ndx_sync
from ndx_sync import InputError
from ndx_sync.measures import find_action_potentials
from ndx_sync_converters import WholeCellInterface, scan
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.readers import read_recording
from tests.cheetah_folders import METADATA

# File_axon_2 has four more than cross -10 mV: at 1 kHz their highest samples fall just short of it.
SPIKES = {
    "File_axon_2": 106 + 4,
    "File_axon_3": 43,
    "2019_07_24_0055_fsi": 948,
    "17o05027_ic_ramp": 15,
    "2020_07_29_0062": 0,
}


@pytest.fixture
def files(shared_data):
    return {path.stem: str(path) for path in (shared_data / "whole-cell").iterdir()}


def test_the_public_files_convert_with_their_spikes_and_validate(files, lab):
    import pyabf

    cells = [
        {"file": files[name], "phenotype": "PV"} | ({"channel": "VmRK"} if name == "File_axon_3" else {})
        for name in SPIKES
    ]
    cells += [
        {"file": files["B6_Ch3_IDRest_181"], "cell_id": "b", "stimulus_file": files["B6_Ch0_IDRest_181"]},
        {
            "file": files["X_IDthresh_ch1_369"],
            "cell_id": "x",
            "stimulus_file": files["X_IDthresh_ch0_369"],
            "junction_potential": 10,
        },
    ]
    with lab.convert(whole_cell=cells) as source:
        for name, count in SPIKES.items():
            series, abf = source.nwb.acquisition[f"vm_{name}"], pyabf.ABF(files[name])
            theirs = abf.data[int(name == "File_axon_3")]
            np.testing.assert_allclose(series.get_data_in_units() * 1e3, theirs, atol=1e-4)
            peaks = source.event(f"action_potentials_{name}") if count else np.empty(0)
            assert len(peaks) == count
            heights = theirs[np.rint(source.signal(series).index_of(peaks)).astype(int)]
            assert np.sum(heights >= -10) == count - 4 * (name == "File_axon_2")
        starts = source.signal(source.nwb.acquisition["vm_File_axon_3"]).recorded[:, 0]
        np.testing.assert_allclose(
            starts - source.nwb.acquisition["vm_File_axon_2"].starting_time, 27.84 + 90 * np.arange(5), atol=1e-4
        )
        igor = [source.nwb.acquisition[name] for name in ("vm_b", "vm_x")]
        assert [series.rate for series in igor] == [4000, 4000]
        assert [series.get_data_in_units()[0] for series in igor] == pytest.approx([-0.06909, -0.0811], abs=1e-4)
        assert source.nwb.stimulus["stimulus_b"].get_data_in_units()[5000] == pytest.approx(103.12e-12, rel=1e-4)
        assert "stimulus_2020_07_29_0062" in source.nwb.stimulus
    assert ndx_sync.validate(lab.output).ok
    ndx_sync.analyze(lab.output, "default")
    cells = ndx_sync.read_result(lab.output, "patched_cells").to_dataframe().set_index("source_name")
    assert cells.loc[list(SPIKES), "n_spikes"].tolist() == list(SPIKES.values())
    assert cells.loc["2019_07_24_0055_fsi", "peak_to_trough"] < cells.loc["17o05027_ic_ramp", "peak_to_trough"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("opto_aps_bad_units", "(?s)is in pA.*unit: mV"),
        ("171116sh_0011", "voltage-clamp"),
        ("B6_Ch0_IDRest_181", "is in pA"),
        ("File_axon_3", "(?s)'stim' in V, 'VmRK' in mV.*channel"),
    ],
)
def test_what_may_not_be_vm_is_asked_about(files, lab, name, message):
    with pytest.raises(InputError, match=message):
        lab.build(whole_cell=[{"file": files[name]}])


def test_a_unit_can_be_overridden_and_an_invalid_date_is_asked_for(files, lab):
    interface = WholeCellInterface([{"file": files["opto_aps_bad_units"], "unit": "mV"}])
    assert len(interface.create_nwbfile().events["action_potentials_opto_aps_bad_units"]) == 150
    with pytest.raises(InputError, match="session_start_time"):
        lab.convert(whole_cell=[{"file": files["invalidDate-abf1"], "unit": "mV"}])


def test_scan_lists_whole_cell_files_and_its_starter_loads(shared_data, lab):
    from ndx_sync_converters.session.session_file import load_session

    assert "stim (V), VmRK (mV); 20000 Hz" in str(scan(shared_data / "whole-cell", lab.folder / "s.yaml"))
    assert len(load_session(lab.folder / "s.yaml")[0].whole_cell) == 7


@pytest.mark.parametrize(("step", "x_unit", "rate"), [(0.25, b"ms", 4000), (0.25, b"", 4000), (1.0, b"", None)])
def test_igor_time_units(files, lab, step, x_unit, rate):
    from pathlib import Path

    wave = bytearray(Path(files["X_IDthresh_ch1_369"]).read_bytes())
    order = ">" if wave[0] == 0 else "<"
    wave[16 + 38 : 16 + 42] = x_unit.ljust(4, b"\0")
    wave[16 + 48 : 16 + 56] = struct.pack(f"{order}d", step)
    (lab.folder / "w.ibw").write_bytes(wave)
    if rate is None:
        with pytest.raises(InputError, match="`rate`"):
            lab.build(whole_cell=[{"file": "w.ibw"}])
    else:
        assert lab.build(whole_cell=[{"file": "w.ibw"}]).acquisition["vm_w"].rate == rate


def test_arrays_and_states_from_a_ttl_a_whisker_and_a_table(lab):
    times = np.arange(20_000) / 1000
    whisker = 30 + 10 * np.sin(2 * np.pi * 10 * times) * (((times > 4) & (times < 9)) | ((times > 12) & (times < 12.5)))
    savemat(lab.folder / "a.mat", {"vm": np.full((20_000, 1), -60.0), "angle": whisker, "ttl": 5.0 * (times >= 7)})
    np.save(lab.folder / "b.npy", np.full((3, 100), -0.06))
    (lab.folder / "bouts.csv").write_text("start_time,stop_time\n1,2\n")
    cells = [
        {"file": "a.mat", "channel": "vm", "rate": 1000, "unit": "mV", "start_time": 100},
        {"file": "b.npy", "rate": 1000, "unit": "V", "sweep_interval": 5, "start_time": 0},
    ]
    epochs = {
        "touch": {"channel": "ttl", "above": 2.5},
        "whisking": {"channel": "angle", "movement_above": 3, "without": "touch", "min_duration": 2},
        "quiet": {"channel": "angle", "movement_below": 1, "min_duration": 3},
        "listed": {"file": "bouts.csv"},
    }
    nwbfile = lab.build(whole_cell=cells, epochs=epochs, metadata=METADATA)
    expected = {
        "touch": [[107, 120]],
        "whisking": [[104, 107]],
        "quiet": [[100, 104], [112.5, 120]],
        "listed": [[1, 2]],
    }
    for name, spans in expected.items():
        np.testing.assert_allclose(
            nwbfile.intervals[name].to_dataframe()[["start_time", "stop_time"]], spans, atol=0.11
        )
    np.testing.assert_allclose(lab.times(nwbfile.acquisition["vm_b"])[::100], [0, 5, 10])
    assert len(nwbfile.intracellular_recordings) == 4


@pytest.mark.parametrize("rate", [1000, 20_000])
def test_attenuated_bursts_on_a_drifting_baseline_are_found(rate):
    times = np.arange(10 * rate) / rate
    peaks = (np.arange(1, 9)[:, None] + [0, 0.006, 0.012]).ravel()
    heights = np.tile([0.07, 0.05, 0.035], 8)
    volts = -0.06 + 0.0035 * times + np.random.default_rng(0).normal(0, 3e-4, len(times))
    volts += sum(h * np.exp(-(((times - t) / 0.0006) ** 2)) for t, h in zip(peaks, heights, strict=True))
    np.testing.assert_allclose(find_action_potentials(volts, rate) / rate, peaks, atol=1.1e-4)


def test_an_abf_is_read_without_a_handle_for_each_sweep(files, lab):
    before = psutil.Process().num_fds()
    recording = read_recording(Path(files["2019_07_24_0055_fsi"]), WholeCellEntry(file="a.abf"), Account())
    firsts = [recording.traces[0].read(sweep, 0, 1) for sweep in range(len(recording.lengths))]
    assert len(firsts) > 10
    assert psutil.Process().num_fds() <= before

"""What NeuroConv and SpikeInterface ask of an interface, a recording and a sorting."""

from datetime import UTC, datetime

import numpy as np
import pynwb
import pytest

from ndx_sync import InputError
from ndx_sync.store.reading.source import open_source
from ndx_sync_converters import NeuralynxInterface, WholeCellInterface
from tests.cheetah_folders import T0, record_times, trains
from tests.wideband import CHANNELS, LENGTH, RATE, TETRODES, TRAINS, UNITS, seconds_of, write_t_file, write_wideband


def _file():
    return pynwb.NWBFile("Simulated", "a", datetime(2020, 1, 31, tzinfo=UTC))


@pytest.fixture
def interface(lab):
    lab.ncs(times=record_times(40))
    lab.spikes("TT1.ntt", T0 + np.arange(500) * 20_000, np.arange(500) % 2)
    task = {"trials": {"start": "cue", "window": [0, 1]}, "epochs": {"e": {"event": "cue", "window": [0, 2]}}}
    return NeuralynxInterface(lab.raw, events=lab.pulses(cue=[5.0]), **task)


def _cells(lab, **keys):
    np.save(lab.folder / "cell.npy", np.full(20_000, -65.0))
    return WholeCellInterface([{"file": lab.folder / "cell.npy", "rate": 1000, "unit": "mV", **keys}])


def test_a_stub_is_short_and_leaves_the_interface_whole(interface, lab):
    lengths = []
    for stub_test in (True, False):
        interface.add_to_nwbfile(nwbfile := _file(), stub_test=stub_test)
        _cells(lab, start_time=0).add_to_nwbfile(nwbfile, stub_test=stub_test)
        series = [nwbfile.processing["ecephys"]["LFP"]["ElectricalSeriesLFP"], *nwbfile.acquisition.values()]
        lengths.append([len(trains(nwbfile)["TT1_1"]), *(own.data.maxshape[0] for own in series)])
    assert lengths == [[100, 4096, 100, 4096], [250, 20_480, 250, 20_000]]


@pytest.mark.parametrize("way", ["start", "timestamps", "interpolation"])
def test_an_alignment_moves_everything(interface, lab, way):
    slope = 1 if way == "start" else 1.001
    interface.set_aligned_starting_time(1.0)
    if way == "start":
        interface.set_aligned_starting_time(2.0)
    elif way == "timestamps":
        interface.set_aligned_timestamps(3 + slope * interface.get_original_timestamps())
    else:
        interface.align_by_interpolation(np.array([1.0, 21]), 3 + slope * np.array([0, 20]))
    np.testing.assert_allclose(interface.get_timestamps()[[0, 10_000]], [3, 3 + slope * 5])
    interface.add_to_nwbfile(nwbfile := _file())
    with pynwb.NWBHDF5IO(lab.folder / "a.nwb", "w") as io:
        io.write(nwbfile)
    with open_source(lab.folder / "a.nwb") as source:
        found = [
            source.fields().series[0].time_of(10_000),
            source.event("cue")[0],
            source.event("raw_events")[1],
            source.trials["start_time"][0],
            source.epoch("e").spans[0, 0],
            source.units[0].times[125] - 0.02 * slope,
            source.nwb.acquisition["SpikeEventSeriesTT1"].timestamps[125],
        ]
    np.testing.assert_allclose(found, 3 + slope * 5, atol=1e-6)


def test_two_interfaces_share_one_clock_or_are_refused(interface, lab):
    interface.add_to_nwbfile(nwbfile := _file())
    with pytest.raises(InputError, match="each count time from their own start"):
        (cells := _cells(lab)).add_to_nwbfile(nwbfile)
    cells.set_aligned_starting_time(4.0)
    cells.add_to_nwbfile(nwbfile)
    assert nwbfile.acquisition["vm_cell"].starting_time == 4


def test_the_sorting_fits_its_recording_which_clones(lab):
    import spikeinterface.core as si

    write_wideband(lab, inverted=True)
    write_t_file(lab.raw / "TT2_1.t", seconds_of(TRAINS[2]))
    interface = NeuralynxInterface(lab.raw, options=TETRODES)
    (recording,), sorting = interface.get_recordings(true_polarity=True), interface.get_sorting()
    late = sorting.get_unit_spike_train("TT2_1", segment_index=1, return_times=True)
    np.testing.assert_allclose(late, seconds_of(TRAINS[2][TRAINS[2] > LENGTH // 2]), atol=1.01 / RATE)
    clone = recording.clone()
    assert clone.get_channel_groups().tolist() == ["TT1"] * 4 + ["TT2"] * 4
    analyzer = si.create_sorting_analyzer(sorting, clone, sparse=False, return_in_uV=False)
    analyzer.compute(["random_spikes", "templates"], progress_bar=False)
    (template,) = analyzer.get_extension("templates").get_data()
    sample, wire = np.unravel_index((template - template[:5].mean(axis=0)).argmin(), template.shape)
    assert (abs(sample - 20) <= 1, wire) == (True, UNITS[2][0])


def test_a_folder_sorted_by_spikeinterface_converts_with_the_planted_spikes(lab):
    from spikeinterface.core import concatenate_recordings
    from spikeinterface.sorters import run_sorter

    write_wideband(lab, inverted=True)
    recording = concatenate_recordings(NeuralynxInterface(lab.raw, options=TETRODES).get_recordings(true_polarity=True))
    keys = {"clusterer": "kmeans", "clusterer_kwargs": {"n_clusters": 4, "random_state": 0, "n_init": 5}, "seed": 0}
    run_sorter("simple", recording, lab.raw / "sorted", job_kwargs={"n_jobs": 1, "progress_bar": False}, **keys)
    with lab.convert(TETRODES) as source:
        for unit, area in ((0, "CA1"), (2, "PFC")):
            found = np.concatenate([own.times for own in source.units if own.area == area])
            errors = np.abs(seconds_of(TRAINS[unit])[:, None] - found).min(axis=1)
            assert np.mean(errors <= 1.01 / RATE) > 0.95
        assert {CHANNELS[site] for own in source.units if own.area == "PFC" for site in own.sites} == set(CHANNELS[4:])
    assert "their spikes show in the wideband signal" in lab.account

import h5py
import numpy as np
import pytest
from hdmf.backends.hdf5 import H5DataIO

from ndx_sync import InputError, NdxSyncWarning
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.reading.survey import ChannelSurvey
from ndx_sync.store.reading.tiles import TileCache, Tiles
from ndx_sync.store.reading.timebase import exact_timebase
from tests.nwb_files import write_plain_nwb

COUNTS = np.random.default_rng(0).integers(-32768, 32767, (50_001, 5), dtype=np.int16)


def _samples(runs):
    return [(run.first, run.stop) for run in runs]


def test_values_and_digest_do_not_depend_on_the_storage(tmp_path):
    layouts = [
        {},
        {"chunks": (10_000, 2), "compression": "gzip", "shuffle": True},
        {"chunks": (20_000, 5), "compression": "gzip"},
        {"chunks": (100, 1), "compression": "gzip", "shuffle": True},
        {"chunks": (9_000, 3), "compression": "gzip", "fletcher32": True},
    ]
    digests = set()
    for index, layout in enumerate(layouts):
        path = write_plain_nwb(tmp_path / f"{index}.nwb", lfp=H5DataIO(COUNTS, **layout), conversion=-2e-6)
        with open_source(path, jobs=2) as source:
            (series,) = source.fields().series
            volts = series.read(9_999, 50_001, [series.channels[4], series.channels[1]], np.float64)
            np.testing.assert_array_equal(volts, -2e-6 * COUNTS[9_999:, [4, 1]].T)
            digests.add(source.fields().digest())
    assert len(digests) == 1
    with h5py.File(path, "r+") as file:
        file["processing/ecephys/LFP/lfp0/data"][50_000, 4] ^= 1
    with open_source(path) as source:
        assert source.fields().digest() not in digests


@pytest.mark.parametrize("dtype", [">i2", "<f4", ">f8", "u1", "<i4"])
def test_chunks_of_any_type_and_unwritten_ones_read_as_hdf5_reads_them(tmp_path, dtype):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset(
            "a", (70_000,), dtype, chunks=(40_000,), compression="gzip", shuffle=True, fillvalue=7
        )
        data[:40_000] = COUNTS[:40_000, 0].astype(dtype)
        tiles = Tiles(data, TileCache())
        np.testing.assert_array_equal(np.hstack([tiles.get(0, 0), tiles.get(1, 0)])[0], data[:])


def test_channel_conversion_and_offset_are_applied(tmp_path):
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=np.full((10, 2), 100, np.int16), conversion=1e-3)
    with h5py.File(path, "r+") as file:
        series = file["processing/ecephys/LFP/lfp0"]
        series.create_dataset("channel_conversion", data=[1.0, -2.0]).attrs["axis"] = 1
        series["data"].attrs["offset"] = 0.5
    with open_source(path) as source:
        assert source.fields().series[0].read(0, 1)[:, 0] == pytest.approx([0.6, 0.3])


def test_runs_stop_at_gaps_nans_clipping_and_invalid_times(tmp_path):
    lfp = np.random.default_rng(1).standard_normal((4000, 2))
    lfp[500:503, 0] = np.nan
    lfp[1000:1010, 0] = 9.0  # 10 ms at the limit
    lfp[1500:1509, 0] = -9.0  # 9 ms
    times = 100 + np.arange(4000) / 1000 + 0.001 * (np.arange(4000) >= 2000)
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, timestamps=times, invalid_times=[(103.001, 103.101)])
    with open_source(path) as source:
        (series,) = source.fields().series
        assert series.rate == 1000
        first, second = ([channel] for channel in series.channels)
        assert _samples(series.runs(None, first)) == [(0, 500), (503, 1000), (1010, 2000), (2000, 3000), (3100, 4000)]
        runs = series.runs(Epoch.of("e", [(99, 100.25), (100.25, 102.5)]), second)
        assert _samples(runs) == [(0, 250), (250, 2000), (2000, 2499)]
        assert [run.interval for run in runs] == [0, 1, 1]


@pytest.mark.parametrize(
    ("level", "clipped"), [(32767, True), (-32768, True), (-32767, True), (2047, True), (-2048, True), (1500, False)]
)
def test_counts_are_clipped_only_at_a_converters_limit_even_across_blocks(level, clipped):
    counts = np.zeros(100, np.int16)
    counts[45:55] = level
    survey = ChannelSurvey()
    survey.add(counts[:50])
    survey.add(counts[50:])
    assert survey.unusable(1000).tolist() == ([[45, 55]] if clipped else [])


def test_a_drifting_clock_with_a_small_step_keeps_its_times():
    index = np.arange(1_200_000)
    times = 5000 + index / 2000 + 0.004 * np.sin(index / 2e5) + 0.0002 * (index > 700_001)
    clock = exact_timebase(times)
    assert clock.stretches.tolist() == [[0, len(index)]]
    assert np.abs(clock.time_of(index) - times).max() < 0.01 / 2000
    assert np.abs(clock.index_of(times) - index).max() < 0.01


def test_all_series_are_used_unless_they_hold_one_channel_twice(tmp_path):
    def with_second(name, **second):
        more = [{"lfp": np.ones((100, 1)), "rate": 500, **second}]
        return write_plain_nwb(tmp_path / name, lfp=np.ones((1000, 2)), more_series=more)

    with open_source(with_second("beside.nwb", columns=[2])) as source:
        assert [channel.name for channel in source.fields().channels] == ["ch0", "ch1", "ch2"]
    with open_source(with_second("after.nwb", columns=[0], start=1.0)) as source:
        assert (len(source.fields().series), len(source.fields().channels)) == (2, 2)
    with open_source(with_second("twice.nwb", columns=[0])) as source:
        with pytest.raises(InputError, match="both hold ch0"):
            source.fields()
        assert source.fields("lfp1").series[0].rate == 500


def test_units_are_sorted_and_know_their_tetrode(tmp_path):
    path = write_plain_nwb(tmp_path / "a.nwb", areas=["CA1", "S1"], units=[[3.0, 1.0], []], unit_groups=["g1", "g0"])
    with open_source(path) as source:
        first, empty = source.units
    assert (first.times.tolist(), first.groups, first.area) == ([1, 3], {"g1"}, "S1")
    assert (len(empty.times), empty.area) == (0, "CA1")


def test_overlapping_intervals_count_no_time_twice_and_share_their_trial():
    with pytest.warns(NdxSyncWarning, match="2 intervals of 'e' overlap"):
        epoch = Epoch.of("e", [(8, 9), (0, 4), (3, 6), (1, 2), (10, 11)], trial=[7, -1, 7, 2, -1])
    assert epoch.spans.tolist() == [[0, 4], [4, 6], [8, 9], [10, 11]]
    assert epoch.group[1] == epoch.group[2]
    assert len(set(epoch.group)) == 3
    assert epoch.interval_of([-1, 0, 4, 6, 10.5]).tolist() == [-1, 0, 1, -1, 3]


def test_excluded_trials_are_not_analysed(tmp_path):
    columns = {"is_excluded": [False, True, False], "go_time": [0.5, np.nan, 4.5]}
    path = write_plain_nwb(tmp_path / "a.nwb", trials=[(0, 1), (2, 3), (4, 5)], trial_columns=columns)
    with open_source(path) as source:
        assert source.epoch("trials").trial.tolist() == [0, 2]
        assert source.event("go_time").tolist() == [0.5, 4.5]

from datetime import datetime

import numpy as np
import pytest

from ndx_sync import InputError
from ndx_sync_converters import NeuralynxInterface
from ndx_sync_simulator import cheetah
from tests.cheetah_folders import T0, VOLTS, record_times


def _true_times(records, rate, valid=512):
    counts = np.broadcast_to(valid, len(records))
    return np.concatenate([(t - T0) / 1e6 + np.arange(n) / rate for t, n in zip(records, counts, strict=True)])


def test_short_losses_leave_every_sample_its_time_and_are_listed(lab):
    losses = np.zeros(90)
    losses[10::10] = np.linspace(1000, 10_000, 8)
    records = record_times(90) + np.cumsum(losses).astype(int)
    samples = lab.ncs(times=records)
    with lab.convert() as source:
        (series,) = source.nwb.processing["ecephys"]["LFP"].electrical_series.values()
        np.testing.assert_array_equal(series.data[:, 0], samples)
        np.testing.assert_allclose(series.timestamps[:], _true_times(records, 2000), atol=2e-6, rtol=0)
        record = source.nwb.lab_meta_data["conversion"]
        gaps = record["gaps"].to_dataframe()
        np.testing.assert_allclose(gaps["stop_time"] - gaps["start_time"], losses[10::10] / 1e6, atol=2e-6)
        assert record.clock_origin_microseconds == T0
        assert (series.data.compression, series.data.dtype) == ("gzip", np.int16)
        assert len(source.fields().series[0].runs()) == 9
    assert b"Simulated\\" not in lab.output.read_bytes()
    assert str(lab.folder).encode() not in lab.output.read_bytes()


@pytest.mark.parametrize("rate", [2000, 32000])
def test_jitter_makes_no_gap(lab, rate):
    lab.ncs(times=record_times(400, rate) + np.random.default_rng(0).integers(-40, 41, 400), rate=rate)
    nwbfile = lab.build()
    series = (
        nwbfile.acquisition.get("ElectricalSeriesRaw") or nwbfile.processing["ecephys"]["LFP"]["ElectricalSeriesLFP"]
    )
    assert series.rate == pytest.approx(rate, rel=3e-6)


@pytest.mark.parametrize("wander", [0, 2000])
def test_every_sample_lies_within_half_a_period_of_its_record_for_an_hour(lab, wander):
    records = record_times(14_063, 2000.02) + (wander * np.sin(np.arange(14_063) / 3000) ** 2).astype(int)
    lab.ncs(times=records, samples=np.zeros(512 * len(records), np.int16))
    ((series, _, times),) = lab.series()
    assert np.abs(times - _true_times(records, 2000.02)).max() < 0.5 / 2000
    assert (series.rate is None) == bool(wander)


def test_a_loss_of_two_samples_at_32_khz_is_kept(lab):
    records = record_times(200, 32000) + 62 * (np.arange(200) >= 70)
    lab.ncs(times=records, rate=32000)
    times = lab.times(lab.build().acquisition["ElectricalSeriesRaw"])
    assert np.abs(times - _true_times(records, 32000)).max() < 0.5 / 32000


@pytest.mark.parametrize("closed_up", [True, False])
def test_a_short_record_gives_exactly_its_valid_samples(lab, closed_up):
    valid = np.where(np.arange(8) == 3, 500, 512)
    records = record_times(8) - 6000 * closed_up * (np.arange(8) > 3)
    samples = lab.ncs(times=records, valid=valid)
    ((series, counts, times),) = lab.series()
    np.testing.assert_array_equal(counts[:, 0], np.delete(samples, np.arange(3 * 512 + 500, 4 * 512)))
    np.testing.assert_allclose(times, _true_times(records, 2000, valid), atol=1e-9)
    assert (series.rate == 2000) == closed_up


def test_each_channel_keeps_its_own_times_and_can_be_excluded(lab):
    gapped = record_times(8) + 50_000 * (np.arange(8) > 3)
    planned = [("CSC1", record_times(8), 2000), ("CSC2", gapped, 2000), ("CSC3", record_times(4, 1000), 1000)]
    samples = [lab.ncs(f"{name}.ncs", records, rate=rate) for name, records, rate in planned]
    for (series, counts, times), (name, records, rate), own in zip(lab.series(), planned, samples, strict=True):
        assert series.electrodes[:]["channel_name"].tolist() == [name]
        np.testing.assert_array_equal(counts[:, 0], own)
        np.testing.assert_allclose(times, _true_times(records, rate), atol=1e-9)
    assert len(lab.series({"exclude": ["csc2", "CSC3.*"]})) == 1


def test_restarted_files_join_in_time_order_and_a_new_gain_starts_a_new_series(lab):
    late, early = lab.ncs("CSC1.ncs", record_times(5, start=T0 + 9_000_000)), lab.ncs("CSC1_0001.Ncs", record_times(4))
    lab.ncs("CSC1_0002.ncs", record_times(3, start=T0 + 20_000_000), ADBitVolts=2e-7)
    (first, counts, times), (second, _, later) = lab.series()
    np.testing.assert_array_equal(counts[:, 0], np.r_[early, late])
    assert (times[2048], later[0], first.conversion, second.conversion) == (9, 20, VOLTS, 2e-7)
    assert first.electrodes.data == second.electrodes.data


def test_a_copy_of_a_file_is_refused(lab):
    lab.ncs("CSC1.ncs")
    lab.ncs("CSC1 - Copy.ncs", AcqEntName="CSC1")
    with pytest.raises(InputError, match=r"(?s)overlap in time.*exclude"):
        lab.build()


def test_records_out_of_order_or_with_a_stray_time_are_put_right(lab):
    order = [0, 1, 2, 5, 3, 4, 6, 7, 8, 9, 10, 11]
    records = record_times(12)[order]
    records[9] += 70_000_000
    samples = lab.ncs(times=records).reshape(-1, 512)
    ((series, counts, _),) = lab.series()
    np.testing.assert_array_equal(counts[:, 0], samples[np.argsort(order)].ravel())
    assert series.rate == 2000
    assert "stray time" in lab.account


def test_cut_and_empty_files_are_named_and_whole_records_kept(lab):
    samples = lab.ncs()
    path = lab.raw / "CSC1.ncs"
    path.write_bytes(path.read_bytes()[:-100])
    cheetah.write_header(lab.raw / "CSC2.ncs", {})
    (lab.raw / "._CSC1.ncs").write_bytes(bytes(40_000))
    np.testing.assert_array_equal(lab.series()[0][1][:, 0], samples[:-512])
    assert "CSC1.ncs: it stops inside a record" in lab.account
    assert "CSC2.ncs: it holds no whole record" in lab.account


@pytest.mark.parametrize(
    ("opening", "expected"),
    [
        ("## Time Opened: (m/d/y): 10/4/2003  At Time: 10:3:0.578", datetime(2003, 10, 4, 10, 3, 0, 578_000)),
        ("## Time Opened (m/d/y): 1/2/2001  At Time: 3:4:5.6", datetime(2001, 1, 2, 3, 4, 5, 6000)),
        ("## Time Opened (m/d/y): 11/29/2013  (h:m:s.ms) 17:5:16.793", datetime(2013, 11, 29, 17, 5, 16, 793_000)),
        (
            "-TimeCreated 2019/07/12 13:21:32\n-TimeClosed File was not closed properly",
            datetime(2019, 7, 12, 13, 21, 32),
        ),
        ("## Date Opened: (mm/dd/yyy): 12/14/2015 At Time: 15:58:32", datetime(2015, 12, 14, 15, 58, 32)),
    ],
)
def test_every_spelling_of_the_date(lab, opening, expected):
    lab.ncs(opening=opening, AcqEntName=None, CheetahRev="5.4.0 Development")
    lab.build()
    assert (lab.sources.began, lab.sources.folder.channel_names) == (expected, ["CSC1"])


def test_a_missing_date_or_scale_is_asked_for_by_its_key(lab):
    lab.ncs(opening="", ADBitVolts=None)
    with pytest.raises(InputError, match=r"metadata\.NWBFile\.session_start_time"):
        lab.convert()
    with pytest.raises(InputError, match=r"neuralynx\.volts_per_count"):
        lab.build()
    assert lab.series({"volts_per_count": 3e-8})[0][0].conversion == 3e-8
    assert not lab.output.exists()


def test_a_scale_printed_with_few_digits_is_refined_by_the_range(lab):
    lab.ncs(ADBitVolts="0.00000003", InputRange=1000)
    assert lab.series()[0][0].conversion == pytest.approx(1000e-6 / 32767, rel=1e-12)


def test_inversion_is_in_the_scale_so_that_the_lowest_count_keeps_its_sign(lab):
    for name, inverted in (("CSC1", True), ("CSC2", False), ("CSC3", None)):
        lab.ncs(f"{name}.ncs", samples=np.r_[-32768, np.ones(4095)], InputInverted=inverted)
    with lab.convert() as source:
        volts = source.fields().series[0].read(0, 1, dtype=float)[:, 0]
    np.testing.assert_allclose(volts, np.array([1, -1, -1]) * 32768 * VOLTS)
    assert "CSC3: the header does not say whether the input was inverted" in lab.account
    series = lab.series({"input_inverted": {"CSC3": True}})[0][0]
    assert series.conversion * series.channel_conversion[2] == -VOLTS


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_an_uncompensated_delay_is_subtracted_once(lab, encoding):
    delay = {"DspFilterDelay_\u00b5s": 1984, "encoding": encoding}
    lab.ncs("CSC1.ncs", DspDelayCompensation="Disabled", **delay)
    lab.ncs("CSC2.ncs", DspDelayCompensation="Enabled", **delay)
    assert [times[0] for _, _, times in lab.series()] == [0, 0.001984]
    assert "1984 microseconds are subtracted" in lab.account


@pytest.mark.parametrize("zero", [T0, 1_600_000_000_000_000])
def test_all_sources_share_one_clock(lab, zero):
    lab.ncs(times=record_times(40, start=zero + 2_000_000))
    lab.events([((zero - T0) / 1e6 + 1, b"hello")])
    cheetah.write_header(lab.raw / "VT1.nvt", {}, opening="## Time Opened: (m/d/y): 10/4/2003  At Time: 10:3:0.578")
    frames = np.arange(50)
    cheetah.append_video(
        lab.raw / "VT1.nvt",
        zero + 3_000_000 + frames * 40_000,
        (frames + 1) * 4 * (frames != 20),
        30 * (frames != 20),
        90,
    )
    cheetah.write_mclust(lab.raw / "TT1_1.t", [zero // 100 + 40_000, zero // 100 + 50_000], bits=64)
    with lab.convert({"meters_per_pixel": 0.005}) as source:
        behavior = source.nwb.processing["behavior"]
        position = behavior["Position"]["position"]
        firsts = [source.fields().series[0].time_of(0), position.get_timestamps()[0], source.units[0].times[0]]
        assert (source.event("raw_events")[0], *firsts) == (0, 1, 2, 3)
        assert np.isnan(position.data[20]).all()
        np.testing.assert_allclose(position.get_data_in_units()[0], [0.02, 0.15])
        assert np.nanmedian(source.speed.values) == pytest.approx(4 * 25 * 0.005)
        assert behavior["CompassDirection"]["head_direction"].data[0] == 90


def test_the_lfp_of_a_wideband_signal_shifts_no_phase_aliases_nothing_and_stops_at_gaps(lab):
    records = record_times(250, 32000) + 12_345 * (np.arange(250) >= 125)
    times = _true_times(records, 32000)

    def slow(t):
        return sum(3000 * np.cos(2 * np.pi * f * t + 1) for f in (8, 60, 250)) + 9000 * (t > 2.005)

    samples = np.rint(slow(times) + 5000 * np.cos(2 * np.pi * 1940 * times))
    samples[20_000:21_000] = 32767
    for name in ("CSC1", "CSC2"):
        lab.ncs(f"{name}.ncs", records, samples, 32000)
    with lab.convert({"wideband": {"second_file": True}}) as source:
        (lfp,) = source.fields().series
        at = lfp.time_of(np.arange(lfp.signal.n_samples))
        error = np.abs(lfp.read(0, len(at))[1] / VOLTS - slow(at))
        assert lfp.rate == 2000
        assert not source.nwb.acquisition
        assert len(lfp.runs()) == 3, "the gap and the clipped stretch"
    away = np.abs(at[:, None] - [0, 0.625, 0.657, 2.0, 2.012, 4.012]).min(axis=1) > 0.02
    assert error[away].max() < 3
    # A filter across the gap would smear the step of 9000 counts over both sides.
    assert error[np.abs(at - 2.006) < 0.02].max() < 2500
    from ndx_sync.store.reading.source import open_source

    with open_source(lab.folder / "out_wideband.nwb") as source:
        np.testing.assert_array_equal(source.nwb.acquisition["ElectricalSeriesRaw"].data[:, 1], samples)


def test_we_agree_with_neo_sample_for_sample(lab):
    from neo.rawio import NeuralynxRawIO

    records = record_times(20) + 3_000_000 * (np.arange(20) >= 9)
    for number in (1, 2):
        lab.ncs(
            f"CSC{number}.ncs",
            records,
            np.arange(20 * 512) * number,
            InputInverted=True,
            ADChannel=number,
            InputRange=1000,
            ADBitVolts=3.05185e-08,
            FileType="CSC",
        )
    neo = NeuralynxRawIO(str(lab.raw), gap_tolerance_ms=1)
    neo.parse_header()
    (ours,) = NeuralynxInterface(lab.raw).get_recordings()
    assert ours.get_num_segments() == neo.segment_count(0) == 2
    for segment in range(2):
        theirs = neo.get_analogsignal_chunk(0, segment, stream_index=0)
        np.testing.assert_array_equal(ours.get_traces(segment_index=segment), theirs)
        in_microvolts = neo.rescale_signal_raw_to_float(theirs, stream_index=0)
        np.testing.assert_allclose(ours.get_traces(segment_index=segment, return_in_uV=True), in_microvolts, rtol=1e-6)
        assert ours.get_times(segment)[0] == pytest.approx(neo.get_signal_t_start(0, segment, 0), abs=1e-6)

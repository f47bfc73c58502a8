"""Several folders, a restarted clock, channels that are not fields, and files that are not used."""

import numpy as np
import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync_converters import convert, scan
from tests.cheetah_folders import T0, Lab, record_times, trains
from tests.wideband import write_t_file

PARTS = ("presleep", "task")


@pytest.fixture
def parts(lab):
    """Two folders 10 s apart, each with its own TT1_1."""
    for number, name in enumerate(PARTS):
        (lab.raw / name).mkdir()
        lab.ncs(f"{name}/CSC1.ncs", record_times(8, start=T0 + number * 10_000_000))
        write_t_file(lab.raw / name / "TT1_1.t", np.array([0.5, 1.5]) + 10 * number)
    write_t_file(lab.raw / "task/TT2_1.t", [10.2, 10.4, 10.6, 10.8])
    return {"folder": [f"raw/{name}" for name in PARTS]}


def test_like_numbers_in_several_folders_are_one_cell_only_if_that_is_said(lab, parts):
    with pytest.raises(InputError, match="same_cells"):
        lab.build(parts)
    assert list(trains(lab.build(parts | {"units": {"same_cells": False}}))) == [
        "TT1_1-presleep",
        "TT1_1-task",
        "TT2_1",
    ]
    with lab.convert(parts | {"units": {"same_cells": True}}) as source:
        assert source.units[0].times.tolist() == [0.5, 1.5, 10.5, 11.5]
        np.testing.assert_allclose(source.units[1].observed, [[10, 12.048]])
        assert source.unit_column("firing_rate")[1] == pytest.approx(4 / 2.048)
    assert ndx_sync.verify(lab.output, raw=lab.raw).conversion == []


def test_scan_proposes_the_folders_and_marks_its_choices(lab, parts):
    scan(lab.raw, starter := lab.folder / "s.yaml")
    assert starter.read_text().count("# CHOSEN") == 2
    assert "3 with 8 spikes" in str(convert(starter, lab.folder / "s.nwb"))


def test_scan_leaves_out_the_unsorted_original_and_a_file_that_it_cannot_use(lab):
    times = T0 + np.arange(40) * 40_000
    lab.spikes("TT1_a.ntt", times, np.arange(40) % 2)
    lab.spikes("TT1_b.ntt", times)
    (lab.raw / "TT9.clu.1").write_text("2\n2\n")
    assert "chosen" in str(scan(lab.raw, starter := lab.folder / "s.yaml"))
    assert 'exclude: ["TT1_b.ntt", "TT9.clu.1"]' in starter.read_text()
    assert "units: 1 with 20 spikes" in str(convert(starter, lab.folder / "s.nwb"))


def test_scan_writes_its_starter_when_no_choice_helps(lab):
    (lab.raw / "CSC1.ncs").write_bytes(bytes(20_000))
    assert "needs a key" in str(scan(lab.raw, starter := lab.folder / "s.yaml"))
    assert "NEEDS A KEY: CSC1.ncs" in starter.read_text()


@pytest.mark.parametrize("second_start", [60_000_000, T0 + 500_000], ids=["earlier", "overlapping"])
def test_a_restarted_clock_is_continued_by_the_headers_dates(lab, second_start):
    morning, noon = ({"opening": f"-TimeCreated 2020/01/31 {hour}:00:00"} for hour in (10, 12))
    first = lab.ncs("CSC1.ncs", **morning)
    second = lab.ncs("CSC1_0001.ncs", record_times(9, start=second_start), **noon)
    lab.spikes("TT1.ntt", [T0 + 1_000_000], 1, **morning)
    lab.spikes("TT1_0001.ntt", [second_start + 250_000], 1, **noon)
    ((_, counts, times),) = lab.series()
    np.testing.assert_array_equal(counts[:, 0], np.r_[first, second])
    assert (times[0], times[len(first)]) == (0, 7200)
    assert trains(lab.build())["TT1_1"].tolist() == [1, 7200.25]
    assert "its clock had started again" in lab.account


def test_an_auxiliary_channel_is_no_electrode_and_can_make_states(lab):
    lab.ncs()
    lab.ncs("WE1.ncs", samples=np.where(np.arange(4096) // 1000 == 1, 20_000, 0))
    with lab.convert({"auxiliary": "we1"}, epochs={"running": {"channel": "WE1", "above": 0.001}}) as source:
        assert [channel.name for channel in source.channels] == ["CSC1"]
        assert source.nwb.acquisition["WE1"].get_data_in_units()[1500] == pytest.approx(0.002)
        np.testing.assert_allclose(source.epoch("running").spans, [[0.5, 1]])


def test_a_high_passed_channel_gives_no_lfp(lab):
    for name, low_cut in (("CSC1.ncs", 600), ("CSC2.ncs", 0.1)):
        lab.ncs(name, record_times(40, 32000), rate=32000, DspLowCutFrequency=low_cut)
    with lab.convert() as source:
        assert [channel.name for channel in source.fields().channels] == ["CSC2"]
        assert source.nwb.acquisition["ElectricalSeriesRaw"].data.shape[1] == 2
    assert "CSC1: high-passed at 600 Hz" in lab.account


def test_every_file_is_used_or_named(tmp_path):
    lab = Lab(tmp_path)
    lab.ncs()
    strays = [
        "CheetahLogFile.txt",
        "._CSC1.ncs",
        "VT1.mpg",
        "notes.csv",
        "a.zip",
        "old/CSC1.ncs",
        "x/y/z/deep.dat",
        "t/TT1_1.t",
    ]
    for name in [*strays, "skipped/inner.txt", *(f"frames/{number}.png" for number in range(40))]:
        (lab.raw / name).parent.mkdir(parents=True, exist_ok=True)
        (lab.raw / name).write_text("text")
    with lab.convert({"exclude": "skipped"}) as source:
        account = source.nwb.lab_meta_data["conversion"]["account"].to_dataframe()
    named = set(account["subject"][account["kind"] == "left out"])
    assert named == {*strays, "skipped", "40 files in frames"}
    assert all(name in lab.account for name in named)

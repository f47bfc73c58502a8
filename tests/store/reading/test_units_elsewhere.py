"""Units as other labs place them, and the channels that are left out for them."""

import numpy as np
import pytest
from pynwb.misc import Units

from ndx_sync import InputError
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import Choice
from tests.layouts import LOCKING, PPC, add_field, add_units, in_memory, locking, module, session, spikes, usual

PROBES = [("CA1",) * 6 + ("VISp",) * 6] * 2


def _places(nwbfile, **keys):
    units = in_memory(nwbfile).choosing(Choice(**keys)).units
    return [(unit.area, sorted(unit.groups), sorted(unit.sites)) for unit in units]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"electrodes": [[20]]}, ("VISp", ["g1"], [20])),
        ({"electrodes": [[7, 8, 9]]}, ("VISp", ["g0"], [7, 8, 9])),
        ({"peak_channel_id": [920]}, ("VISp", ["g1"], [20])),
        ({"peak_channel": [8], "electrode_group": ["g1"]}, ("VISp", ["g1"], [19, 20])),  # from 1, or from 0
        ({"peak_channel": [12], "electrode_group": ["g0"]}, ("VISp", ["g0"], [11])),  # only from 1
        ({"peak_channel": [[0.0]], "electrode_group": ["g1"]}, ("CA1", ["g1"], [12])),
        ({"ch": [6], "electrode_group": ["g0"], "location": ["CA1"]}, ("CA1", ["g0"], [5])),
        ({"location": ["VISp"], "electrode_group": ["g0"]}, ("VISp", ["g0"], [6, 7, 8, 9, 10, 11])),
        ({"location": ["unknown"], "electrodes": [[2]]}, ("CA1", ["g0"], [2])),
        ({"location": ["hippocampus"], "electrodes": [[2]]}, ("CA1", ["g0"], [2])),
        ({"group_name": ["g1"], "brain_area": ["CA1"]}, ("CA1", ["g1"], [12, 13, 14, 15, 16, 17])),
        ({"electrode_group": ["g0"]}, ("unknown", ["g0"], [])),
    ],
)
def test_a_unit_lies_where_its_columns_say(columns, expected):
    assert _places(add_units(session(PROBES, ids=range(900, 924)), **columns)) == [expected]


def test_a_region_that_is_not_ragged_and_a_column_of_any_name():
    nwbfile = add_units(session(PROBES), site=[23.0])
    assert _places(nwbfile) == [("unknown", [], [])]
    assert _places(nwbfile, unit_place="site")[0][:2] == ("VISp", ["g1"])
    nwbfile.units.add_column("max_electrode", "The peak", data=[3], table=nwbfile.electrodes)
    assert _places(nwbfile) == [("CA1", ["g0"], [3])]
    with pytest.raises(InputError, match="unit_place: the units have no column 'sight'"):
        _places(nwbfile, unit_place="sight")


@pytest.mark.parametrize(
    ("shanks", "groups"),
    [([1, 2], [["shank1"], ["shank2"]]), ([0, 1], [["shank1"], ["shank2"]]), ([1, 1], [["shank1", "shank2"]] * 2)],
)
def test_a_shank_is_counted_as_its_values_allow(shanks, groups):
    nwbfile = add_units(session([("CA1",), ("CA3",)], names=["shank1", "shank2"]), 2, shank_id=shanks)
    assert [place[1] for place in _places(nwbfile)] == groups
    assert ("from 0 or from 1" in " ".join(in_memory(nwbfile).unit_table.places.cautions)) == (shanks == [1, 1])


def test_a_unit_without_a_place_on_its_probe_is_warned_of():
    result = locking(add_units(add_field(session(PROBES)), electrode_group=["g0"]), exclude_within=2e-4)
    assert [own.tolist() for own in result["electrodes"]] == [list(range(12, 18)), list(range(18, 24))]
    assert "`unit_place`" in " ".join(note for note in result.notes if note.startswith("Warning"))


@pytest.mark.parametrize("micrometres", [1, 1e-3, 1e-6], ids=["µm", "mm", "m"])
def test_on_a_probe_the_channels_near_a_unit_are_left_out(micrometres):
    nwbfile = session([("CA1",) * 12], rel_y=np.arange(12) * 100.0 * micrometres)
    result = locking(add_units(add_field(nwbfile), electrodes=[[4]]), exclude_within=2e-4)
    assert result["electrodes"][0].tolist() == [0, 1, 7, 8, 9, 10, 11]
    assert result["ppc0"][0, 0] == pytest.approx(PPC, abs=0.03)
    assert "within 200 µm" in " ".join(result.notes)


def test_without_the_key_a_whole_probe_is_left_out_unless_nothing_else_is_there():
    both = add_units(add_field(session(PROBES)), electrodes=[[9]])
    assert np.concatenate(list(locking(both)["electrodes"])).min() == 12
    alone = locking(add_units(add_field(session(PROBES[:1])), electrodes=[[7]]))
    assert [own.tolist() for own in alone["electrodes"]] == [[0, 1, 2, 3, 4]]
    assert "no positions" in " ".join(alone.notes)


def test_a_tetrode_is_left_out_whole_at_any_distance():
    nwbfile = session([("CA1",) * 4] * 2, rel_y=np.arange(8) * 100.0)
    result = locking(add_units(add_field(nwbfile), electrodes=[[0]]), exclude_within=0)
    assert result["electrodes"][0].tolist() == [4, 5, 6, 7]


def _wave(width):
    times = (np.arange(60) - 20) / 30_000
    return 1e-4 * (0.35 * np.exp(-(((times - width) / (width / 2)) ** 2)) - np.exp(-((times / (width / 5)) ** 2)))


@pytest.mark.parametrize("n_channels", [4, 12, 60, 96])
@pytest.mark.parametrize("turned", [False, True])
def test_waveforms_either_way_round(n_channels, turned):
    widths, rng = [7e-4, 2.2e-4], np.random.default_rng(0)
    profile = np.exp(-np.abs(np.arange(n_channels) - 2) / 3)
    shapes = [np.outer(_wave(width), profile) + rng.normal(0, 2e-7, (60, n_channels)) for width in widths]
    nwbfile = add_units(session(), 2, waveform_mean=[shape.T if turned else shape for shape in shapes])
    result = compute_result(in_memory(nwbfile), {"method": "cell_class", "waveform_rate": 30_000})
    np.testing.assert_allclose(result["peak_to_trough"], widths, atol=4e-5)


def test_waveforms_that_hide_their_axes_ask_for_the_key():
    blob = -np.outer(np.hanning(31), np.hanning(41)) * 1e-4
    source, block = (
        in_memory(add_units(session(), waveform_mean=[blob])),
        {"method": "cell_class", "waveform_rate": 1e4},
    )
    assert "`waveform_axes: channel_sample`" in " ".join(compute_result(source, block).notes)
    turned = compute_result(source, block | {"waveform_axes": "channel_sample"})
    assert turned["half_width"][0] == pytest.approx(0.002, rel=0.01)


def test_the_waveform_places_a_unit_that_lists_its_whole_probe():
    shape = np.outer(_wave(5e-4), np.exp(-np.abs(np.arange(12) - 9)))
    nwbfile = add_units(session(PROBES), electrodes=[list(range(12))], waveform_mean=[shape])
    assert _places(nwbfile) == [("VISp", ["g0"], [9])]


def _add_table(nwbfile, name, phase):
    units = module(nwbfile, "sorting").add(Units(name=name))
    units.add_unit(spike_times=spikes(phase), electrode_group=nwbfile.electrode_groups["g0"])


def test_several_tables_of_units_need_the_key_and_never_mix():
    nwbfile = add_field(session())
    _add_table(nwbfile, "first", 1)
    assert locking(nwbfile)["mean_phase"][0, 0] == pytest.approx(1, abs=0.1)
    _add_table(nwbfile, "second", 2)
    with pytest.raises(InputError, match="`units_table`"):
        locking(nwbfile)
    assert locking(nwbfile, units_table="sorting/second")["mean_phase"][0, 0] == pytest.approx(2, abs=0.1)
    source = in_memory(nwbfile)
    source.add_result("good", compute_result(source, {"method": "unit_quality", "units_table": "first"}))
    with pytest.raises(InputError, match="'good' is of other units"):
        compute_result(source, LOCKING | {"units": "good", "units_table": "second"})


def test_units_in_one_file_and_a_part_of_their_electrodes_in_another():
    units = add_units(session(PROBES, ids=range(900, 924)), peak_channel_id=[919])
    probe = session([("CA1", "CA1", "VISp")], names=["g1"], ids=[912, 917, 921], identifier="b")
    result = locking(units, add_field(probe), exclude_within=2e-4)
    assert [own.tolist() for own in result["electrodes"]] == [[12]]
    assert result["ppc0"][0, 0] == pytest.approx(PPC, abs=0.03)


@pytest.mark.parametrize("fault", ["clock", "subject", "twice"])
def test_files_of_other_sessions_are_refused(fault):
    first, second = usual(), session(identifier="b")
    if fault == "clock":
        second.fields["timestamps_reference_time"] = first.session_start_time.replace(second=2)
    if fault == "subject":
        second.subject.fields["subject_id"] = "r2"
    with pytest.raises(InputError, match={"clock": r"\+2 s after", "subject": "its subject", "twice": "twice"}[fault]):
        in_memory(first, first if fault == "twice" else second)


@pytest.mark.parametrize(
    ("groups", "columns"),
    [
        ([("CA1",) * 128], {"electrode_name": [f"e{row % 64}" for row in range(128)]}),
        ([("CA1",) * 128], {"channel_name": [f"{band}{site}" for band in ("AP", "LF") for site in range(64)]}),
        (
            [("CA1",) * 64] * 2,
            {"channel_name": [f"imec0#{band}{site}" for band in ("AP", "LFP") for site in range(64)]},
        ),
    ],
)
def test_a_unit_on_the_spike_band_has_its_neighbours_in_the_lfp_band_left_out(groups, columns):
    nwbfile = add_units(add_field(session(groups, **columns), rows=range(64, 128)), electrodes=[[30]])
    result = locking(nwbfile, exclude_within=0.0002)
    assert (result["electrodes"][0] - 64).tolist() == [*range(10), *range(51, 64)]
    assert not any(note.startswith("Warning") for note in result.notes)


@pytest.mark.parametrize("groups", [[("CA1",) * 128], [("CA1",) * 64] * 2])
def test_a_probe_on_which_nothing_could_be_left_out_is_warned_of(groups):
    nwbfile = add_units(add_field(session(groups), rows=range(64, 128)), electrodes=[[30]])
    assert any("so none was left out" in note for note in locking(nwbfile, exclude_within=0.0002).notes)


def test_a_probe_in_another_area_or_with_known_positions_is_not_warned_of():
    apart = session([("CA1",) * 8, ("VISp",) * 8])
    placed = session([("CA1",) * 16], rel_y=100.0 * np.arange(16))
    for nwbfile in (apart, placed):
        result = locking(add_units(add_field(nwbfile, rows=range(8, 16)), electrodes=[[1]]), exclude_within=0.0002)
        assert not any(note.startswith("Warning") for note in result.notes)


@pytest.mark.parametrize("by", ["main_channel_id", "waveform_mean"])
def test_a_unit_that_lists_every_channel_lies_on_the_tetrode_of_its_main_one(by):
    nwbfile = session([("CA1",) * 4] * 3, channel_name=[f"AP{row},LF{row}" for row in range(12)])
    waveform = np.outer(np.sin(np.arange(30) / 3) * np.hanning(30), np.arange(12) == 5)
    main = {"main_channel_id": ["imec0.ap#AP5"], "waveform_mean": [waveform]}[by]
    add_units(add_field(nwbfile), electrodes=[list(range(12))], **{by: main})
    assert _places(nwbfile) == [("CA1", ["g1"], [5])]
    assert locking(nwbfile)["electrodes"][0].tolist() == [0, 1, 2, 3, 8, 9, 10, 11]

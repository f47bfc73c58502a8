"""Voltage clamp, protocols, tags and MATLAB structs."""

import struct

import h5py
import numpy as np
import pytest
import scipy.io

from ndx_sync import InputError


def _write_abf1(path, channels, sweeps=3, year=2020):
    """Episodic, at 10 kHz and 5 s apart, with its starts in samples of all channels. ``channels`` has (unit,
    values)."""
    counts = np.column_stack([np.rint(values / 0.03125) for _, values in channels.values()]).astype("<i2")
    head, width, blocks = bytearray(6144), len(channels), -(-counts.nbytes // 512)
    fields = {
        0: ("4sfhi", b"ABF ", 1.83, 5, counts.size),
        16: ("3i", sweeps, year * 10_000 + 131, 3600),
        40: ("i", 12),
        92: ("2i", 12 + blocks, sweeps),
        120: ("hf", width, 100 / width),
        138: ("i", counts.size // sweeps),
        244: ("f", 10.24),
        252: ("i", 32768),
        378: ("32h", *range(16), *range(width), *[-1] * (16 - width)),
        442: ("160s", b"".join(name.encode().ljust(10) for name in channels)),
        602: ("128s", b"".join(unit.encode().ljust(8) for unit, _ in channels.values())),
        **{place: ("16f", *[gain] * 16) for place, gain in ((730, 1), (922, 0.01), (1050, 1))},
    }
    for place, (form, *values) in fields.items():
        struct.pack_into(f"<{form}", head, place, *values)
    starts = np.column_stack([np.arange(sweeps) * 50_000 * width, np.full(sweeps, counts.size // sweeps)]).astype("<i4")
    path.write_bytes(head + counts.tobytes().ljust(blocks * 512, b"\0") + starts.tobytes())
    return str(path)


_RNG = np.random.default_rng(0)
STILL = _RNG.normal(0, 0.1, 6000)
ALIVE = STILL + 3 * np.sin(np.arange(6000) / 300)


def test_a_recorded_command_is_never_a_membrane_potential(shared_data, lab):
    real = str(shared_data / "clamp/2015_09_10_0001.abf")
    unnamed = _write_abf1(lab.raw / "a.abf", {"IN 0": ("pA", 9 * ALIVE), "IN 1": ("mV", STILL - 70)})
    for entry in ({"file": real}, {"file": real, "channel": "V command", "unit": "mV"}, {"file": unnamed}):
        with pytest.raises(InputError, match="voltage-clamp recording"):
            lab.build(whole_cell=[entry])
    assert "vm_a" in lab.build(whole_cell=[{"file": unnamed, "clamp": "current"}]).acquisition


def test_sweeps_of_two_channels_start_when_they_did_whichever_comes_first(lab):
    path = _write_abf1(lab.raw / "a.abf", {"IN 0": ("pA", STILL), "IN 1": ("mV", ALIVE - 70)})
    np.testing.assert_allclose(
        lab.times(lab.build(whole_cell=[{"file": path}]).acquisition["vm_a"])[::2000], [0, 5, 10]
    )


def test_the_protocols_steps_are_the_stimulus_and_the_cell_follows_them(shared_data, lab):
    nwbfile = lab.build(whole_cell=[{"file": str(shared_data / "clamp/171116sh_0018.abf"), "cell_id": "c"}])
    volts, amperes = (
        lab.values(series.data).reshape(17, -1) * series.conversion
        for series in (nwbfile.acquisition["vm_c"], nwbfile.stimulus["stimulus_c"])
    )
    onset = np.flatnonzero(amperes[0])[0]
    np.testing.assert_allclose(amperes[:, onset], np.linspace(-100e-12, 300e-12, 17), atol=1e-16)
    assert abs(volts[0, onset] - volts[0, onset - 100]) < 0.0005 < volts[0, onset] - volts[0, onset + 100]


def test_tags_are_events_without_their_folders(shared_data, lab):
    import pyabf

    for name in ("2020_07_29_0062", "File_axon_2"):
        path = shared_data / f"whole-cell/{name}.abf"
        tags = lab.build(whole_cell=[{"file": str(path)}]).events[f"tags_{name}"]
        np.testing.assert_allclose(tags["timestamp"].data, pyabf.ABF(path, loadData=False).tagTimesSec)
    assert tags["annotation"].data[:2] == ["Clampex start acquisition", "05611005.abf"]


def test_impossible_currents_and_files_years_apart_are_warned_of(lab):
    channels = {"Vm": ("mV", ALIVE - 70), "Im": ("nA", STILL + 200)}
    lab.build(whole_cell=[{"file": _write_abf1(lab.raw / f"{year}.abf", channels, year=year)} for year in (2017, 2020)])
    assert "'Im' reaches 200 nA, which is an impossible current" in lab.account
    assert "recorded 3.0 years apart" in lab.account


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(("channel", "level"), [("Vm.values", -65), ("runs(2).trace", -50), ("sweeps{1}", -40)])
def test_matlab_structs_and_cells(lab, version, channel, level):
    path, column = lab.raw / "cell.mat", np.ones((500, 1))
    if version == "5":
        runs = np.array([(-70 * column,), (-50 * column,)], dtype=[("trace", object)])
        (sweeps := np.empty(1, object))[0] = -40 * column
        scipy.io.savemat(
            path, {"Vm": {"title": "a long enough title", "values": -65 * column}, "runs": runs, "sweeps": sweeps}
        )
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            file["Vm/values"] = -65 * column.T
            refs = [file.create_dataset(f"#refs#/{value}", data=value * column.T).ref for value in (-70, -50, -40)]
            file.create_dataset("runs/trace", data=[[refs[0]], [refs[1]]], dtype=h5py.ref_dtype)
            file.create_dataset("sweeps", data=[[refs[2]]], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = b"cell"
    entry = {"file": str(path), "channel": channel, "rate": 1000, "unit": "mV", "scale": 0.5}
    series = lab.build(whole_cell=[entry]).acquisition["vm_cell"]
    np.testing.assert_allclose(lab.values(series.data) * series.conversion, np.full(500, level / 2000))

"""Fields as other labs store them."""

import shutil
import subprocess
import sys

import h5py
import hdf5plugin
import numpy as np
import pynwb
import pytest
from hdmf.backends.hdf5 import H5DataIO
from pynwb.ecephys import LFP, FilteredEphys

import ndx_sync
from ndx_sync import InputError
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.contents import contents_of
from tests.layouts import (
    LOCKING,
    PPC,
    RATE,
    SMALL_RECIPE,
    TIMES,
    add_field,
    add_units,
    field,
    in_memory,
    locking,
    save,
    session,
    usual,
)

FAST = {"rate": 30_000.0, "box": None}


@pytest.mark.parametrize(
    ("series", "taken"),
    [
        ({"ElectricalSeriesAP": FAST, "ElectricalSeriesLF": {"box": None}}, "ElectricalSeriesLF"),
        ({"ap_band": FAST, "slow": {"box": FilteredEphys}}, "slow"),
        ({"raw": FAST, "decimated": {"box": None}}, "decimated"),
        ({"raw": FAST, "lfp": {"box": FilteredEphys}}, "lfp"),
        ({"raw": FAST, "lfp_theta": {"box": FilteredEphys}}, "raw"),
        ({"raw": FAST | {"filtering": "High-pass at 300 Hz"}, "other": {"box": FilteredEphys}}, "other"),
        ({"raw": FAST | {"filtering": "0.1-6000 Hz"}, "gamma": {"box": FilteredEphys}}, "raw"),
        ({"raw": FAST, "a": {"box": LFP}}, "a"),
    ],
)
def test_the_field_is_the_lfp(series, taken):
    nwbfile = session()
    for name, keys in series.items():
        add_field(nwbfile, name=name, **keys)
    assert [part.name for part in in_memory(nwbfile).fields().series] == [taken]


def test_a_spike_band_alone_is_taken_only_by_name():
    source = in_memory(add_field(session(), name="ElectricalSeriesAP", **FAST))
    with pytest.raises(InputError, match=r"(?s)only the spike band.*`series`"):
        source.fields()
    assert len(source.fields("ElectricalSeriesAP").channels) == 4


@pytest.mark.parametrize(
    "column",
    [
        {"bad_channel": [False, False, False, True]},
        {"bad_electrode": [0, 0, 0, 1]},
        {"valid_data": [True, True, True, False]},
        {"channel_labels": ["good", "good", "good", "noise"]},
    ],
)
def test_a_channel_marked_bad_is_left_out_unless_it_is_listed(column):
    nwbfile = add_units(add_field(session(**column)), electrode_group=["g0"])
    result = locking(nwbfile)
    assert result["electrodes"][0].tolist() == [2]
    assert f"'{next(iter(column))}' marks them: electrode 3" in " ".join(result.notes)
    assert "Warning: Marked bad" in " ".join(locking(nwbfile, channels=["electrode 3"]).notes)


def test_jittered_timestamps_give_the_phase_of_clean_ones():
    jittered = locking(usual(timestamps=TIMES + np.random.default_rng(0).normal(0, 0.4 / RATE, len(TIMES))))
    clean = locking(usual())
    assert jittered["mean_phase"][0, 0] == pytest.approx(clean["mean_phase"][0, 0], abs=0.01)
    assert jittered["ppc0"][0, 0] == pytest.approx(clean["ppc0"][0, 0], abs=0.003)


def test_a_plain_time_series_is_taken_on_request_in_volts(tmp_path):
    nwbfile = session()
    nwbfile.add_acquisition(pynwb.TimeSeries(name="lfp", data=field(4), unit="µV", rate=RATE))
    path = save(add_units(nwbfile, electrode_group=["g0"]), tmp_path / "s.nwb")
    with pytest.raises(InputError, match="`series: lfp`"):
        ndx_sync.analyze(path, SMALL_RECIPE)
    recipe = {"analyses": {name: block | {"series": "lfp"} for name, block in SMALL_RECIPE["analyses"].items()}}
    ndx_sync.analyze(path, recipe)
    recipe["analyses"]["power"]["channels"] = ["lfp 1"]
    ndx_sync.analyze(path, recipe, replace=True)
    expected = compute_result(in_memory(usual()), SMALL_RECIPE["analyses"]["power"])["power"][1]
    np.testing.assert_allclose(ndx_sync.read_result(path, "power")["power"][0], expected, rtol=1e-3)
    assert "no channel was excluded" in " ".join(ndx_sync.read_result(path, "locking").notes)
    assert (ndx_sync.verify(path).ok, pynwb.validate(path=path)) == (True, [])
    with pynwb.NWBHDF5IO(path) as io:
        assert io.read().processing["ecephys"]["power"]["electrode"][0]["channel_name"].tolist() == ["lfp 1"]


@pytest.mark.parametrize("codec", [hdf5plugin.Blosc(), hdf5plugin.Zstd()], ids=["Blosc", "Zstd"])
def test_other_codecs_in_a_process_that_has_not_loaded_them(tmp_path, codec):
    path = save(
        usual(data=H5DataIO(field(4), chunks=(5000, 2), allow_plugin_filters=True, **codec)), tmp_path / "s.nwb"
    )
    code = (
        "import sys; from ndx_sync.store.reading.source import open_source\n"
        "with open_source(sys.argv[1]) as source: print(round(1e6 * source.fields().series[0].read(7, 8)[3, 0]))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code, path])) == field(4)[7, 3]


def _replace(file, place, values):
    attributes = dict(file[place].attrs)
    del file[place]
    file.create_dataset(place, data=values).attrs.update(attributes)
    if f"{place}_index" in file:
        file[f"{place}_index"].attrs["target"] = file[place].ref


SERIES = "processing/ecephys/LFP/LFP"
INVALID = {
    "an electrode beyond the table": (f"{SERIES}/electrodes", [0, 1, 2, 9]),
    "an electrode of -1": (f"{SERIES}/electrodes", [0, 1, 2, -1]),
    "text for samples": (f"{SERIES}/data", np.full((9, 4), b"a")),
    "channels first": (f"{SERIES}/data", field(4).T),
    "a start of NaN": (f"{SERIES}/starting_time", np.nan),
    "an index that stops short": ("units/spike_times_index", np.uint32([5])),
    "text for spike times": ("units/spike_times", np.full(len(usual().units.spike_times), b"a")),
}


@pytest.fixture(scope="module")
def usual_file(tmp_path_factory):
    return save(usual(), tmp_path_factory.mktemp("usual") / "s.nwb")


@pytest.mark.parametrize("fault", INVALID)
def test_an_invalid_file_gets_a_message(usual_file, tmp_path, fault):
    path = shutil.copyfile(usual_file, tmp_path / "s.nwb")
    with h5py.File(path, "r+") as file:
        _replace(file, *INVALID[fault])
    with pytest.raises(InputError, match=r"(?s)s\.nwb.*Remedy"):
        ndx_sync.analyze(path, {"analyses": {"locking": LOCKING}})


def test_show_says_what_would_be_taken():
    nwbfile = session([("CA1",) * 3 + ("VISp",) * 3], bad_channel=[True] + [False] * 5)
    add_field(add_field(nwbfile, name="AP", **FAST), box=FilteredEphys)
    add_units(nwbfile, peak_channel_id=[4]).add_epoch(0.0, 9.0, ["sleep"])
    assert contents_of(in_memory(nwbfile)).partition("An analysis takes\n")[2].splitlines() == [
        "  field: processing/ecephys/FilteredEphys/LFP",
        "    areas: 2 CA1, 3 VISp",
        "    left out by the column 'bad_channel': electrode 0",
        "  units: units",
        "    areas: 1 VISp",
        "    Each unit's channel is read from its column 'peak_channel_id', as ids.",
        "  epochs: sleep",
    ]


def test_the_band_columns_are_means_of_the_spectrum():
    result = locking(usual(), frequencies=[6, 8, 13, 40])
    assert result["theta_ppc"][0] == pytest.approx(result["ppc0"][0, :2].mean())
    assert result["theta_ppc"][0] == pytest.approx(PPC, abs=0.03)
    assert (result["gamma_ppc"][0], "beta_ppc" in result) == (result["ppc0"][0, 3], False)

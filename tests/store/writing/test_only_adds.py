"""Adding results changes nothing else, and whatever read a file before reads it after."""

import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pynwb
import pytest

import ndx_sync
from ndx_sync import InputError
from tests import results
from tests.layouts import SMALL_RECIPE, add_field, add_units, save, session, usual
from tests.results import write_results
from tests.schema.write_released import RELEASED

DATA = "processing/ecephys/LFP/LFP/data"


def _contents(path):
    def plain(file, value):
        is_object = isinstance(value, np.ndarray) and value.dtype == object
        return (
            [plain(file, own) for own in value.flat]
            if is_object
            else file[value].name
            if isinstance(value, h5py.Reference)
            else repr(value)
        )

    with h5py.File(path) as file:
        places = ["/"]
        file.visit(places.append)
        found = {f"{place}@{key}": plain(file, value) for place in places for key, value in file[place].attrs.items()}
        places = [place for place in places if getattr(file[place], "size", 0) < 10_000]
        return found | {p: plain(file, file[p][()]) if isinstance(file[p], h5py.Dataset) else None for p in places}


@pytest.mark.parametrize(
    "name",
    [
        "nwb/1.0.3_nwbfile.nwb",
        "nwb/2.3.2_old_electrodes_table_full.nwb",
        "nwb/2.6.0_DynamicTableElectrodes.nwb",
        "foreign/99111002.nwb",
    ],
)
def test_no_object_of_a_real_file_changes(shared_data, tmp_path, name):
    path = shutil.copyfile(shared_data / name, tmp_path / "s.nwb")
    before = _contents(path)
    write_results(path, {"new": results.wpli() if "lectrodes" in name else results.plain()})
    after = _contents(path)
    assert {place: after.get(place) for place in before} == before
    assert pynwb.validate(path=path) == []
    assert len(ndx_sync.read_result(path, "new")) >= 1


def test_only_the_class_column_is_added_to_the_units(small_file):
    before = _contents(small_file)
    write_results(small_file, results.one_of_each())
    after = _contents(small_file)
    assert [place for place in before if before[place] != after.get(place)] == ["units@colnames"]
    assert pynwb.validate(path=small_file) == []


def test_a_labs_own_column_of_the_same_name_is_left_alone(tmp_path):
    path = save(add_units(add_field(session()), cell_class=["pyramidal"]), tmp_path / "s.nwb")
    with pytest.warns(ndx_sync.NdxSyncWarning, match="their own 'cell_class'"):
        ndx_sync.analyze(path, {"analyses": {"cell_class": {"method": "cell_class"}}})
    assert _contents(path)["units/cell_class"] == ["b'pyramidal'"]
    assert ndx_sync.verify(path).ok


def test_other_rows_of_invalid_times_keep_their_values_and_ids(tmp_path):
    nwbfile = usual()
    nwbfile.add_invalid_times_column("reason", "Why")
    nwbfile.add_invalid_times_column("probes", "Where", index=True)
    for number, start in ((7, 1.0), (3, 20.0)):
        nwbfile.add_invalid_time_interval(start, start + 1, reason="knock", probes=[number, 1], id=number)
    path = save(nwbfile, tmp_path / "s.nwb")
    for marked in ([(30, 31), (40, 41)], [(5, 6)]):
        write_results(path, {"marks": results.plain(invalid_times=marked)})
    assert pynwb.validate(path=path) == []
    with pynwb.NWBHDF5IO(path) as io:
        table = io.read().invalid_times.to_dataframe()
    assert table.index.tolist()[::2] == [7, 3]
    assert table["start_time"].tolist() == [1, 5, 20]
    assert table["reason"].tolist() == ["knock", "ndx-sync:marks", "knock"]
    assert [list(own) for own in table["probes"]] == [[7, 1], [], [3, 1]]


def test_a_file_of_the_first_schema_is_mended_on_its_next_write(tmp_path):
    path = shutil.copyfile(RELEASED / "0.1.0.nwb", tmp_path / "s.nwb")
    write_results(path, {"new": results.plain()})
    with h5py.File(path) as file:
        assert list(file["specifications/ndx-sync"]) == ["0.3.0"]
    assert pynwb.validate(path=path) == []
    assert ndx_sync.verify(path).results["locking"] == []


def _linking(folder, place):
    path = save(add_units(add_field(session())), folder / "s.nwb")
    shutil.copyfile(path, folder / "raw.nwb")
    with h5py.File(path, "r+") as file:
        del file[place]
        file[place] = h5py.ExternalLink("raw.nwb", place)
    return path


def test_a_link_survives_a_copy_to_another_folder_and_a_move_of_both(tmp_path):
    (tmp_path / "study/results").mkdir(parents=True)
    ndx_sync.analyze(_linking(tmp_path / "study", DATA), SMALL_RECIPE, output=tmp_path / "study/results/r.nwb")
    moved = (tmp_path / "study").rename(tmp_path / "moved")
    assert ndx_sync.verify(moved / "results/r.nwb").ok
    (moved / "raw.nwb").unlink()
    with pytest.warns(ndx_sync.NdxSyncWarning, match=f"{DATA} is a link to something that is not there"):
        assert not ndx_sync.verify(moved / "results/r.nwb").ok


def test_units_that_are_a_link_take_a_file_of_results(tmp_path):
    path = _linking(tmp_path, "units")
    with pytest.raises(InputError, match="--results-only"):
        ndx_sync.analyze(path, SMALL_RECIPE)
    ndx_sync.analyze(path, SMALL_RECIPE, output=tmp_path / "r.nwb", results_only=True)
    assert ndx_sync.verify(tmp_path / "r.nwb", source=path).ok


_WRITE = """
import datetime, sys, numpy as np, pynwb
f = pynwb.NWBFile("Simulated", "id", datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc))
for name in "ab":
    f.add_electrode(group=f.create_electrode_group(name, "d", "CA1", f.create_device(name)), location="CA1")
f.add_unit(spike_times=np.arange(1, 19, 0.11), electrodes=[0])
f.add_invalid_time_interval(0.0, 0.5)
data = np.random.default_rng(0).normal(0, 1e-4, (20000, 2))
data[5000] = 1
wires = f.create_electrode_table_region([0, 1], "e")
f.add_acquisition(pynwb.ecephys.ElectricalSeries(name="lfp", data=data, electrodes=wires, rate=1000.0))
with pynwb.NWBHDF5IO(sys.argv[1], "w") as io:
    io.write(f)
"""
_READ = """
import sys, pynwb
print(pynwb.__version__)
for path in sys.argv[1:]:
    with pynwb.NWBHDF5IO(path) as io:
        table = io.read().processing["ecephys"]["locking"].to_dataframe(index=True)
        print(len(table), len(pynwb.validate(io=io)))
"""


@pytest.mark.parametrize("version", ["2.8.3", "3.1.3"])
def test_an_older_pynwb_reads_what_we_add(tmp_path, version):
    folder = os.environ.get("OLD_PYNWB")
    if folder is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs OLD_PYNWB, as .ci/run sets it")

    def run(code, *paths):
        environment = os.environ | {"PYTHONPATH": f"{folder}/{version}{os.pathsep}{folder}/both"}
        return subprocess.check_output([sys.executable, "-W", "ignore", "-c", code, *paths], env=environment, text=True)

    run(_WRITE, own := tmp_path / "own.nwb")
    recipe = {"extends": "default", "analyses": {"artefacts": {"method": "artefacts"}}}
    ndx_sync.analyze(own, recipe | {"epochs": {"early": {"intervals": [[1, 9]]}}})
    made = [own]
    if version != "2.8.3":
        made += [RELEASED / "0.3.0.nwb", ndx_sync.analyze(own, output=tmp_path / "r.nwb", results_only=True).path]
    assert run(_READ, *made).split() == [version, *["1", "0"] * len(made)]

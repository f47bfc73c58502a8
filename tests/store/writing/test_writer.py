import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pynwb
import pytest
from pynwb.testing.mock.file import mock_NWBFile

import ndx_sync
from ndx_sync import InputError
from ndx_sync.store.epochs import Epoch
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.writing import writer
from tests import results
from tests.doc_examples import ROOT
from tests.nwb_files import write_plain_nwb
from tests.results import write_results

CHILD = """
import os, sys
from ndx_sync.store.writing import update as result_writer, writer
from tests import results
path = sys.argv[1]
"""


def _child(code, *arguments, **options):
    return subprocess.Popen([sys.executable, "-c", CHILD + code, *map(str, arguments)], cwd=ROOT, text=True, **options)


def _names(path):
    with open_source(path) as source:
        return sorted(source.result_names)


def _alone(path):
    return list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("step", "lands"),
    [
        ("writer.Copy.finish", False),
        ("result_writer._remove", False),
        ("h5py.Group.create_dataset", False),
        ("writer._check", False),
        ("writer.put_in_place", True),
    ],
)
def test_a_killed_writer_leaves_a_whole_file_and_the_next_run_clears_up(small_file, step, lands):
    write_results(small_file, {"first": results.plain(1.0)})
    before = small_file.read_bytes()
    die_after_step = f"""
import h5py
original = {step}
def then_die(*arguments, **options):
    original(*arguments, **options)
    os.kill(os.getpid(), 9)
{step} = then_die
results.write_results(path, {{"first": results.plain(2.0), "second": results.power()}})
"""
    assert _child(die_after_step, small_file).wait() in (-9, 9)
    if lands:
        assert _names(small_file) == ["first", "second"]
    else:
        assert small_file.read_bytes() == before
        assert not _alone(small_file)
    write_results(small_file, {"third": results.plain()})
    assert ndx_sync.read_result(small_file, "first")["value"] == [2.0 if lands else 1.0]
    assert _alone(small_file)


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [-50_000, 3_000], ids=["while copying", "while adding"])
def test_a_failing_disk_gives_a_message_and_changes_nothing(small_file, room):
    before = small_file.read_bytes()
    code = f"""
import resource
from ndx_sync import InputError
resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before) + room},) * 2)
try:
    results.write_results(path, results.one_of_each())
except InputError as error:
    print(error)
    sys.exit(2)
"""
    child = _child(code, small_file, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    output, errors = child.communicate()
    assert "writing failed (File too large); nothing was changed" in output
    assert (child.returncode, errors) == (2, "")
    assert small_file.read_bytes() == before
    assert _alone(small_file)


def test_two_writers_at_once_lose_nothing(small_file):
    code = """
print(flush=True)
input()
for turn in range(3):
    results.write_results(path, {f"{sys.argv[2]}{turn}": results.plain()})
"""
    children = [_child(code, small_file, name, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for name in "ab"]
    for child in children:
        child.stdout.readline()
    for child in children:
        child.stdin.write("\n")
        child.stdin.flush()
    for child in children:
        child.communicate()
    assert [child.returncode for child in children] == [0, 0]
    assert _names(small_file) == ["a0", "a1", "a2", "b0", "b1", "b2"]
    assert _alone(small_file)


def test_a_file_that_another_program_is_writing_is_left_alone(small_file):
    holder = f"import h5py; f = h5py.File({str(small_file)!r}, 'r+'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        with pytest.raises(InputError, match="another program"):
            write_results(small_file, {"new": results.plain()})
        child.communicate(b"\n")
    assert _names(small_file) == []


def test_a_rename_refused_as_on_windows_changes_nothing(small_file, monkeypatch):
    def refuse(*_):
        raise PermissionError

    before = small_file.read_bytes()
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="open in another program"):
        write_results(small_file, {"new": results.plain()})
    assert small_file.read_bytes() == before
    assert _alone(small_file)


def test_an_object_written_as_its_parent_type_is_caught(tmp_path):
    class Unregistered(ndx_sync.BehavioralEpoch):
        pass

    nwbfile = mock_NWBFile()
    nwbfile.add_time_intervals(
        Unregistered.from_arrays(name="e", description="d", rule="r", start_time=[0], stop_time=[1])
    )
    with pytest.raises(InputError, match="not as Unregistered"), writer.safe_write(tmp_path / "new.nwb") as draft:
        draft.write(nwbfile)
    assert list(tmp_path.iterdir()) == []


def test_a_new_schema_error_stops_the_write_and_an_old_one_does_not(small_file):
    def damage(path):
        with h5py.File(path, "r+") as file:
            file["processing/ecephys/LFP/lfp0/data"].attrs["conversion"] = np.int8(1)

    with pytest.raises(InputError, match="schema"), writer.safe_write(small_file, start_from=small_file) as draft:
        damage(draft.path)
    with h5py.File(small_file, "r+") as file:
        del file["processing/ecephys/LFP/lfp0/starting_time"].attrs["unit"]
    assert pynwb.validate(path=small_file)
    write_results(small_file, {"new": results.plain()})
    assert _names(small_file) == ["new"]


def test_replacing_a_result_replaces_all_that_it_brought(tmp_path):
    path = write_plain_nwb(tmp_path / "s.nwb", units=[[1.0], [2.0], [3.0]], invalid_times=[(5, 6)])
    old = results.classes(epochs=[Epoch.of("sleep", [0, 1]), Epoch.of("still", [2, 3])], invalid_times=[(7, 8)])
    write_results(path, {"classes": old})
    new = results.classes(("UC", "E"), epochs=[Epoch.of("sleep", [1, 2])], invalid_times=[(3, 4)])
    write_results(path, {"classes": new})
    assert pynwb.validate(path=path) == []
    with open_source(path) as source:
        assert source.unit_column("classes").tolist() == ["UC", "E", "not analysed"]
        assert source.epoch_names == ["sleep"]
        assert source.epoch("sleep").spans.tolist() == [[1, 2]]
        assert source.invalid_times.tolist() == [[3, 4], [5, 6]]
    write_results(path, {"classes": results.plain()})
    with open_source(path) as source:
        assert source.unit_column("classes") is None
        assert source.invalid_times.tolist() == [[5, 6]]


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("LFP", results.plain()),
        ("a", results.plain(epochs=[Epoch.of("run", [0, 1])])),
    ],
)
def test_a_result_never_replaces_data(small_file, name, result):
    with pytest.raises(InputError, match="is taken"):
        write_results(small_file, {name: result})


@pytest.mark.skipif(os.name == "nt", reason="needs modes and links")
def test_the_mode_of_a_file_and_a_link_to_it_survive(small_file):
    small_file.chmod(0o640)
    link = small_file.with_name("link.nwb")
    link.symlink_to(small_file)
    write_results(link, {"new": results.plain()})
    assert link.is_symlink()
    assert small_file.stat().st_mode & 0o777 == 0o640
    assert _names(small_file) == ["new"]


def test_samples_linked_from_another_file_stay_linked(small_file):
    location = "processing/ecephys/LFP/lfp0/data"
    with h5py.File(small_file, "r+") as file, h5py.File(small_file.with_name("raw.h5"), "w") as other:
        expected = file[location][:5] * 1e-6
        file.copy(location, other, "data")
        del file[location]
        file[location] = h5py.ExternalLink("raw.h5", "data")
    write_results(small_file, {"new": results.plain()})
    with open_source(small_file) as source:
        np.testing.assert_allclose(source.fields().series[0].read(0, 5).T, expected, rtol=1e-6)
        assert source.result_names == ["new"]


def test_a_program_can_append_with_pynwb(small_file):
    with writer.safe_write(small_file, start_from=small_file) as draft, draft.append() as nwbfile:
        nwbfile.add_time_intervals(
            ndx_sync.BehavioralEpoch.from_arrays(name="e", description="d", rule="r", start_time=[0], stop_time=[1])
        )
    with open_source(small_file) as source:
        assert source.epoch("e").spans.tolist() == [[0, 1]]

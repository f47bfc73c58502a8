"""No command destroys a user's file."""

import os
import shutil
import stat
from pathlib import Path

import h5py
import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync.cli.main import main
from ndx_sync_converters import convert
from ndx_sync_simulator import simulate_sized
from tests.cheetah_folders import METADATA, Lab, record_times

RECIPE = {"analyses": {"a": {"method": "power_spectrum", "frequencies": [10, 40]}}}
MISTYPED = {"analyses": {"a": {"method": "power_spectrum", "epochs": ["typo"]}}}
COMPARISON = {"comparisons": {"c": {"test": "mean", "result": "a", "column": "power"}}}
FROM_EXCEL = "\ufeffstart_time,stop_time,area\r\n0.5,1.5,CA1\r\n".encode()


@pytest.fixture
def analysed(small_file):
    ndx_sync.analyze(small_file, RECIPE)
    return small_file


@pytest.mark.parametrize(
    ("command", "name"),
    [("export {} a", "t.csv"), ("export {} a", "CSC1.ncs"), ("report {}", "notes.html"), ("recipe", "s.yaml")],
)
def test_a_users_file_is_not_replaced(analysed, command, name):
    own = analysed.with_name(name)
    own.write_bytes(FROM_EXCEL)
    assert main([*(word.format(analysed) for word in command.split()), "-o", str(own)]) == 2
    assert own.read_bytes() == FROM_EXCEL


@pytest.mark.parametrize("name", ["c.csv", "c.png", "record.json"])
def test_compare_writes_nothing_into_a_folder_where_it_would_replace_a_users_file(analysed, tmp_path, name):
    (tmp_path / "out").mkdir()
    (own := tmp_path / "out" / name).write_bytes(FROM_EXCEL)
    with pytest.raises(InputError, match="the file exists"):
        ndx_sync.compare(analysed, COMPARISON, own.parent)
    assert [(path, path.read_bytes()) for path in own.parent.iterdir()] == [(own, FROM_EXCEL)]
    own.unlink()
    for _ in range(2):
        ndx_sync.compare(analysed, COMPARISON, own.parent)


def test_an_earlier_output_is_replaced_unless_it_is_read_only_and_keeps_its_access(analysed):
    table, page = analysed.with_name("a.tsv"), analysed.with_name("r.html")
    group = 2345 if os.getuid() == 0 else max(os.getgroups())
    for path, write in (
        (table, lambda: ndx_sync.export(analysed, "a", table)),
        (page, lambda: ndx_sync.write_report(analysed, page)),
        (analysed, lambda: ndx_sync.analyze(analysed, RECIPE | {"seed": analysed.stat().st_ino}, replace=True)),
    ):
        write()
        os.chown(path, -1, group)
        path.chmod(0o660)
        before = path.stat().st_ino
        write()
        assert (path.stat().st_gid, stat.S_IMODE(path.stat().st_mode)) == (group, 0o660)
        assert path.stat().st_ino != before
        path.chmod(0o444)
        with pytest.raises(InputError, match="read-only"):
            write()
    assert "\tpower" in table.read_text(encoding="utf-8")


def test_an_ending_that_would_mislead_is_refused(analysed, capsys):
    for command, name in ((["export", str(analysed), "a"], "a.xls"), (["report", str(analysed)], "r.pdf")):
        assert main([*command, "-o", str(analysed.with_name(name))]) == 2
        assert "End its name in" in capsys.readouterr().err
    assert list(analysed.parent.iterdir()) == [analysed]


def test_a_file_that_is_open_on_windows_is_noticed_before_the_computing(small_file, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr("ndx_sync.runner.running.compute_all", lambda *_, **__: pytest.fail("it computed"))
    with pytest.raises(InputError, match="open in another program"):
        ndx_sync.analyze(small_file, RECIPE)


def test_convert_does_not_take_a_matlab_file_for_an_earlier_output(lab):
    lab.ncs()
    with h5py.File(lab.folder / "cell.mat", "w") as file:
        file["vm"] = [1.0]
    with pytest.raises(InputError, match=r"does not end in \.nwb"):
        convert(lab.session(), lab.folder / "cell.mat", overwrite=True)


def _batch(source, recipe, folder):
    return ndx_sync.run_batch(source, recipe, folder, jobs=1).outcomes[0]


def test_batch_renews_its_own_session_and_no_other(lab, tmp_path):
    lab.ncs()
    output = _batch(lab.session(), RECIPE, tmp_path / "out").output
    dated = METADATA | {"NWBFile": METADATA["NWBFile"] | {"session_start_time": "2021-05-05 10:00"}}
    assert _batch(lab.session(metadata=dated), RECIPE, output.parent).detail == "converted; 1 result"
    before, other = output.read_bytes(), Lab(tmp_path / "other")
    other.ncs(times=record_times(9, start=7_000_000_000))
    for twin in (other.session(metadata=dated), shutil.copy(lab.session(), tmp_path / "copied.yaml")):
        assert "it holds another session" in _batch(twin, RECIPE, output.parent).detail
    assert (list(output.parent.iterdir()), output.read_bytes()) == ([output], before)


@pytest.mark.parametrize("is_nwb", [True, False])
def test_a_failed_batch_keeps_the_earlier_output(lab, small_file, tmp_path, is_nwb):
    lab.ncs()
    source, changed = (small_file, small_file) if is_nwb else (lab.session(), lab.raw / "CSC1.ncs")
    output = _batch(source, RECIPE, tmp_path / "out").output
    before = output.read_bytes()
    os.utime(changed, (output.stat().st_mtime + 5,) * 2)
    assert _batch(source, MISTYPED, output.parent).status == "failed"
    assert (list(output.parent.iterdir()), output.read_bytes()) == ([output], before)
    assert _batch(source, RECIPE, output.parent).status == "done"
    assert list(output.parent.iterdir()) == [output]


def test_batch_names_a_session_by_an_included_subject(lab, tmp_path):
    lab.ncs()
    (tmp_path / "rat.yaml").write_text(str({"metadata": {"Subject": METADATA["Subject"] | {"subject_id": "R7"}}}))
    session = lab.session(include="rat.yaml", metadata={"NWBFile": METADATA["NWBFile"]})
    assert _batch(session, RECIPE, tmp_path / "out").output.name == "R7_day1.nwb"


def test_a_second_demo_leaves_what_the_user_put_among_the_first(tmp_path):
    for _ in range(2):
        simulate_sized("vinck2016-vm", tmp_path, cells=1, rate=1000.0)
    (tmp_path / "raw" / "mine.abf").write_bytes(b"recorded")
    with pytest.raises(InputError, match=r"mine\.abf: the earlier demo did not write this"):
        simulate_sized("vinck2016-vm", tmp_path, cells=1, rate=1000.0)

"""No traceback, and a message that fits, whatever goes wrong around a command."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.store.reading.damage import find_damage
from ndx_sync.store.reading.opening import require_nwb
from tests.cheetah_folders import METADATA, record_times

RECIPE = {"analyses": {"a": {"method": "power_spectrum"}}}


@pytest.fixture
def converted(lab):
    lab.ncs(times=record_times(40))
    with lab.convert({"tetrodes": {"TT1": {"area": "CA1", "channels": "CSC1"}}}):
        pass
    (lab.folder / "r.yaml").write_text(str(RECIPE))
    return lab.output


def test_a_damaged_chunk_is_named_by_every_command_that_needs_it(converted, capsys, monkeypatch):
    monkeypatch.chdir(converted.parent)
    assert main(["analyze", "out.nwb", "--recipe", "r.yaml"]) == 0
    assert find_damage(converted) == {}
    with h5py.File(converted) as file:
        data = file["processing/ecephys/LFP/ElectricalSeriesLFP/data"]
        place, offset = data.name, data.id.get_chunk_info(data.id.get_num_chunks() - 1).byte_offset
    with converted.open("r+b") as file:
        file.seek(offset + 1000)
        file.write(bytes(64))
    for command in ("validate", "stage -o set", "verify", "verify --raw raw", "analyze --recipe default"):
        capsys.readouterr()
        assert main([*command.split(), "out.nwb"]) in (1, 2), command
        assert re.search(f"{place}|samples cannot be read", "".join(capsys.readouterr())), command
    assert not (converted.parent / "set").exists()


@pytest.mark.parametrize("is_padded", [True, False])
def test_a_half_copied_file_is_called_that(converted, capsys, is_padded):
    whole = converted.read_bytes()
    for share in np.linspace(0.02, 0.9, 8):
        kept = whole[: int(share * len(whole))]
        converted.write_bytes(kept.ljust(len(whole) * is_padded, b"\0"))
        assert main(["validate", str(converted)]) in (1, 2)
        assert "damage" in "".join(capsys.readouterr()), share
        # The last part may hold only samples, which `show` does not read.
        assert main(["show", str(converted)]) == 0 or "damaged" in capsys.readouterr().err, share


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze session.yaml --recipe default", "ndx-sync convert session.yaml -o session.nwb"),
        ("analyze out.nwb --recipe session.yaml", "this is a session file, not a recipe"),
        ("show missing.nwb", "there is no such file\n  Remedy: Check the path.\n"),
        ("scan raw/CSC1.ncs", "this is one file\n  Remedy: Give the folder that holds it: raw"),
    ],
)
def test_the_message_fits_the_mistake(lab, capsys, monkeypatch, command, message):
    monkeypatch.chdir(lab.folder)
    lab.ncs()
    lab.session()
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def test_convert_prints_a_warning_once(lab, capsys):
    lab.ncs()
    assert main(["convert", str(lab.session(timezone=None)), "-o", str(lab.folder / "a.nwb")]) == 0
    assert "".join(capsys.readouterr()).count("no time zone is known") == 1


def test_an_outdated_staged_copy_is_named_until_it_is_gone(converted, lab):
    old = ndx_sync.stage(converted, lab.folder / "set").staged[converted]
    with lab.convert({"tetrodes": {"TT1": {"area": "CA3", "channels": "CSC1"}}}, metadata=METADATA):
        pass
    for _ in range(2):
        assert f"{old} is an earlier file" in str(ndx_sync.stage(converted, lab.folder / "set"))
    old.unlink()
    assert "is an earlier file" not in str(ndx_sync.stage(converted, lab.folder / "set"))


def _interrupt(arguments, seconds):
    process = subprocess.Popen(
        [sys.executable, "-m", "ndx_sync", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    time.sleep(seconds)
    os.killpg(process.pid, signal.SIGINT)
    return process.communicate(timeout=120)[1].decode(), process.returncode


def test_ctrl_c_at_any_moment(converted):
    def run(seconds):
        output = converted.with_name(f"{seconds}.nwb")
        return _interrupt(["analyze", str(converted), "--recipe", "default", "-o", str(output)], seconds)

    with ThreadPoolExecutor(2) as pool:
        endings = list(pool.map(run, (0.6, 1.1, 1.7, 2.4, 3.2, 4.1)))
    assert [said for said, _ in endings if "Traceback" in said] == []
    assert 130 in {status for _, status in endings} <= {0, 130}
    assert list(converted.parent.glob(".*.partial")) == []


def test_ctrl_c_inside_exec(tmp_path):
    (tmp_path / "ndx-sync.py").write_text(
        "import signal, sys\n"
        "from ndx_sync.cli import commands, main\n"
        "commands.recipe = lambda _: exec('signal.raise_signal(signal.SIGINT)')\n"
        "status = main.main(['recipe'])\n"
        "sys.exit(status)\n"
    )
    listening = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    as_module = "import runpy, sys; sys.argv = ['ndx-sync']; runpy.run_path('ndx-sync.py')"
    (tmp_path / "start.py").write_text(as_module)
    done = subprocess.run([sys.executable, "-m", "start"], cwd=tmp_path, preexec_fn=listening, check=False)
    assert done.returncode == 130


def test_ctrl_c_while_python_unloads(tmp_path):
    (tmp_path / "ndx-sync.py").write_text(
        "import os, signal, ndx_sync.support.interrupts\n"
        "class Late:\n"
        "    def __del__(self, kill=os.kill, process=os.getpid(), number=int(signal.SIGINT)):\n"
        "        kill(process, number)\n"
        "late = Late()\n"
    )
    listening = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    assert subprocess.run([sys.executable, tmp_path / "ndx-sync.py"], preexec_fn=listening, check=False).returncode == 0


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_a_closed_pipe(monkeypatch, tmp_path, number):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    with (tmp_path / "printed").open("w") as pipe, monkeypatch.context() as patch:
        pipe.write = refuse
        patch.setattr(sys, "stdout", pipe)
        assert main(["recipe"]) == 1


def test_a_share_without_locks_is_written_with_a_warning(small_file, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    with pytest.raises(ndx_sync.InputError, match="set the environment variable HDF5_USE_FILE_LOCKING"):
        ndx_sync.analyze(small_file, RECIPE)
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "FALSE")
    with pytest.warns(ndx_sync.NdxSyncWarning, match="has no file locks"):
        ndx_sync.analyze(small_file, RECIPE)
    assert len(ndx_sync.read_result(small_file, "a")) == 2
    assert list(small_file.parent.iterdir()) == [small_file]


def test_a_hole_anywhere_gives_no_traceback(converted, monkeypatch):
    monkeypatch.chdir(converted.parent)
    whole, statuses = converted.read_bytes(), set()
    for at in np.random.default_rng(0).integers(len(whole) // 512 - 1, size=12) * 512:
        Path(f"{at}.nwb").write_bytes(whole[:at] + bytes(512) + whole[at + 512 :])
        statuses.add(main(["analyze", f"{at}.nwb", "--recipe", "r.yaml"]))
    assert 2 in statuses <= {0, 2}


@pytest.mark.parametrize("block", [1 << 24, 1 << 12])
def test_a_hole_on_which_hdf5_would_hang_is_found_first(converted, monkeypatch, block):
    monkeypatch.setattr("ndx_sync.store.reading.heaps._BLOCK", block)
    monkeypatch.setattr("ndx_sync.store.reading.heaps._LARGE_DATASET", 1000)
    require_nwb(converted)
    whole = converted.read_bytes()
    heap = whole.rindex(b"GCOL")
    converted.write_bytes(whole[: heap + 16] + bytes(64) + whole[heap + 80 :])
    with pytest.raises(ndx_sync.InputError, match=f"byte {heap:,}: the file is damaged"):
        require_nwb(converted)

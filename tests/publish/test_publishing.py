import shutil
import socket

import pytest

import ndx_sync
from ndx_sync.cli.main import main
from tests import results
from tests.cheetah_folders import METADATA
from tests.results import write_results


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("a test reaches no network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    yield
    assert attempts == []


def _session(lab, name, **changes):
    with lab.convert({"tetrodes": {"TT1": {"area": "CA1", "channels": "CSC1"}}}, metadata=METADATA | changes):
        pass
    return shutil.move(lab.output, lab.folder / f"{name}.nwb")


def test_each_finding_names_its_key_and_nothing_faulty_is_staged(lab, capsys):
    lab.ncs()
    path = _session(lab, "a", Subject={"subject_id": "R1", "species": "rat"})
    assert main(["validate", str(path)]) == 1
    printed = capsys.readouterr().out
    assert "Set `metadata.Subject.sex`" in printed
    assert "Set `metadata.Subject.age`" in printed
    assert main(["stage", str(path), "-o", str(lab.folder / "set")]) == 1
    assert not (lab.folder / "set").exists()


def test_staging_again_is_safe_and_sessions_of_one_animal_do_not_collide(lab):
    lab.ncs()
    folder = lab.folder / "set"
    first, second, twin = (
        _session(lab, name, NWBFile={"session_id": day}) for name, day in (("a", "day1"), ("b", ".."), ("c", "day1"))
    )
    staged = ndx_sync.stage(first, folder)
    assert staged.staged[first] == folder / "sub-R1" / "sub-R1_ses-day1_ecephys.nwb"
    assert f'dandi upload "{folder}"' in str(staged)
    write_results(first, {"later": results.plain()})
    again = ndx_sync.stage([twin, second, first], folder)
    assert again.ok, again
    assert again.staged[first] == staged.staged[first]
    assert sorted(folder.glob("*/*")) == sorted(again.staged.values())
    assert all(copy.read_bytes() == source.read_bytes() for source, copy in again.staged.items())

"""Mending a converted file's metadata."""

import json

import h5py
import numpy as np
import pytest

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.store.writing.checking import schema_errors
from ndx_sync_converters import convert
from tests.cheetah_folders import METADATA, Lab, record_times

RECIPE = {"analyses": {"power": {"method": "power_spectrum"}}}
OLDER = {"NWBFile": METADATA["NWBFile"] | {"lab": "A lab"}, "Subject": METADATA["Subject"] | {"age": "31 weeks"}}


@pytest.fixture
def analysed(lab):
    lab.ncs(times=record_times(20))
    assert ndx_sync.run_batch([lab.session()], RECIPE, lab.folder / "nwb", jobs=1).ok
    return lab.folder / "nwb" / "R1_day1.nwb"


def _kept(path):
    with h5py.File(path) as file:
        ids = [file[place].attrs["object_id"] for place in ("/", "general/subject", "processing/ecephys/power")]
        return ids, file["identifier"][()], file["processing/ecephys/power/power"][:].tolist()


def test_an_age_is_mended_and_results_and_identity_stay(lab, analysed):
    before, session = _kept(analysed), lab.session(metadata=OLDER)
    assert main(["convert", str(session), "-o", str(analysed), "--metadata-only"]) == 0
    with h5py.File(analysed) as file:
        assert (file["general/subject/age"][()], file["general/lab"][()]) == (b"P31W", b"A lab")
    assert (_kept(analysed), schema_errors(analysed)) == (before, set())
    assert ndx_sync.verify(analysed, raw=lab.raw).ok
    assert ndx_sync.run_batch([session], RECIPE, analysed.parent, jobs=1).ok
    assert _kept(analysed) == before, "a batch does not convert it again"


def test_other_changes_are_warned_of_and_not_recorded(lab, analysed):
    session = lab.session({"tetrodes": {"TT1": {"area": "CA1", "channels": ["CSC1"]}}}, metadata=OLDER)
    with pytest.warns(ndx_sync.NdxSyncWarning, match="more than the metadata has changed"):
        convert(session, analysed, metadata_only=True)
    with h5py.File(analysed) as file:
        assert "CA1" not in json.dumps(file["general/conversion"].attrs["settings"])


def test_another_session_or_another_file_is_refused(analysed, small_file, tmp_path):
    other, before = Lab(tmp_path / "other"), analysed.read_bytes()
    other.ncs(times=record_times(20), samples=np.ones(20 * 512))
    for path, cause in ((analysed, "not converted from the recording"), (small_file, "not made by")):
        with pytest.raises(ndx_sync.InputError, match=cause):
            convert(other.session(metadata=OLDER), path, metadata_only=True)
    assert analysed.read_bytes() == before

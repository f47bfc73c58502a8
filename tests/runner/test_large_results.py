"""Results that are too large to hold, with the limit lowered so that small ones take their path."""

import errno
import shutil
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync.methods.base import cost
from ndx_sync.store.digest import digest_of
from ndx_sync.store.results import tables
from ndx_sync.store.writing import streams
from ndx_sync.support import large_arrays
from tests.methods.every_method import RECIPE as EVERY_METHOD
from tests.methods.every_method import write_everything

NAMES = ("sliding_locking", "wpli_in_time")
RECIPE = {"analyses": {name: EVERY_METHOD["analyses"][name] for name in NAMES}}


def _lower_the_limits(monkeypatch):
    monkeypatch.setattr(large_arrays, "LARGE_BYTES", 32)
    monkeypatch.setattr(cost, "LARGE_BYTES", 32)
    monkeypatch.setattr(tables, "_COMPRESS_FROM_BYTES", 32)
    monkeypatch.setattr(streams, "_CHUNK_BYTES", 200)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write_everything(tmp_path_factory.mktemp("large") / "plain.nwb")


def test_they_are_stored_and_verified_in_parts_with_the_same_values(plain, tmp_path, monkeypatch):
    held, parted = tmp_path / "held.nwb", tmp_path / "parted.nwb"
    ndx_sync.analyze(plain, RECIPE, output=held)
    _lower_the_limits(monkeypatch)
    ndx_sync.analyze(plain, RECIPE, output=parted)
    with h5py.File(held) as first, h5py.File(parted) as second:
        for name in NAMES:
            one, other = (file[f"processing/ecephys/{name}"] for file in (first, second))
            assert set(one) == set(other)
            for column in one:
                assert one[column].dtype == other[column].dtype, column
                np.testing.assert_array_equal(one[column][:], other[column][:], column)
        assert second["processing/ecephys/sliding_locking/ppc1"].id.get_num_chunks() > 1
        values = first["processing/ecephys/sliding_locking/ppc1"][:]
    read = ndx_sync.read_result(parted, "sliding_locking")["ppc1"]
    assert not read.flags.owndata
    np.testing.assert_array_equal(read, values)
    assert ndx_sync.verify(parted).ok
    with h5py.File(parted, "r+") as file:
        file["processing/ecephys/sliding_locking/ppc1"][-1] = 0.5
    (difference,) = ndx_sync.verify(parted).results["sliding_locking"]
    assert f"in row {len(values) - 1}, 0.5 is stored" in difference


def test_a_digest_does_not_depend_on_the_parts(monkeypatch):
    values = np.arange(60.0).reshape(10, 6)
    whole = digest_of(values)
    _lower_the_limits(monkeypatch)
    assert digest_of(values) == whole


def test_a_small_temporary_folder_is_noticed_before_the_computing(plain, tmp_path, monkeypatch):
    _lower_the_limits(monkeypatch)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    with pytest.raises(InputError, match="GB in TMPDIR"):
        ndx_sync.analyze(plain, RECIPE, output=tmp_path / "out.nwb")
    assert not list(tmp_path.iterdir())


def test_a_temporary_folder_that_fills_up_gives_a_message(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(large_arrays.tempfile, "TemporaryFile", full)
    with pytest.raises(InputError, match=r"0.80 GB does not fit in the temporary folder \(No space"):
        large_arrays.new_array((10_000, 10_000), float)

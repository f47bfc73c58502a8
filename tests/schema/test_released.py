"""What a release promised: its files still open, and its names still exist."""

import importlib
import json

import h5py
import numpy as np
import pynwb
import pytest
import yaml

import ndx_sync
from tests.doc_examples import ROOT
from tests.schema.write_released import RECIPE, RELEASED


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.nwb")), ids=lambda path: path.stem)
def test_a_released_file_opens_whole_and_verifies(path):
    assert pynwb.validate(path=path) == []
    with pynwb.NWBHDF5IO(path) as io:
        nwbfile = io.read()
        assert [len(nwbfile.processing["ecephys"][name].to_dataframe()) for name in RECIPE] == [1, 1, 1, 2, 1]
        assert isinstance(nwbfile.intervals["run"], ndx_sync.BehavioralEpoch)
        assert len(nwbfile.lab_meta_data["conversion"]["source_files"]) == 4
    # The spikes are at the peaks of one channel, and the other lags by 1 radian.
    np.testing.assert_allclose(ndx_sync.read_result(path, "locking")["mean_phase"][0, 0], -0.5, atol=0.01)
    verification = ndx_sync.verify(path)
    assert verification.ok, verification


def test_the_current_schema_is_the_one_released_under_its_version():
    (namespace,) = yaml.safe_load((ROOT / "spec" / "ndx-sync.namespace.yaml").read_bytes())["namespaces"]
    current = yaml.safe_load((ROOT / "spec" / "ndx-sync.extensions.yaml").read_bytes())
    with h5py.File(RELEASED / f"{namespace['version']}.nwb") as file:
        cached = json.loads(file[f"specifications/ndx-sync/{namespace['version']}/ndx-sync.extensions"][()])
    assert cached == current


@pytest.mark.parametrize(
    "package",
    [
        "ndx_sync",
        *(f"ndx_sync.{p}" for p in ("measures", "stats", "report", "recipes", "store")),
        "ndx_sync_converters",
    ],
)
def test_every_public_name_exists_and_is_in_the_manual(package):
    module = importlib.import_module(package)
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name in module.__all__:
        assert callable(getattr(module, name))
        assert name in manual

"""What a release promised: its files still open, and its names still exist."""

import importlib
import inspect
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
        *(f"ndx_sync.{p}" for p in ("measures", "stats", "report", "recipes", "store", "methods")),
        "ndx_sync_converters",
    ],
)
def test_every_public_name_exists_and_is_in_the_manual(package):
    module = importlib.import_module(package)
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name in module.__all__:
        assert not inspect.isfunction(getattr(module, name)) or getattr(module, name).__doc__
        assert name in manual


RELEASED_NAMES = {
    "ndx_sync": "AnalysisTable BehavioralEpoch CellClass ConversionRecord InputError NdxSyncWarning PairwiseWPLI "
    "PowerSpectrum ResultColumn SpikeFieldLocking analyze compare describe export gather read_result run_batch "
    "run_demo stage validate verify write_report",
    "ndx_sync.analyses": "AnalysisSummary analyze",
    "ndx_sync.errors": "InputError NdxSyncWarning",
    "ndx_sync.measures": "field_synchrony find_action_potentials fixed_count_plv hann_phases hilbert_phases "
    "interval_peak kaiser_phases local_variation lomb_scargle multitaper_power phase_locking pool_phases "
    "waveform_features",
    "ndx_sync.recipes": "recipe_names recipe_text",
    "ndx_sync.report": "plot_area_wpli plot_cell_classes plot_locking plot_path plot_phases plot_power "
    "plot_time_frequency plot_timeline plot_waveforms plot_wpli",
    "ndx_sync.schema": "AnalysisTable BehavioralEpoch CellClass ConversionRecord PairwiseWPLI PowerSpectrum "
    "ResultColumn SpikeFieldLocking",
    "ndx_sync.stats": "korn_test",
    "ndx_sync.store": "Result read_result",
    "ndx_sync.store.writer": "Draft check_writable locked safe_write",
    "ndx_sync.support.yaml_input": "Listed StrictModel load_yaml parse_model resolve_path",
    "ndx_sync_converters": "NeuralynxInterface WholeCellInterface convert scan",
    "ndx_sync_simulator": "simulate",
}


@pytest.mark.parametrize("package", RELEASED_NAMES)
def test_every_released_name_imports_from_where_it_was(package):
    module = importlib.import_module(package)
    assert [
        name for name in RELEASED_NAMES[package].split() if not (name in module.__all__ and hasattr(module, name))
    ] == []

"""Any value of any numeric key runs within the limits, or is refused."""

import subprocess
import sys

import pytest

import ndx_sync
from tests.doc_examples import ROOT
from tests.methods.every_method import write_everything


def test_extreme_values_end_soon_and_fit(tmp_path):
    command = [sys.executable, "-m", "tests.methods.try_extremes", write_everything(tmp_path / "all.nwb")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-2000:]


@pytest.mark.parametrize(
    ("block", "key"),
    [
        ({"method": "power_spectrum", "segment": 500}, "segment"),
        ({"method": "pairwise_wpli", "segment": 30}, "segment"),
        ({"method": "power_spectrum", "wavelet": "morlet", "frequencies": [1e-6]}, "frequencies"),
        ({"method": "peri_event_histogram", "event": "cue", "frequencies": [1e-6]}, "frequencies"),
        ({"method": "rate_by_power", "around_trials": [-1e6, 1e6], "segment": 0.1}, "around_trials"),
        ({"method": "sliding_locking", "event": "cue", "draws": 100_000, "step": 0.001}, "draws"),
    ],
)
def test_the_refusal_names_the_key(tmp_path, block, key):
    with pytest.raises(ndx_sync.InputError, match=f"it would take about(.|\n)*Check .*`{key}`"):
        ndx_sync.analyze(write_everything(tmp_path / "all.nwb"), {"analyses": {"a": block}})


def test_unlimited_runs_what_is_refused_and_it_verifies(small_file, monkeypatch):
    monkeypatch.setattr("ndx_sync.runner.costing._memory", lambda: 1000)
    block = {"method": "power_spectrum"}
    with pytest.raises(ndx_sync.InputError, match="unlimited: true"):
        ndx_sync.analyze(small_file, {"analyses": {"a": block}})
    assert ndx_sync.analyze(small_file, {"analyses": {"a": block | {"unlimited": True}}}).statuses == {"a": "computed"}
    assert ndx_sync.verify(small_file).ok

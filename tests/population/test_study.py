"""The how-to of docs/studies.md, on a small simulated study."""

import json
import shutil
from functools import partial

import h5py
import numpy as np
import pytest

import ndx_sync
import ndx_sync_simulator
from ndx_sync.cli.main import main
from tests.doc_examples import examples
from tests.workflows.demos import at

# For speed: few frequencies, and none of the analyses that no comparison reads.
SMALL = """
extends: vinck2016
analyses:
  {states: , sleep_locking: , gamma_lags: , wpli_in_time: , gamma_average: , rate_and_locking: , cue_histogram: ,
   locking: {frequencies: [4, 16, 40, 66, 100]}, locking_null: {frequencies: [16, 40, 66]}}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        small = partial(ndx_sync_simulator.simulate_sized, trials=7, rest=4, units=12)
        patch.setattr(ndx_sync_simulator, "simulate_sized", small)
        exec(examples("docs/studies.md", "python")[0], {})
        for path in folder.glob("*/*/session.yaml"):
            path.write_text(
                path.read_text().replace("  folder: raw\n", "  folder: raw\n  units: {keep_snippets: false}\n")
            )
        (folder / "small.yaml").write_text(SMALL)
        for line in examples("docs/studies.md", "sh")[0].splitlines():
            assert main(line.replace("vinck2016", "small.yaml").replace('"', "").split()[1:]) == 0
    return folder


def test_simulating_leaves_a_real_session_alone(tmp_path):
    (tmp_path / "session.yaml").write_text("mine")
    with pytest.raises(ndx_sync.InputError, match="not empty"):
        ndx_sync_simulator.simulate("vinck2016", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("session.yaml", "mine")]


def _table(study, name):
    import pandas as pd

    return pd.read_csv(study / "statistics" / f"{name}.csv")


def _significant(table, frequency):
    row = at(table, frequency).iloc[0]
    return np.sign(row["effect"]) if row["is_significant"] else 0


def test_the_planted_findings_are_recovered(study):
    classes = _table(study, "pooled_class")
    assert classes["waveform_class"].value_counts().to_dict() == {"E": 96, "FS": 48}
    assert (
        _table(study, "pooled_class_dip_tests").set_index("feature")["dip_p"][["peak_to_trough", "gamma_phase"]].max()
        < 0.01
    )
    fast = _table(study, "fs_against_e").query("epoch == 'baseline'")
    assert [_significant(fast, frequency) for frequency in (4, 16, 66)] == [0, 1, 1]
    assert _significant(_table(study, "locomotion_against_baseline").query("waveform_class == 'E'"), 66) == 1
    phases = _table(study, "fs_gamma_phase").set_index("subclass")
    assert np.degrees(phases["mean_phase"][["early", "late"]]).mod(360).tolist() == pytest.approx([137, 250], abs=8)
    assert phases["anova_p"].max() < 1e-6
    excitatory = _table(study, "gamma_phase").set_index("waveform_class")["mean_phase"]["E"]
    assert np.degrees(excitatory) % 360 == pytest.approx(175, abs=8)
    to_ca1 = _table(study, "locking_above_zero").query("field == 'CA1' and unit_area == 'S1BF'")
    assert [_significant(to_ca1[to_ca1["epoch"] == epoch], 16) for epoch in ("cue", "locomotion")] == [0, 1]


def test_no_gamma_coherence_is_reported_between_areas(study):
    gamma = at(_table(study, "wpli_above_zero"), 66)
    assert gamma["is_significant"].tolist() == (gamma["area_a"] == gamma["area_b"]).tolist()
    between = at(_table(study, "locking_above_zero"), 66).query("field != unit_area")
    assert between["is_significant"].sum() <= 1, "of 24 families, each at 2.5%"


def test_the_record_and_the_classes_written_back(study):
    record = json.loads((study / "statistics" / "record.json").read_text(encoding="utf-8"))
    assert (record["seed"], len(record["results"]["locking"]["files"])) == (0, 12)
    assert (study / "statistics" / "fs_against_e.png").exists()
    stored = ndx_sync.read_result(study / "nwb" / "rat1_day1.nwb", "pooled_class")
    assert stored["label"].tolist() == _table(study, "pooled_class")["label"][:12].tolist()


def test_gathering_joins_and_refuses_what_differs(study, monkeypatch, tmp_path):
    monkeypatch.chdir(study)
    names = {}
    exec(examples("docs/studies.md", "python")[-1], names)
    assert len(names["table"]) == 12 * 12 * 16 * 5
    assert names["table"][["subject_id", "session_id", "area"]].nunique().tolist() == [3, 4, 4]
    other = shutil.copyfile(study / "nwb" / "rat1_day2.nwb", tmp_path / "other.nwb")
    with h5py.File(other, "r+") as file:
        wpli = file["processing/ecephys/wpli"]
        wpli.attrs["parameters"] = json.dumps(json.loads(wpli.attrs["parameters"]) | {"smoothing": 4})
        wpli["frequencies"][:] *= 1.01
    with pytest.raises(
        ndx_sync.InputError, match=r"smoothing is 4.0 here and 8.0 there; the frequencies are 75 from 2.02"
    ):
        ndx_sync.gather([study / "nwb" / "rat1_day1.nwb", other], "wpli")

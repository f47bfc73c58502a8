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
from ndx_sync_simulator import figure_eight
from tests.browser import charts_in, opened
from tests.doc_examples import examples
from tests.workflows.demos import apart, at, planted_cells

SIZE = {"trials": 9, "rest": 4, "units": 16, "rate": 512.0, "hertz": 8}
# For speed: few frequencies, and none of the analyses that no comparison here reads.
SMALL = """
extends: vinck2016
analyses:
  {states: , sleep_locking: , sleep_power: , gamma_lags: , wpli_in_time: , gamma_average: , rate_and_locking: ,
   phases: , cue_histogram: , fine_histogram: , locking: {frequencies: [4, 16, 40, 66, 100]},
   locking_null: {frequencies: [16, 40, 66]}}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        small = partial(ndx_sync_simulator.simulate_sized, **SIZE)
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


def test_every_cell_of_the_study_gets_its_class_from_a_fitted_border(study):
    classes = _table(study, "pooled_class").set_index(["subject_id", "session_id", "unit_name"])["waveform_class"]
    for rat, day in np.ndindex(4, 3):
        cells = planted_cells(figure_eight, 10 * rat + day + 11, f"rat{rat + 1}", **SIZE)
        assert classes[f"rat{rat + 1}", f"day{day + 1}"][cells["unit_name"]].tolist() == cells["kind"].tolist()
    record = json.loads((study / "statistics" / "record.json").read_text(encoding="utf-8"))
    assert "is fitted" in record["class_notes"]["pooled_class"][1]


def test_the_planted_findings_are_recovered(study):
    running = _table(study, "locomotion_against_baseline").query("waveform_class == 'E'")
    assert (at(running, 66)["low"] > 0).all()
    assert at(running, 66)["is_significant"].sum() >= 3, "of four areas, with a twentieth of the paper's trials"
    assert not at(running, 4)["is_significant"].any()
    assert set(running["level"]) == {"animal"}
    phases = _table(study, "gamma_phase").query("waveform_class == 'E'").set_index("unit_area")["mean_phase"]
    assert apart(phases[["S1BF", "CA1", "PRH", "V1M"]], np.radians([175, 125, 205, 175])).max() < np.radians(20)
    assert "anova_p" not in _table(study, "fs_gamma_phase")
    to_ca1 = _table(study, "locking_above_zero").query("field == 'CA1' and unit_area == 'S1BF'")
    # Against the area's mean, so little of CA1's rhythm is left that finding it takes the calibration's full size.
    assert _significant(to_ca1.query("epoch == 'cue'"), 16) == 0
    gamma = at(_table(study, "wpli_above_zero"), 66)
    assert gamma.query("area_a == area_b")["is_significant"].all()
    assert gamma.query("area_a != area_b")["effect"].abs().max() < 0.01


def test_the_record_and_the_classes_written_back(study):
    record = json.loads((study / "statistics" / "record.json").read_text(encoding="utf-8"))
    assert (record["seed"], len(record["results"]["locking"]["files"])) == (0, 12)
    assert (study / "statistics" / "fs_against_e.png").exists()
    stored = ndx_sync.read_result(study / "nwb" / "rat1_day1.nwb", "pooled_class")
    assert stored["label"].tolist() == _table(study, "pooled_class")["label"][:16].tolist()


def test_gathering_joins_and_refuses_what_differs(study, monkeypatch, tmp_path):
    monkeypatch.chdir(study)
    names = {}
    exec(examples("docs/studies.md", "python")[-1], names)
    assert len(names["table"]) == 12 * 16 * 16 * 5
    assert names["table"][["subject_id", "session_id", "area"]].nunique().tolist() == [4, 3, 4]
    other = shutil.copyfile(study / "nwb" / "rat1_day2.nwb", tmp_path / "other.nwb")
    with h5py.File(other, "r+") as file:
        wpli = file["processing/ecephys/wpli"]
        wpli.attrs["parameters"] = json.dumps(json.loads(wpli.attrs["parameters"]) | {"smoothing": 4})
        wpli["frequencies"][:] *= 1.01
    with pytest.raises(
        ndx_sync.InputError, match=r"smoothing is 4.0 here and 8.0 there; the frequencies are 75 from 2.02"
    ):
        ndx_sync.gather([study / "nwb" / "rat1_day1.nwb", other], "wpli")


def test_the_study_has_one_page_with_each_comparisons_numbers_and_figure(study):
    with opened(study / "statistics" / "study.html") as page:
        names = page.locator("h3").all_text_contents()
        assert {path.stem for path in (study / "statistics").glob("*.png")} == set(names)
        part = page.locator(".beside").nth(names.index("locomotion_against_baseline"))
        assert {"n", "effect", "95% from", "to", "corrected p"} <= set(part.locator("th").all_text_contents())
        assert {"n", "n other"} <= set(
            page.locator(".beside").nth(names.index("fs_against_e")).locator("th").all_text_contents()
        )
        drawn = [y for chart in charts_in(part).values() for trace in chart["traces"] for y in trace["y"]]
    effects = _table(study, "locomotion_against_baseline").query("waveform_class == 'E'")["effect"]
    assert np.isclose(drawn, effects.iloc[0], rtol=1e-6).any()

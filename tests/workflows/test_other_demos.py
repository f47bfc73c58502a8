"""The demos of the other studies recover what they planted, and their comparisons run."""

import numpy as np
import pytest

import ndx_sync
from ndx_sync_simulator import object_task, odour_task
from tests.workflows.demos import at, demo_of, planted_cells


def test_the_odour_task(tmp_path_factory):
    demo, cells = demo_of("vanwingerden2010", tmp_path_factory), planted_cells(odour_task)

    def table(name):
        return demo(name).merge(cells, on="unit_name")

    gamma = at(table("gamma_locking"), 60).query("epoch == 'odor'").groupby("role")["ppc1"].mean()
    assert gamma["movement"] > 0.03 > 0.005 > gamma.drop("movement").max()
    theta = at(table("theta_locking"), 7).query("epoch == 'odor'").groupby("role")["ppc1"].mean()
    assert theta["odor"] > 0.1 > 0.01 > theta.drop("odor").max()
    course = at(table("gamma_in_time"), 60).query("role == 'movement'").groupby("time")["fixed_count_plv"].mean()
    assert course.idxmax() == pytest.approx(0.75, abs=0.11)
    correlates = table("correlates")
    assert correlates["is_correlated"].tolist() == (correlates["correlate"] == correlates["role"]).tolist()
    classes = table("cell_class")
    assert (classes["label"] == "FS").tolist() == (classes["kind"] == "FS").tolist()
    power = demo("gamma_power", []).iloc[0]
    assert min(power["power_r"], power["performance_r"]) > 0.6
    assert (power["criterion_trial"] > 20, power["contrast_p"] < 0.01) == (True, True)
    assert power["contrast"] == pytest.approx((1.3**2 - 1) / (1.3**2 + 1), abs=0.08)
    tables = ndx_sync.compare(demo.file, "vanwingerden2010", demo.file.parent / "compared").tables
    labels = at(tables["theta_and_labels"], 7).iloc[0]
    assert labels["effect"] > 0.8
    assert tables["like_cells_together"]["p"].min() > 0.5, "each tetrode has one cell of each kind"
    assert len(tables["gamma_to_theta"]) == 10


def test_the_object_task(tmp_path_factory):
    demo, cells = demo_of("ruikes2024", tmp_path_factory), planted_cells(object_task)
    assert demo("leads").query("is_selected")["channel"].tolist() == ["CSC2", "CSC5", "CSC8", "CSC11"]
    assert demo("artefacts")["n_artefacts"].tolist() == [1, 0, 0] * 4
    assert demo("wpli", []).query("epoch == 'discrimination'")["n_segments"].tolist() == [72 - 2] * 6
    to_hippocampus = at(demo("wpli"), 8).query("area_b == 'HPC' and epoch == 'discrimination'")
    assert (to_hippocampus["wpli"] < -0.9).all()
    assert (to_hippocampus["shuffle_p"] == 1 / 501).all()
    assert at(demo("power"), 8).groupby("epoch")["decibels"].mean().idxmax() == "discrimination"
    theta = demo("theta_locking").query("unit_area == 'HPC' and field == 'HPC'")
    assert theta["ppc1"].mean() == pytest.approx(0.12, abs=0.02)
    by_time = demo("locking_in_time", ["onset", "duration", "stretch_p"]).query("field == 'HPC'")
    cortex = by_time.query("unit_area != 'HPC'")
    assert cortex["onset"].median() == pytest.approx(0, abs=0.08)
    assert cortex["duration"].median() == pytest.approx(0.25, abs=0.1)
    assert by_time.query("unit_area == 'HPC'")["duration"].min() > 1.5
    labels = (
        demo("locking_by_modality")
        .query("field == 'HPC'")
        .groupby("unit_area")["selectivity"]
        .agg(lambda s: s.mode()[0])
    )
    assert labels.to_dict() == {"S1BF": "tactile only", "V2L": "visual only", "PRH": "both", "HPC": "both"}
    assert demo("rate_by_theta", []).query("unit_area == 'HPC'")["is_modulated"].all()
    classes = demo("cell_class").merge(cells, on="unit_name")
    assert classes["label"].tolist() == classes["kind"].replace("E", "PE").tolist()
    assert set(ndx_sync.analyze(demo.file, "ruikes2024").statuses.values()) == {"up to date"}
    verification = demo.verifies()
    assert verification.ok, verification
    tables = ndx_sync.compare(demo.file, "ruikes2024", demo.file.parent / "compared").tables
    assert tables["locked_fraction"].query("unit_area == 'HPC' and field == 'HPC'")["effect"].tolist() == [1] * 5


def test_the_patched_cells(tmp_path_factory):
    demo = demo_of("vinck2016-vm", tmp_path_factory)
    for name in ("vm", "vm_wide_cut"):
        whisking = demo(name).query("epoch == 'whisking'")
        assert whisking.query("frequency <= 4").groupby("source_name")["log_change"].mean().max() < -0.2
        assert whisking["band_log_change"].min() > 0.2
        np.testing.assert_allclose(whisking["vm_change"], 0.004, atol=0.0015)
    widths = demo("patched_cells").groupby("label")["peak_to_trough"].mean()
    assert widths.sort_values().index.tolist() == ["PV", "SSt", "NFS", "E"]
    verification = demo.verifies()
    assert verification.ok, verification
    change = ndx_sync.compare(demo.file, "vinck2016-vm", demo.file.parent / "compared").tables["change"]
    assert change.query("36 <= frequency <= 84")["is_significant"].mean() > 0.8

"""Epochs and events as other labs store them, and as a recipe defines them."""

import numpy as np
import pynwb
import pytest
from pynwb.epoch import TimeIntervals

import ndx_sync
from ndx_sync import InputError
from ndx_sync.recipes.recipe import load_recipe
from ndx_sync.runner.plan import parse_analyses
from ndx_sync.runner.running import compute_all, compute_result
from tests.layouts import LOCKING, PPC, add_field, in_memory, locking, module, save, session, spikes, usual


def _states(nwbfile, name, rows, column="label"):
    table = module(nwbfile, "behavior").add(TimeIntervals(name=name, description="States"))
    table.add_column(column, "The state")
    for start, stop, label in rows:
        table.add_row(start_time=float(start), stop_time=float(stop), **{column: label})
    return nwbfile


def test_all_never_pools_labels():
    nwbfile = add_field(session())
    nwbfile.add_unit(spike_times=np.r_[spikes(0, stop=30), spikes(np.pi, start=30)], electrodes=[0])
    nwbfile.add_epoch(0.0, 30.0, ["sleep"])
    nwbfile.add_epoch(30.0, 60.0, ["run", "light"])
    result = locking(nwbfile, epochs="all")
    assert result["epoch"].tolist() == ["light", "run", "sleep"]
    np.testing.assert_allclose(result["ppc0"][:, 0], PPC, atol=0.04)
    assert "pools the labels sleep, run, light" in " ".join(locking(nwbfile, epochs=["epochs"]).notes)


def test_a_label_in_two_tables_needs_its_table():
    nwbfile = _states(usual(), "by_eye", [(0, 9, "REM"), (9, 20, "wake"), (20, 25, "")])
    source = in_memory(_states(nwbfile, "by_model", [(1, 8, "REM")], "state"))
    assert sorted(source.epochs.unpooled()) == ["by_eye/REM", "by_model/REM", "unlabelled", "wake"]
    assert source.epoch("by_model/REM").spans.tolist() == [[1, 8]]
    assert locking(nwbfile, epochs=["by_eye/wake", "processing/behavior/by_model"])["n_spikes"].min() > 100
    with pytest.raises(InputError, match="'by_eye/REM' or 'by_model/REM'"):
        locking(nwbfile, epochs=["REM"])


@pytest.mark.parametrize(("more", "expected"), [([], ["whole_recording"]), ([(30, 60, "run")], ["run"])])
def test_the_default_leaves_out_epochs_of_brief_intervals(more, expected):
    source = in_memory(_states(usual(), "shown", [(at, at + 0.033, "frame") for at in range(20)] + more))
    for name in ("locking", "wpli", "power"):
        with pytest.warns(ndx_sync.NdxSyncWarning, match="No interval of frame lasts 0.25 s"):
            assert list(set(compute_result(source, load_recipe("default").analyses[name])["epoch"])) == expected


def _with_trials(nwbfile):
    """Twelve, stored last first."""
    for name in ("outcome", "goCue_times", "reaction_time", "is_excluded", "licks"):
        nwbfile.add_trial_column(name, f"The {name}", index=name == "licks")
    for number in reversed(range(12)):
        start = 5.0 * number
        nwbfile.add_trial(
            start_time=start,
            stop_time=start + 4,
            outcome=["hit", "miss"][number % 2],
            goCue_times=np.nan if number == 2 else start + 1,
            reaction_time=0.3,
            is_excluded=number == 4,
            licks=[start + 2, start + 3][: number % 3],
        )
    return nwbfile


def test_events_are_the_trial_columns_that_hold_times():
    source = in_memory(_with_trials(usual()))
    assert source.event_names == ["start_time", "stop_time", "goCue_times", "licks"]
    assert source.event("licks")[:3].tolist() == [7, 12, 13]
    with pytest.raises(InputError, match="'reaction_time' holds no times"):
        compute_result(source, {"method": "peri_event_histogram", "event": "reaction_time"})


@pytest.mark.parametrize(
    ("rule", "expected", "trials"),
    [
        (
            {"event": "goCue_times", "window": [0, 1], "where": {"outcome": "hit"}},
            [[1, 2], [31, 32], [41, 42], [51, 52]],
            [11, 5, 3, 1],
        ),
        (
            {"from": "goCue_times", "to": "licks", "where": {"outcome": "miss"}},
            [[6, 7], [26, 27], [36, 37], [56, 57]],
            [10, 6, 4, 0],
        ),
        ({"intervals": [[0, 7], [9, 9.5]], "without": "trials", "min_duration": 0.6}, [[4, 5]], [-1]),
        ({"channel": "speed", "above": 0.1}, [[10, 20]], [-1]),
    ],
)
def test_a_rule_of_the_session_file(rule, expected, trials):
    nwbfile = _with_trials(usual())
    speed = np.where(np.arange(600) // 100 == 1, 0.3, 0)
    nwbfile.add_acquisition(pynwb.TimeSeries(name="speed", data=speed, unit="m/s", rate=10.0))
    (epoch,) = compute_result(in_memory(nwbfile), {"method": "epoch_rule", "name": "e", **rule}).epochs
    np.testing.assert_allclose(epoch.spans, expected)
    assert epoch.trial.tolist() == trials


def test_a_recipes_epochs_are_stored_verified_and_renewed(tmp_path):
    path = save(_with_trials(usual()), tmp_path / "s.nwb")
    recipe = {
        "epochs": {"early": {"event": "start_time", "window": [0, 2], "where": {"outcome": "hit"}}},
        "analyses": {"locking": LOCKING | {"epochs": "all"}},
    }
    ndx_sync.analyze(path, recipe)
    result = ndx_sync.read_result(path, "locking")
    assert dict(zip(result["epoch"], result["n_trials"], strict=True)) == {"early": 5, "trials": 11}
    assert set(ndx_sync.analyze(path, recipe).statuses.values()) == {"up to date"}
    recipe["epochs"]["early"]["window"] = [0, 3]
    assert set(ndx_sync.analyze(path, recipe, replace=True).statuses.values()) == {"replaced"}
    assert ndx_sync.verify(path).ok
    with pynwb.NWBHDF5IO(path) as io:
        early = io.read().intervals["early"]
        assert (type(early), early["stop_time"][0]) == (ndx_sync.BehavioralEpoch, 3)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"file": "a.csv"}, r"(?s)epochs\.e: .*`intervals:"),
        ({"event": "cue", "window": [0, 1]}, "has no event 'cue'"),
        ({"event": "licks", "window": [0, 1], "where": {"outcome": "Hit"}}, "has no interval"),
        ({"event": "licks"}, "has no duration"),
    ],
)
def test_a_faulty_rule(rule, message):
    with pytest.raises(InputError, match=message):
        compute_all(in_memory(_with_trials(usual())), parse_analyses(load_recipe({"epochs": {"e": rule}})), False)

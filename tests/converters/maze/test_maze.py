import numpy as np
import pytest

from ndx_sync import InputError

CUES = 20 + 30.0 * np.arange(6)


def _times(nwbfile, name):
    return np.round(nwbfile.events[name]["timestamp"].data, 6).tolist()


def _spans(nwbfile, name):
    table = nwbfile.intervals[name]
    return np.round(np.column_stack([table["start_time"].data, table["stop_time"].data]), 6).tolist()


def test_edges_are_found_for_each_port_and_bit_and_nothing_is_lost(lab):
    lab.events([(0, b"5 \xb5A"), (3, 1, 0x8004), (1, 0, 4), (2, 0, 0), (4, 1, 0x8000), (5, 1, 0)])
    lab.events([(9, 0, 4), (9.5, 0, 0x40), (10, b"Lights  OFF")], "Events_0001.nev")
    rules = {
        "a": {"port": 0, "bit": 2},
        "b": {"port": 1, "bit": 2},
        "top": {"port": 1, "bit": 15},
        "off": {"port": 1, "bit": 15, "edge": "falling"},
        "word": {"port": 0, "value": 0x40},
        "dark": {"text": "lights off"},
        "either": {"any_of": ["a", "b"]},
    }
    nwbfile = lab.build(events=rules)
    expected = {"a": [1, 9], "b": [3], "top": [3], "off": [5], "word": [9.5], "dark": [10], "either": [1, 3, 9]}
    assert {name: _times(nwbfile, name) for name in rules} == expected
    raw = nwbfile.events["raw_events"]
    assert (len(raw), raw["annotation"][0], raw["ttl_word"][3]) == (9, "5 µA", 0x8004)
    assert nwbfile.events["a"]["duration"].data.tolist() == [1, 0.5]
    with pytest.raises(InputError, match=r"(?s)port 0 .* or port 1.*Add `port`"):
        lab.build(events={"a": {"bit": 2}})


def test_an_idle_word_makes_no_edge_unless_told(lab):
    lab.events([(t, 0, 0x80 | t % 2) for t in range(12)])
    with pytest.raises(InputError, match=r"(?s)events.x: this event never occurs.*bit 0 \(6\)"):
        lab.build(events={"x": {"bit": 7}})
    assert _times(lab.build(events={"x": {"bit": 7, "idle": 0}}), "x") == [0]
    assert _times(lab.build({"idle": {"0": 0}}, events={"x": {"bit": 7}}), "x") == [0]


def test_a_start_beam_that_always_breaks_twice_is_warned_of(lab):
    events = lab.pulses(cue=np.r_[CUES, CUES + 0.3], poke=CUES + 8)
    lab.build(events=events, trials={"start": "cue", "stop": "poke"})
    assert "Warnings\n  trials: most are excluded" in lab.account
    lab.build(events=events, trials={"start": "cue", "stop": "poke", "repeated_start": "first"})
    assert "trials: 6, 0 of them excluded" in lab.account


def test_debouncing_and_pulse_lengths(lab):
    lab.pulses(beam=[1, 1.06, 1.12, 5])
    nwbfile = lab.build(
        events={"a": {"bit": 0, "debounce": 0.02}, "b": {"bit": 0, "debounce": 0.02, "min_duration": 0.1}}
    )
    assert (_times(nwbfile, "a"), _times(nwbfile, "b")) == ([1, 5], [1])
    np.testing.assert_allclose(nwbfile.events["a"]["duration"].data, [0.17, 0.05])


@pytest.mark.parametrize(
    ("cues", "pokes", "reason"),
    [
        (CUES, np.delete(CUES + 8, 2), "no poke"),
        (np.delete(CUES, 2), CUES + 8, "no cue"),
        (np.r_[CUES, CUES[2] + 0.3], CUES + 8, "cue occurs more than once"),
        (CUES, np.r_[CUES + 8, CUES[2] + 8.3], ""),
    ],
)
def test_a_missed_or_doubled_beam_spoils_one_trial_only(lab, cues, pokes, reason):
    events = lab.pulses(cue=cues, poke=pokes)
    nwbfile = lab.build(
        events=events, trials={"start": "cue", "stop": "poke"}, epochs={"run": {"from": "cue", "to": "poke"}}
    )
    assert nwbfile.trials["exclusion_reason"].data == ["", "", reason, "", "", ""]
    kept = [row for row in range(6) if row != 2 or not reason]
    assert _spans(nwbfile, "run") == [[CUES[row], CUES[row] + 8] for row in kept]
    assert nwbfile.intervals["run"]["trial"].data.tolist() == kept


def _task_of(study):
    import yaml

    from ndx_sync_simulator import figure_eight, object_task, odour_task

    task = yaml.safe_load({"V": figure_eight, "W": odour_task, "R": object_task}[study]._TASK)
    return {"trials": task["trials"], "epochs": task["epochs"]}


def test_the_figure_eight_task(lab):
    events = lab.pulses(cue=CUES[:3], left=[28, 96], right=[58], rest_start=[1, 200], rest_end=[5, 260])
    nwbfile = lab.build(events=events | {"poke": {"any_of": ["left", "right"]}}, **_task_of("V"))
    assert nwbfile.trials["side"].data == ["left", "right", "left"]
    assert nwbfile.trials["is_excluded"].data == [False, False, True]
    assert _spans(nwbfile, "baseline") == [[10, 19], [40, 49]]
    assert _spans(nwbfile, "locomotion") == [[24.5, 26.5], [54.5, 56.5]]
    assert _spans(nwbfile, "rest") == [[1, 5], [200, 260]]
    assert nwbfile.intervals["task"].anchor_event == "cue"


def test_the_go_no_go_task(lab):
    on = CUES[:4] + 0.5
    entries = np.array([on[0] + 2, on[1] + 6.5, on[2] + 2])
    events = lab.pulses(
        trial_start=CUES[:4],
        go=on[:2],
        no_go=on[2:],
        odor_off=on + 1,
        well_entry=entries,
        outcome=entries + 1,
        well_exit=entries + 3,
    )
    nwbfile = lab.build(events=events | {"odor_on": {"any_of": ["go", "no_go"]}}, **_task_of("W"))
    assert nwbfile.trials["outcome"].data == ["hit", "miss", "false_alarm", "correct_rejection"]
    assert [_spans(nwbfile, name)[0] for name in ("odor", "movement", "waiting", "fluid", "iti")] == [
        [20.5, 21.5],
        [21.5, 22.5],
        [22.5, 23.5],
        [23.5, 25.5],
        [18.4, 19.9],
    ]


def test_the_object_task_takes_its_baseline_from_the_previous_trial(lab):
    starts = CUES[:4]
    events = lab.pulses(
        sample_start=starts, sample_stop=starts + np.array([1, 0.1, 1, 1]), poke=starts + 3, stimulus=starts + 0.01
    )
    nwbfile = lab.build(events=events, **_task_of("R"))
    assert nwbfile.trials["exclusion_reason"].data[1] == "under 200 ms of sampling"
    assert _spans(nwbfile, "baseline") == [[59, 59.5], [89, 89.5]]
    assert nwbfile.intervals["baseline"]["trial"].data.tolist() == [2, 3]
    assert _spans(nwbfile, "reward_approach")[0] == [22, 22.5]


def test_overlapping_windows_are_trimmed_with_a_warning(lab):
    nwbfile = lab.build(events=lab.pulses(cue=[10, 13]), epochs={"wide": {"event": "cue", "window": [-2, 2]}})
    assert _spans(nwbfile, "wide") == [[8, 12], [12, 15]]
    assert "trimmed" in lab.account


def test_trial_columns_from_a_table_must_match_the_trials(lab):
    blocks = {"events": lab.pulses(cue=CUES[:3]), "trials": {"start": "cue", "window": [0, 5], "file": "t.csv"}}
    (lab.folder / "t.csv").write_text("Side,reward,is_excluded\nleft,1.5,no\nright,0,yes\nleft,2,no\n")
    trials = lab.build(**blocks).trials
    assert (trials["side"].data, trials["reward"].data) == (["left", "right", "left"], [1.5, 0, 2])
    assert trials["is_excluded"].data == [False, True, False]
    (lab.folder / "t.csv").write_text("side\nleft\nright\n")
    with pytest.raises(InputError, match="2 rows, and the events make 3 trials"):
        lab.build(**blocks)


def test_a_table_in_the_wrong_unit_is_warned_of(lab):
    lab.ncs()
    (lab.folder / "run.csv").write_text("start_time,stop_time\n500,900\n1200,1500\n")
    lab.build(epochs={"run": {"file": "run.csv"}})
    assert "epoch run: 2 of 2 intervals lie outside the recording, which lasts from 0.0 to 2.0 s" in lab.account
    assert _spans(lab.build(epochs={"run": {"file": "run.csv", "time_unit": "ms"}}), "run") == [[0.5, 0.9], [1.2, 1.5]]
    assert "outside" not in lab.account


def test_table_columns_that_nwb_reserves_are_kept_under_another_name(lab):
    lab.ncs()
    (lab.folder / "trials.csv").write_text("ID,start_time,stop_time,Description\n7,0,1,first\n8,1,2,second\n")
    trials = lab.build(trials={"file": "trials.csv"}).trials
    assert (trials["trial_id"].data, trials["trial_description"].data) == ([7, 8], ["first", "second"])

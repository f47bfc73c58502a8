"""Named lines, strobed words, codes, patterns, tables, and logs on a clock of their own."""

import numpy as np
import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync_simulator import cheetah
from tests.cheetah_folders import T0


def _times(lab, rule):
    return list(lab.build(events={"e": rule}).events["e"]["timestamp"].data)


def _write(lab, rows):
    """Each is (seconds, port, word), or (seconds, text, word) from the same source as the ports."""
    path = lab.raw / "Events.nev"
    cheetah.write_header(path, {"AcqEntName": "Events"})
    records = [
        cheetah.ttl_event(T0 + round(t * 1e6), 0 if isinstance(port, bytes) else port, word) for t, port, word in rows
    ]
    cheetah.append_events(path, records)
    stored = bytearray(path.read_bytes())
    for number, (_, text, _) in enumerate(rows):
        if isinstance(text, bytes):
            stored[16384 + 184 * number + 56 : 16384 + 184 * (number + 1)] = text.ljust(128, b"\0")
    path.write_bytes(stored)


def test_named_lines_on_two_ports(lab):
    one = [(0, 0, 4), (1, b"Reward", 5), (1.5, 0, 4), (2, b"Reward", 5), (2.5, 0, 4)]
    other = [(0.2, 1, 16), (1.2, b"Beam", 18), (1.3, 1, 16), (3, b"Beam", 18), (3.1, 1, 16)]
    _write(lab, sorted(one + other, key=lambda row: row[0]))
    assert _times(lab, {"port": 0, "bit": 0}) == _times(lab, {"text": "reward"}) == [1, 2]
    assert _times(lab, {"port": 1, "bit": 1}) == [1.2, 3]


def test_strobed_words_and_posted_codes(lab):
    _write(
        lab,
        [(0, 0, 5), (1, 0, 5), (2, 0, 9), (3, 0, 5), (4, b"Maze", 70), (5, b"Maze", 81), (6, b"Maze", 70), (7, 1, 9)],
    )
    assert (_times(lab, {"code": 5}), _times(lab, {"code": 70})) == ([0, 1, 3], [4, 6])
    assert _times(lab, {"port": 0, "value": 5}) == [0, 3]
    assert "For strobed words, use `code`" in lab.account
    with pytest.raises(InputError, match="this could be on port 0"):
        _times(lab, {"code": 9})


def test_a_pattern_labels_each_time_with_what_its_wildcard_stands_for(lab):
    lab.events([(0, b"Odour (lemon) on"), (1, b"ODOUR  (mint) on"), (2, b"Odour (mint) off")])
    table = lab.build(events={"odour": {"pattern": "Odour (*) on"}}).events["odour"]
    assert (list(table["timestamp"].data), table["label"].data) == ([0, 1], ["lemon", "mint"])


def test_a_log_on_its_own_clock_gives_events_and_trials_and_verifies(lab):
    true = 1 + np.cumsum(np.random.default_rng(0).uniform(2, 5, 40))
    events = lab.pulses(sync=[*np.delete(true, [0, 17]), true[5] + 1])
    own = lambda seconds: (seconds * (1 + 80e-6) + 5000) * 1e3  # noqa: E731
    lines = [f"{own(t):.1f};{own(t + 1.5):.1f};{own(t + 1):.1f};300" for t in true]
    (lab.folder / "log.csv").write_text("\n".join(["Start time;Stop time;reward_time;reaction_time", *lines]))
    (lab.folder / "licks.csv").write_text(
        "\n".join(["pulse,time", *(f"{own(t):.1f},{own(t + 0.7):.1f}" for t in true)])
    )
    keys = {"time_unit": "ms", "clock": {"event": "sync", "column": "Start time"}}
    events["lick"] = keys | {"file": str(lab.folder / "licks.csv"), "clock": {"event": "sync", "column": "pulse"}}
    with lab.convert(events=events, trials=keys | {"file": "log.csv"}) as source:
        np.testing.assert_allclose(source.trials["start_time"], true, atol=1e-4)
        np.testing.assert_allclose(source.event("reward_time"), true + 1, atol=1e-4)
        np.testing.assert_allclose(source.event("lick"), true + 0.7, atol=1e-4)
        assert set(source.trials["reaction_time"]) == {300}
        assert (
            str(lab.folder)
            not in source.nwb.events["lick"].description + source.nwb.lab_meta_data["conversion"].settings
        )
    assert "on 38 pulses (of 40 logged and 39 recorded)" in lab.account
    assert "drift -80." in lab.account or "drift -79." in lab.account
    assert ndx_sync.verify(lab.output, raw=lab.raw).conversion == []

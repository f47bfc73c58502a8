"""Which moments a shuffle sets beside each other, on simulated fields whose responses are known."""

import numpy as np
import pytest

from ndx_sync.measures.evoked import find_response, size_classes
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parameters import ShuffleParameters
from ndx_sync.methods.controls.parts import BLOCK, free_parts, parts_by_latency
from ndx_sync.methods.controls.shuffle import Grain, ShuffledTime, plan_shuffle
from ndx_sync.store.reading.source import open_source
from tests.nwb_files import write_plain_nwb

RATE, SECONDS = 250, 240
WAVE = 6 * np.sin(2 * np.pi * 15 * np.arange(50) / RATE) * np.hanning(50)
STARTS = 4.0 * np.arange(59) + 1
STOPS = STARTS + np.random.default_rng(0).uniform(1.5, 3, 59).round(2)


def planned(tmp_path, responses=(), epoch="trials", keys=None, grain=None, **contents):
    # Noise seems to answer some event in about one session of a hundred, as it does with the seed 1.
    lfp = np.random.default_rng(0).standard_normal((RATE * SECONDS, 2))
    for time in responses:
        lfp[round(time * RATE) :][: len(WAVE)] += WAVE[:, None]
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, rate=RATE, trials=np.c_[STARTS, STOPS], **contents)
    with open_source(path) as source:
        time = ShuffledTime.of(source, source.epoch(epoch))
        return plan_shuffle(source, source.fields(), time, ShuffleParameters(**keys or {}), grain)


def matches(shuffle, time):
    """The moments that stand for this one, in the partners that have any."""
    (part,) = np.flatnonzero((shuffle.parts.spans[:, 0] <= time) & (time < shuffle.parts.spans[:, 1]))
    moves = shuffle.moves
    rows = np.vstack(
        [moves.table[first:stop] for first, stop in zip(moves.firsts[:, part], moves.stops[:, part], strict=True)]
    )
    rows = rows[(rows[:, 0] <= time) & (time < rows[:, 1])]
    return time - rows[:, 2] + rows[:, 3]


def assert_keeps_latency(shuffle, events, latency, least=3):
    found = [matches(shuffle, event + latency) for event in events]
    assert np.mean([len(moments) for moments in found]) >= least
    assert np.abs(np.concatenate(found)[:, None] - latency - events).min(axis=1).max() < 1e-6


def test_without_a_response_a_moment_keeps_its_time_from_the_start(tmp_path):
    shuffle = planned(tmp_path)
    assert (shuffle.answered, shuffle.columns, shuffle.obstacle) == ((), (), "")
    assert_keeps_latency(shuffle, STARTS, 1.4, least=6)
    assert 0.78 < shuffle.moved_share < 7 / 8


def test_responses_to_the_start_and_to_the_end_each_keep_their_latency(tmp_path):
    shuffle = planned(tmp_path, [*STARTS, *STOPS - 0.3])
    assert len(shuffle.answered) == 2
    assert_keeps_latency(shuffle, STARTS, 0.1, least=6)
    assert_keeps_latency(shuffle, STOPS, -0.2, least=6)


@pytest.mark.parametrize("epoch", ["trials", "whole_recording"])
def test_a_response_to_an_event_keeps_its_latency_and_other_events_are_passed_over(tmp_path, epoch):
    cues = (STARTS + np.random.default_rng(2).uniform(0.1, 1.2, len(STARTS))).round(2)
    events = {"cue": cues, "lick": np.sort(np.random.default_rng(3).uniform(0, SECONDS, 300))}
    shuffle = planned(tmp_path, cues, epoch, events=events)
    assert [event.name for event in shuffle.answered] == ["cue"]
    assert_keeps_latency(shuffle, cues, 0.1)
    assert "cue" not in [
        event.name for event in planned(tmp_path, cues, epoch, {"shuffle_events": []}, events=events).answered
    ]


@pytest.mark.parametrize("has_column", [True, False])
def test_trials_that_evoke_a_response_trade_only_with_each_other(tmp_path, has_column):
    touched = np.random.default_rng(4).random(len(STARTS)) < 0.5
    columns = {"side": np.arange(len(STARTS)) % 2} | ({"touched": touched} if has_column else {})
    shuffle = planned(tmp_path, STARTS[touched], trial_columns=columns)
    assert shuffle.columns == ("touched",) * has_column
    assert_keeps_latency(shuffle, STARTS[touched], 0.1)


def test_a_named_column_is_kept_whether_or_not_the_lfp_follows_it(tmp_path):
    sides = np.arange(len(STARTS)) % 3
    shuffle = planned(tmp_path, keys={"shuffle_within": "side"}, trial_columns={"side": sides})
    assert_keeps_latency(shuffle, STARTS[sides == 1], 0.5)
    assert "alike in side" in shuffle.note()


def test_a_long_epoch_is_sampled_in_whole_blocks(tmp_path):
    shuffle = planned(tmp_path, grain=Grain(most_seconds=40))
    assert shuffle.is_thinned
    assert 40 <= shuffle.parts.durations.sum() < 40 + BLOCK * 3
    assert "sample of" in shuffle.note()


@pytest.mark.parametrize("cut", [parts_by_latency, free_parts])
@pytest.mark.parametrize("seed", range(5))
def test_parts_cover_the_intervals_once_and_trade_within_their_kind(cut, seed):
    rng = np.random.default_rng(seed)
    spans = np.cumsum(rng.lognormal(1, 1.5, 2 * rng.integers(1, 40))).reshape(-1, 2)
    kinds = rng.integers(2, size=len(spans))
    parts = cut(spans, kinds, 1.0, 0)
    np.testing.assert_allclose(np.bincount(parts.intervals, parts.durations), np.diff(spans)[:, 0], atol=1e-4)
    assert parts.block_sizes.max() <= BLOCK
    assert (kinds[parts.intervals[parts.partners]] == kinds[parts.intervals]).all()
    if cut is parts_by_latency:
        latencies = parts.spans[:, 0] - spans[parts.intervals, 0]
        np.testing.assert_allclose(latencies[parts.partners], np.tile(latencies, (BLOCK, 1)), atol=1e-9)


def test_each_draw_deals_the_parts_of_a_block_among_themselves():
    draws, places = Draws(np.array([7, 6]), 50, np.random.default_rng(0)), np.r_[0:7, 0:6]
    dealt = (places + draws.shifts) % np.repeat([7, 6], [7, 6])
    assert dealt[0].tolist() == places.tolist()
    assert (np.c_[np.sort(dealt[:, :7]), np.sort(dealt[:, 7:])] == places).all()
    assert len(np.unique(dealt, axis=0)) == 51


@pytest.mark.parametrize("columns", [1, 31, 32, 1100])
def test_totals_add_up_the_sums_of_the_drawn_shifts(columns):
    draws = Draws(np.array([7, 6, 6]), 9, np.random.default_rng(0))
    sums = np.random.default_rng(1).integers(-99, 99, (BLOCK, 19, columns)).astype(np.float32)
    assert np.array_equal(draws.totals(sums), sums[draws.shifts, np.arange(19)].sum(axis=1))


def test_a_response_is_found_where_it_is_and_a_rise_in_power_is_none():
    rng = np.random.default_rng(0)
    louder = 1 + 4 * np.exp(-(((np.arange(500) - 200) / 30) ** 2))
    assert [find_response(rng.standard_normal((32, 4, 500)) * louder, RATE, 32) for _ in range(50)] == [None] * 50
    groups = rng.standard_normal((32, 4, 500))
    groups[:, 2, 200:250] += WAVE / 3
    first, stop = find_response(groups, RATE, 32).core
    assert 170 < first < 215 < 235 < stop < 280


def test_responses_of_one_size_are_one_class_and_of_two_sizes_two():
    noise, sizes = np.random.default_rng(0).standard_normal((80, 2, 50)), np.arange(80) % 4 == 0
    assert not size_classes(noise + WAVE / 2).any()
    assert size_classes(noise + sizes[:, None, None] * WAVE / 2).tolist() == sizes.tolist()

"""Trial shuffles against a plain form of them, on waves whose phase is known in every trial."""

import numpy as np
import pytest

from ndx_sync.measures import phase_locking, spare_memory
from ndx_sync.methods.controls.draws import Draws
from ndx_sync.methods.controls.parameters import ShuffleParameters
from ndx_sync.methods.controls.shuffle import ShuffledTime, plan_shuffle
from ndx_sync.runner.running import compute_result
from ndx_sync.stats.resampling import random_stream
from ndx_sync.store.reading.source import open_source
from tests.nwb_files import write_plain_nwb

RATE, WAVE, N_TRIALS = 1000.0, 40.0, 19
STARTS = 3.0 * np.arange(N_TRIALS) + 0.5
LENGTHS = np.linspace(1.2, 2.0, N_TRIALS)[np.random.default_rng(1).permutation(N_TRIALS)]
OFFSETS = np.random.default_rng(2).uniform(0, 2 * np.pi, N_TRIALS)
LOCKING = {"method": "spike_field_locking", "epochs": ["trials"], "shuffles": 12, "keep_shuffles": True, "seed": 5}


def phase_at(times):
    return 2 * np.pi * WAVE * times + OFFSETS[(times // 3).astype(int)]


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    """One wave on every channel, which jumps in phase between trials. The units have two and three fields each."""
    rng = np.random.default_rng(0)
    lfp = np.tile(np.cos(phase_at(np.arange(3000 * N_TRIALS) / RATE))[:, None], 7).astype(np.float32)
    trains = [np.sort(rng.uniform(0, 3 * N_TRIALS, 3000)) for _ in range(2)]
    trains = [times[rng.random(len(times)) < 0.5 + 0.4 * np.cos(phase_at(times))] for times in trains]
    trials = list(zip(STARTS, STARTS + LENGTHS, strict=True))
    path = write_plain_nwb(
        tmp_path_factory.mktemp("shuffles") / "waves.nwb",
        lfp=lfp,
        rate=RATE,
        areas=["A"] * 3 + ["B"] * 4,
        units=trains,
        unit_groups=["g0", "g3"],
        trials=trials,
        epochs={"long": [(start, stop) for start, stop in trials if stop > start + 1.4]},
    )
    with open_source(path, 2) as source:
        yield source, trains


@pytest.fixture
def dirty_memory(monkeypatch):
    """What is used again holds any values."""
    empty = spare_memory.SpareMemory.empty

    def dirty(*arguments):
        array = empty(*arguments)
        array.fill(np.nan)
        return array

    monkeypatch.setattr(spare_memory.SpareMemory, "empty", dirty)


def drawn_partners(source):
    """As (draw, trial). The LFP has no evoked response, so the parts are the trials."""
    time = ShuffledTime.of(source, source.epoch("trials"))
    shuffle = plan_shuffle(source, source.fields(), time, ShuffleParameters())
    shifts = Draws(shuffle.parts.block_sizes, 12, random_stream(5, "shuffle", "trials")).shifts
    partners = np.empty(shifts.shape, int)
    partners[:, shuffle.parents] = shuffle.parents[shuffle.parts.partners[shifts, np.arange(N_TRIALS)]]
    return partners


@pytest.mark.parametrize(("below", "above"), [(0, 0), (1, 1), (0, 16), (16, 0), (20, 14)])
def test_spikes_take_the_phases_of_their_partner_trials(waves, dirty_memory, below, above):
    source, trains = waves
    frequencies = (WAVE + 0.5 * np.arange(-below, above + 1)).tolist()
    result = compute_result(source, LOCKING | {"frequencies": frequencies, "fields": "channels", "own_area_only": True})
    partners = drawn_partners(source)
    assert result["unit"].tolist() == [0, 0, 1, 1, 1]
    assert np.isfinite(result["shuffled_ppc1"]).all()
    for row, unit in enumerate(result["unit"]):
        trials = (trains[unit] // 3).astype(int)
        elapsed = trains[unit] - STARTS[trials]
        is_inside = (elapsed >= 0) & (elapsed < LENGTHS[trials])
        others = partners[:, trials[is_inside]]
        # Where the partner is over by then, a spike keeps its own phase.
        others = np.where(elapsed[is_inside] < LENGTHS[others], others, trials[is_inside])
        phases = phase_at(STARTS[others] + elapsed[is_inside])
        plain = phase_locking(phases.T, trials=trials[is_inside]).ppc1
        assert plain[0] == pytest.approx(0.16, abs=0.03)
        np.testing.assert_allclose(result["shuffled_ppc1"][row, below], plain, rtol=0, atol=1e-5)


def test_trials_that_end_before_the_window_take_no_part_in_the_test(waves, dirty_memory):
    block = {"method": "sliding_locking", "event": "start_time", "window": [1.5, 1.7], "step": 0.1, "draws": 199}
    block |= {"frequencies": [WAVE], "min_spikes": 20, "own_area_only": True, "fields": "channels"}
    every, long = (compute_result(waves[0], block | {"epochs": [epoch]}) for epoch in ("trials", "long"))
    assert 0 < len(waves[0].epoch("long")) < N_TRIALS
    for name in ("shuffle_p", "stretch_p", "field_p"):
        assert np.isfinite(every[name]).all()
        assert np.array_equal(every[name], long[name])

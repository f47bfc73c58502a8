"""The default recipe on one simulated session for each confound. `make calibrate` measures the rates."""

import numpy as np
import pytest

from calibration.controls import CLEAN, SCENARIOS, analysed, calibrate_controls
from ndx_sync.methods.base.flags import is_flagged
from ndx_sync.methods.controls import shuffle

BY_NAME = {scenario.name: scenario for scenario in SCENARIOS}


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_true_effects_are_found_and_confounds_are_not_or_are_flagged(scenario):
    tables = analysed(scenario, 0, 0)
    units, pairs = tables["locking"], tables["wpli"]
    if scenario.is_tested:
        # A unit's three fields share sources, so one unit in twelve that is locked by chance can make three rows.
        assert units.query("lock == 'none'")["is_locked"].mean() <= 0.25
        assert units.query("lock != 'none' and field == 'A'")["is_locked"].mean() >= 0.75
        is_planted = (pairs["area_a"] == "A") & (pairs["area_b"] == "C")
        assert pairs["is_coupled"][is_planted].all()
        assert pairs["is_coupled"][~is_planted].sum() <= 2
    if scenario.name == "the same in five long trials":
        # So few trials often cannot show that the LFP answers, as here. The tests above hold without that.
        tables = analysed(scenario, 0, 1)
    for flag, by_result in scenario.raises.items():
        for result, rows in by_result.items():
            assert is_flagged(tables[result].query(rows)["flags"].to_numpy(), flag).mean() >= 0.75
    if scenario in CLEAN or scenario.name in ("mains", "stated sampling offsets", "stimulation pulses"):
        assert set(units["flags"]) | set(pairs["flags"]) == {""}


def test_the_calibration_fails_with_a_shuffle_that_ignores_the_end_of_an_interval(monkeypatch):
    monkeypatch.setattr(shuffle, "find_responses", lambda *_, **__: [])
    tallies = calibrate_controls(0, 2, scenarios=(BY_NAME["a response at the end"],))
    assert "too many false positives" in tallies[0].faults
    assert np.isclose(tallies[-1].found.rate, 0)

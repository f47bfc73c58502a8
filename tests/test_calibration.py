"""A quick, seeded part of `make calibrate`, and that the whole of it leaves no comparison out."""

from dataclasses import replace

import pytest

from calibration.designs import DESIGNS, VAN_WINGERDEN
from calibration.running import Extent, calibrate
from calibration.tallies import Share, Tally
from ndx_sync.recipes.recipe import load_recipe, recipe_names
from tests.doc_examples import ROOT


@pytest.mark.parametrize("name", recipe_names())
def test_every_comparison_is_calibrated_and_stands_in_the_manual(name):
    designs = [DESIGNS[name]] if name in DESIGNS else [design for design in DESIGNS.values() if design.borrowed]
    checked = {
        own
        for design in designs
        for own in (*(c.comparison for c in design.studies), *design.intervals, *design.untested)
    }
    page = (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert [own for own in load_recipe(name).comparisons if own not in checked or f"`{own}`" not in page] == []


def test_the_odour_task_in_small():
    kept = ("gamma_growth", "theta_and_labels", "locking_contrast", "locking_and_rate", "like_cells_together")
    design = replace(
        VAN_WINGERDEN,
        size={"trials": 40, "units": 20, "tetrodes": 4, "rate": 200.0},
        changes=VAN_WINGERDEN.changes | dict.fromkeys(["gamma_in_time", "theta_in_time"]),
        sessions=8,
        null_sessions=8,
        studies=tuple(check for check in VAN_WINGERDEN.studies if check.comparison in kept),
        intervals=(),
    )
    tallies = {one.name: one for one in calibrate(design, 0, Extent(2, 1, 20, 1))}
    assert {name: one.faults for name, one in tallies.items() if "too many false positives" in one.faults} == {}
    assert all(one.false for one in tallies.values())
    assert tallies["`gamma_growth`"].found.rate == 1
    theta = tallies["theta locking: `shuffle_p`"]
    assert theta.false_published.rate > 10 * theta.level, "Rayleigh's test fails on these cells"
    assert theta.found.rate > 0.5


@pytest.mark.parametrize(
    ("hits", "fault"), [(5, []), (15, ["too many false positives"]), (0, ["too few false positives"])]
)
def test_a_rate_is_judged_by_its_binomial_error(hits, fault):
    assert Tally("x", 0.05, false=Share([hits] * 10, [100] * 10)).faults == fault

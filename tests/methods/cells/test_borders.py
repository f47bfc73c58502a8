"""Borders between classes: fitted where there are two modes, however small one is, and warned of elsewhere."""

import numpy as np
import pytest

from ndx_sync.methods.cells.core.classification import Classification, SchemeParameters

SCHEMES = ["vinck2016", "vanwingerden2010", "ruikes2024"]


def _classes(ms, scheme, *, animals=None, cutoffs=None, **more):
    width, rng = np.asarray(ms) * 1e-3, np.random.default_rng(0)
    features = {"peak_to_trough": width, "half_width": width * rng.normal(0.5, 0.04, len(width))}
    features |= {
        name: np.full(len(width), value)
        for name, value in {"repolarisation": 0, "amplitude": 1e-4, "isi_peak": 0.02, "lv": 1}.items()
    }
    areas = more.pop("areas", None)
    return Classification(features | more, SchemeParameters(scheme=scheme, cutoffs=cutoffs or {}), animals, areas)


def _width_cautions(found):
    return " ".join(caution for caution in found.cautions if caution.startswith("peak_to_trough"))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("narrow", "broad"), [((0.32, 0.04), (0.65, 0.07)), ((0.2, 0.02), (0.36, 0.04))])
@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_of_the_cells_is_found_wherever_the_filters_put_it(scheme, narrow, broad, seed):
    rng, fast = np.random.default_rng(seed), np.arange(300) < 30
    ms = np.where(fast, rng.normal(*narrow, 300), rng.normal(*broad, 300))
    ms[-3:] = 1.3  # troughs that were found at the snippet's end
    found = _classes(ms, scheme)
    assert np.count_nonzero((found.labels["label"] == "FS") != fast) <= 6
    assert _width_cautions(found) == ""


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "draw",
    [
        lambda r: r.normal(0.55, 0.06, 400),
        lambda r: r.uniform(0.45, 0.65, 400),
        lambda r: r.lognormal(-0.55, 0.15, 400),
    ],
)
def test_one_mode_is_not_split_and_the_fixed_border_is_warned_of(scheme, draw):
    found = _classes(draw(np.random.default_rng(1)), scheme)
    assert np.mean(found.labels["label"] == "FS") < 0.02
    assert "is the default, as the cells show no two modes" in _width_cautions(found)


def test_a_given_border_is_warned_of_only_where_it_cuts_a_mode():
    ms = np.random.default_rng(0).normal(np.where(np.arange(200) < 20, 0.2, 0.5), 0.04)
    assert "cuts through a mode" in _width_cautions(_classes(ms, "vinck2016", cutoffs={"peak_to_trough": 0.0005}))
    assert _width_cautions(_classes(ms, "vinck2016", cutoffs={"peak_to_trough": 0.00033})) == ""


def test_an_animal_without_fs_cells_gets_none():
    rng, animals = np.random.default_rng(0), np.arange(300) // 100
    fast = (animals < 2) & (np.arange(300) % 7 == 0)
    ms = rng.normal(np.where(fast, 0.2, 0.38) + 0.02 * animals, 0.022)
    assert ((_classes(ms, "vanwingerden2010", animals=animals).labels["label"] == "FS") == fast).all()


def test_fs_cells_are_early_or_late_against_their_own_area():
    ms, areas = np.tile([0.5, 0.5, 0.2, 0.2], 2), np.repeat(["A", "B"], 4)
    phases = np.repeat([3.0, 1.0], 4) + np.tile([-0.1, 0.1, -0.4, 0.4], 2)
    found = _classes(ms, "vinck2016", gamma_phase=phases, areas=areas)
    assert found.labels["subclass"].tolist() == ["none", "none", "early", "late"] * 2

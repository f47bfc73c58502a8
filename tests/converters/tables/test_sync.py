"""A planted offset and drift, under missed and extra pulses."""

import numpy as np
import pytest

from ndx_sync import InputError
from ndx_sync_converters.tables.sync import fit_clock


def _pulses(seed, count=400, regular=False):
    rng = np.random.default_rng(seed)
    true = np.cumsum(np.ones(count) if regular else rng.uniform(0.5, 12, count))
    return rng, true, true * (1 + rng.uniform(-3e-4, 3e-4)) + rng.uniform(-1e5, 1e5)


@pytest.mark.parametrize("seed", range(12))
def test_jitter_and_pulses_missed_or_added_on_either_side(seed):
    rng, true, own = _pulses(seed)
    logged = np.sort(np.r_[(own + rng.normal(0, 0.004, 400))[rng.random(400) > 0.08], rng.uniform(own[0], own[-1], 10)])
    recorded = np.sort(
        np.r_[true[seed * 10 :][rng.random(400 - seed * 10) > 0.08], rng.uniform(true[seed * 10], true[-1], 10)]
    )
    fit, is_doubtful = fit_clock(logged, recorded)
    assert np.abs(fit(own) - true).max() < 0.002
    assert (fit.residual, is_doubtful) == (pytest.approx(0.004, rel=0.3), False)


def test_even_pulses_need_their_ends():
    _, true, own = _pulses(0, regular=True)
    fit, is_doubtful = fit_clock(np.delete(own, 200), true)
    assert (np.abs(fit(own) - true).max() < 1e-6, is_doubtful) == (True, True)
    with pytest.raises(InputError, match="can be paired in several ways"):
        fit_clock(own[3:], true)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda own, _: _pulses(5)[2], "only .* of 400 logged"),
        (lambda own, _: own * 1000, "only"),
        (lambda own, _: own + 0.3 * (np.arange(400) > 370), "in a row meet no recorded one"),
        (lambda own, rng: own + rng.uniform(-0.04, 0.04, 400), "root mean square"),
        (lambda own, _: own[:2], "too few"),
    ],
    ids=["another session", "milliseconds", "a jump", "jitter", "two pulses"],
)
def test_a_bad_fit_is_refused(spoil, message):
    rng, true, own = _pulses(0)
    with pytest.raises(InputError, match=message):
        fit_clock(spoil(own, rng), true)

"""PPC, resultant length and the Rayleigh test on plain arrays."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0, i1

from ndx_sync.measures.locking import LockingSums, fixed_count_plv, phase_locking, rayleigh_p


def within_error(values, expected):
    return abs(values.mean() - expected) < 3.5 * values.std() / np.sqrt(values.size)


@given(st.lists(st.tuples(st.floats(-np.pi, np.pi), st.integers(0, 3)), max_size=12))
def test_each_ppc_is_its_mean_over_explicit_pairs(spikes):
    locking = phase_locking([phase for phase, _ in spikes], trials=[trial for _, trial in spikes])
    pairs = {}
    for (first, one), (second, other) in itertools.combinations(spikes, 2):
        pairs.setdefault(frozenset([one, other]), []).append(np.cos(first - second))
    across = [cosines for trials, cosines in pairs.items() if len(trials) == 2]
    for found, terms in [
        (locking.ppc0, list(itertools.chain(*pairs.values()))),
        (locking.ppc1, list(itertools.chain(*across))),
        (locking.ppc2, [np.mean(cosines) for cosines in across]),
    ]:
        np.testing.assert_allclose(found, np.mean(terms) if terms else np.nan, atol=1e-12)


@pytest.mark.parametrize("kappa", [0.0, 1.0])
@pytest.mark.parametrize("count", [4, 20, 200])
def test_ppc_is_unbiased_by_the_spike_count_and_plv_is_not(count, kappa):
    phases = np.random.default_rng(count).vonmises(1.0, kappa, (count, 3000))
    locking, true_plv = phase_locking(phases, trials=np.arange(count) % 3), i1(kappa) / i0(kappa)
    assert all(within_error(ppc, true_plv**2) for ppc in (locking.ppc0, locking.ppc1, locking.ppc2))
    assert not within_error(locking.plv, true_plv)


@pytest.mark.parametrize("burst", [2, 6])
def test_ppc1_and_ppc2_are_unbiased_by_bursts_and_ppc0_is_not(burst):
    random = np.random.default_rng(burst)
    phases = np.repeat(random.uniform(-np.pi, np.pi, (30, 2000)), burst, axis=0)
    locking = phase_locking(phases + random.normal(0, 0.2, phases.shape), trials=np.arange(30 * burst) // (3 * burst))
    assert within_error(locking.ppc1, 0)
    assert within_error(locking.ppc2, 0)
    assert locking.ppc0.mean() > 0.9 * (burst - 1) / (30 * burst)


def test_what_cannot_be_computed_is_nan_beside_its_count():
    locking = phase_locking([[np.nan, 1.0, 1.0], [np.nan, np.nan, 1.0]])
    assert locking.n_phases.tolist() == [0, 1, 2]
    np.testing.assert_allclose(locking.mean_phase, [np.nan, 1, 1])
    np.testing.assert_allclose([locking.ppc0, locking.plv], [[np.nan, np.nan, 1]] * 2)
    assert np.isnan(locking.rayleigh_p[:2]).all()
    assert np.isnan(locking.ppc1).all()


def test_rayleigh_p_has_the_coefficient_132_and_stays_within_0_and_1():
    by_hand = np.exp(-2) * (1 - (48 - 528 + 608 - 144) / (288 * 400))  # z = 2 and n = 20
    assert rayleigh_p(np.sqrt(0.1), 20) == pytest.approx(by_hand, rel=1e-12)
    p = rayleigh_p(np.linspace(0, 1, 101)[:, None], np.arange(2, 60))
    assert p.min() == 0
    assert p.max() == 1


def test_rayleigh_p_is_calibrated_on_independent_spikes():
    p = phase_locking(np.random.default_rng(3).uniform(-np.pi, np.pi, (15, 20_000))).rayleigh_p
    assert within_error(p < 0.05, 0.05)


def test_fixed_count_plv_is_the_mean_over_all_subsets():
    phases = np.random.default_rng(4).vonmises(0, 1, (8, 3))
    phases[:2, 1] = phases[:6, 2] = np.nan
    expected = [
        np.mean([abs(np.exp(1j * np.array(subset)).mean()) for subset in itertools.combinations(known, 3)])
        for known in (phases[:, 0], phases[2:, 1])
    ]
    np.testing.assert_allclose(fixed_count_plv(phases, count=3, draws=100_000), [*expected, np.nan], atol=3e-3)


@pytest.mark.parametrize("count", [60, 600])
def test_fixed_count_plv_has_one_bias_for_every_spike_count(count):
    phases = np.random.default_rng(count).uniform(-np.pi, np.pi, (count, 300))
    assert within_error(fixed_count_plv(phases, count=50, draws=300), np.sqrt(np.pi / 4 / 50))


@pytest.mark.parametrize("columns", [1, 530])
def test_sliding_sums_are_those_of_each_window_by_itself(columns):
    rng, borders = np.random.default_rng(0), np.array([[0, 3], [2, 6], [4, 4], [5, 7]])
    vectors = np.exp(1j * rng.vonmises(1, 1, (300, columns))).astype(np.complex64) * (rng.random((300, columns)) > 0.1)
    rows, trials, bins = rng.permutation(300)[:200], rng.choice([0, 2, 3, 7, 8], 200), rng.integers(0, 7, 200)
    sums = LockingSums((len(borders), columns))
    for part in (trials < 3, trials > 8, trials >= 3):
        sums.add_sliding(vectors, rows[part], trials[part], bins[part], borders)
    for window, (first, stop) in enumerate(borders):
        inside = (bins >= first) & (bins < stop)
        own = vectors[rows[inside]]
        plain = phase_locking(np.where(own != 0, np.angle(own), np.nan), trials=trials[inside])
        for name, values in sums.locking().as_dict().items():
            np.testing.assert_allclose(values[window], getattr(plain, name), atol=1e-6, err_msg=name)
    with pytest.raises(IndexError):
        sums.add_sliding(vectors, rows, trials, bins + 1, borders)

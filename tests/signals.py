"""Simulated fields and spike trains with known properties."""

import numpy as np
from scipy import stats

RATE = 500.0


def trials_of(count, length, spacing):
    starts = 2 + spacing * np.arange(count)
    return np.column_stack([starts, starts + length])


def wandering_phase(rng, frequency, seconds):
    return np.cumsum(2 * np.pi * frequency / RATE + rng.normal(0, 0.12, int(seconds * RATE)))


def saw_toothed(phase):
    """A wave that spends more time in some phases than in others."""
    return np.cos(phase + 0.9 * np.cos(phase))


def poisson(rng, rates):
    """Spikes from a rate in Hz for each sample."""
    samples = np.repeat(np.arange(len(rates)), rng.poisson(np.asarray(rates) / RATE))
    return np.sort((samples + rng.uniform(-0.5, 0.5, len(samples))) / RATE)


def bursty(rng, rate, seconds):
    leaders = rng.uniform(0, seconds, rng.poisson(rate * seconds / 4))
    return np.sort((leaders[:, None] + 0.004 * np.arange(4)).ravel())


def within(spans, seconds):
    times = np.arange(int(seconds * RATE)) / RATE
    return np.searchsorted(np.ravel(spans), times, side="right") % 2 == 1


def assert_calibrated(p, alpha=0.05, *, conservative=False):
    """The share of p values at or under alpha is alpha, within a 99.8% binomial interval."""
    p = np.ravel(p)
    assert np.isfinite(p).all()
    low, high = stats.binom.interval(0.998, len(p), alpha)
    assert (0 if conservative else low) <= np.sum(p <= alpha) <= high

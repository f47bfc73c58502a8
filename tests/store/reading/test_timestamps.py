"""A steady clock, planted under each kind of unclean timestamps."""

import numpy as np
import pytest

from ndx_sync import InputError
from ndx_sync.store.reading.jitter import fitted_timebase
from ndx_sync.store.reading.timebase import exact_timebase

COUNT = 60_000


def _true(rate):
    """With a gap of 0.3 s, and a clock that runs 40 ppm fast."""
    index = np.arange(COUNT)
    return 100 + index / rate * (1 + 4e-5) + 0.3 * (index >= 25_000)


def _with(times, at, values):
    times = times.copy()
    times[at] = values
    return times


FAULTS = {
    "jitter of a twentieth of a sample": (1000, lambda t, rng: t + rng.normal(0, 5e-5, COUNT)),
    "jitter of a third of a sample": (1000, lambda t, rng: t + rng.normal(0, 3e-4, COUNT)),
    "jitter of two samples": (1000, lambda t, rng: t + rng.uniform(-2e-3, 2e-3, COUNT)),
    "700 Hz in milliseconds": (700, lambda t, _: t.round(3)),
    "1250 Hz in milliseconds": (1250, lambda t, _: t.round(3)),
    "2500 Hz in milliseconds": (2500, lambda t, _: t.round(3)),
    "single precision": (30_000, lambda t, _: t.astype(np.float32)),
    "NaN": (1000, lambda t, rng: _with(t, rng.integers(1, 24_000, 50), np.nan)),
    "repeats": (1000, lambda t, _: _with(t, [500, 9000, 40_000], t[[499, 8999, 39_999]])),
    "a wild value": (1000, lambda t, _: _with(t, 7000, 0)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_true_times_and_the_gap_are_recovered(fault):
    rate, spoil = FAULTS[fault]
    stored = spoil(true := _true(rate), np.random.default_rng(0))
    assert exact_timebase(stored) is None
    clock = fitted_timebase(stored)
    assert clock.stretches.tolist() == [[0, 25_000], [25_000, COUNT]]
    assert np.abs(clock.time_of(np.arange(COUNT)) - true).max() < 0.2 / rate
    assert clock.rate == pytest.approx(rate / (1 + 4e-5), rel=1e-5)
    assert "with 1 gap." in clock.mended


def test_samples_without_a_time_beside_a_gap_or_an_end_are_left_out():
    clock = fitted_timebase(_with(_true(1000), np.r_[0, 24_998:25_003, COUNT - 1], np.nan))
    assert clock.stretches.tolist() == [[1, 24_998], [25_003, COUNT - 1]]


def test_a_repeated_sample_is_left_out_and_shifts_no_other():
    stored = np.insert(_true(1000), 9000, _true(1000)[8999])
    clock = fitted_timebase(stored)
    assert clock.stretches.tolist() == [[0, 9000], [9001, 25_001], [25_001, COUNT + 1]]
    np.testing.assert_allclose(clock.time_of([8999, 9001, 30_000]), stored[[8999, 9001, 30_000]], atol=1e-9)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.r_[0, 1, 2, 1.5, 3, 4], "give no sampling rate"),
        (np.r_[np.arange(5000), np.arange(5000)] / 1000, "sample 5000: the timestamps do not increase"),
        (np.arange(5000)[::-1] / 1000, "do not increase"),
        (np.where(np.arange(5000) % 2, np.nan, np.arange(5000) / 1000), "2,500 of 5,000"),
        (np.arange(5000) // 100 / 10, "too coarse"),
        (np.zeros(5000), "do not increase"),
    ],
)
def test_timestamps_that_hide_their_clock_are_refused(times, message):
    assert exact_timebase(times) is None
    with pytest.raises(InputError, match=message):
        fitted_timebase(times)

import numpy as np

from ndx_sync.measures.movement import smoothed_speed


def test_jitter_is_no_movement_and_a_run_has_its_speed_despite_lost_frames():
    rng, times = np.random.default_rng(0), np.r_[np.arange(0, 20, 0.04), np.arange(25, 30, 0.04)]
    place = np.outer(np.clip(times - 10, 0, 5), [0.3, 0.4]) + rng.normal(0, 0.004, (len(times), 2))
    place[times > 22] += 1
    place[::17] = np.nan
    speed = smoothed_speed(times, place)
    assert np.isnan(speed).tolist() == np.isnan(place[:, 0]).tolist()
    assert np.nanquantile(speed[(times < 9) | (times > 16)], 0.99) < 0.02
    running = speed[(times > 11) & (times < 14)]
    np.testing.assert_allclose(running[np.isfinite(running)], 0.5, atol=0.015)

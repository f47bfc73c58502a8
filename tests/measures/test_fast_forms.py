"""The quick ways of taking spectra, against the plain formulas in double precision."""

import numpy as np
import pytest
from scipy.signal import detrend, lfilter
from scipy.signal.windows import dpss

from ndx_sync.measures import hann_phases, kaiser_phases
from ndx_sync.measures.mains import quick_length
from ndx_sync.measures.phase_windows import WindowBank, turns_of
from ndx_sync.measures.tapers import slepians


def _plain_phase(signal, rate, time, frequency, half, taper, trend):
    centre = int(np.clip(np.floor(time * rate + 0.5), half, signal.shape[1] - 1 - half))
    samples = np.arange(centre - half, centre + half + 1)
    return (detrend(signal[:, samples], type=trend) * taper) @ np.exp(-2j * np.pi * frequency * (samples / rate - time))


@pytest.mark.parametrize(("rate", "channels"), [(1250, 35), (2034.75, 3), (30_000, 1)])
def test_phases_in_strides_and_groups_are_those_of_the_plain_sum(rate, channels):
    """On a steep spectrum with an offset and a strong fast tone, which a careless stride would alias."""
    rng, frequencies = np.random.default_rng(0), np.array([40, 2, 3, 110, 7.5, 16, 61, 25, 90])
    times = np.arange(round(6 * rate)) / rate
    signal = lfilter([1], [1, -0.99], rng.standard_normal((channels, len(times)))) + 20
    signal += 10 * np.sin(2 * np.pi * (rate / 4 + 2) * times) + 10 * np.sin(2 * np.pi * (rate / 16 - 2) * times)
    spikes = np.r_[0.001, 5.998, rng.uniform(0, 6, 12)]
    assert WindowBank.kaiser(rate, frequencies, 5, 9, "exact")._plan[1][:, 2].max() >= 2, "some are in strides"
    kaiser = kaiser_phases(signal, rate, spikes, frequencies)
    hann = hann_phases(signal, rate, spikes, frequencies, window=1, border="move")
    for column, frequency in enumerate(frequencies):
        short, long = int(5 * rate / frequency + 0.5) // 2, int(rate / 2 + 0.5)
        for found, *window in (
            (kaiser, short, np.kaiser(2 * short + 1, 9), "linear"),
            (hann, long, np.hanning(2 * long + 3)[1:-1], "constant"),
        ):
            plain = np.array([_plain_phase(signal, rate, time, frequency, *window) for time in spikes])
            error = np.abs(np.exp(1j * found[..., column]) * np.abs(plain) - plain)
            assert error.max() < 1e-5 * np.abs(plain).max(), frequency


def test_turns_are_cosines_and_sines():
    cycles = np.linspace(-3, 3, 1001, dtype=np.float32).reshape(-1, 7)
    turns = turns_of(cycles)
    np.testing.assert_allclose(
        turns[:, 0, :7] + 1j * turns[:, 1, :7], np.exp(2j * np.pi * cycles.astype(float)), atol=1e-6
    )


@pytest.mark.parametrize(("length", "product", "count"), [(1017, 4, 7), (250, 2, 3), (8, 1, 1), (2000, 15, 29)])
def test_the_slepian_tapers_are_scipys(length, product, count):
    ours, theirs = slepians(length, product, count), dpss(length, product, count)
    np.testing.assert_allclose(np.abs((ours * theirs).sum(axis=1)), 1, atol=1e-9)
    assert (np.sum(ours * slepians(2 * length, product, count)[:, ::2], axis=1) > 0).all(), "signs hold across rates"


def test_a_quick_length_has_small_factors():
    assert [quick_length(most) for most in (1, 7, 32_000, 32_556)] == [1, 6, 32_000, 32_400]

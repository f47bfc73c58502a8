"""The quick ways of taking spectra, against the plain formulas in double precision."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import detrend, lfilter
from scipy.signal.windows import dpss

from ndx_sync.measures import compiled, hann_phases, kaiser_phases
from ndx_sync.measures.cross_spectra import CrossSpectra, synchrony_of, total_of
from ndx_sync.measures.mains import quick_length
from ndx_sync.measures.phase_windows import WindowBank, turns_of
from ndx_sync.measures.spectrum_loops import take_off_mean
from ndx_sync.measures.tapers import fixed_window, fourier_frequencies, slepians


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


def _plain_spectra(kernels, signal, firsts):
    """As (window, channel, taper, frequency), with odd tapers turned by a quarter cycle."""
    lags = np.arange(kernels.length) - (kernels.length - 1) / 2
    windows = np.stack([signal[:, first : first + kernels.length] for first in firsts])[:, :, None]
    inside = np.abs(lags) < kernels.lengths[:, None] / 2
    windows = windows - (windows * inside).sum(axis=-1, keepdims=True) / kernels.lengths[:, None]
    tapers = kernels.tapers / np.linalg.norm(kernels.tapers, axis=-1, keepdims=True) * np.sqrt(2 / kernels.rate)
    waves = tapers * np.exp(-2j * np.pi * kernels.frequencies[:, None] * lags / kernels.rate)
    return np.einsum("wcfn,kfn->wckf", windows, waves) * 1j ** (np.arange(len(tapers)) % 2)[:, None]


@pytest.mark.parametrize(
    ("rate", "seconds", "smoothing", "band", "has_bases", "has_taps"),
    [
        (2034.75, 0.5, 8, (2, 150), True, True),
        (1250, 0.4, 6.25, (30, 67.5), False, True),
        (1000, 1, 8, (1, 40), True, True),
        (250, 0.5, 4, (2, 124), False, True),
        (30_000, 0.5, 4, (2, 100), True, True),
        (4000, 1, 10, (40, 50), True, False),
        (2034.75, 1, None, (1, 100), False, False),
        (1000, 0.016, 125, (60, 400), False, False),
    ],
)
def test_factored_spectra_are_those_of_the_plain_sum(rate, seconds, smoothing, band, has_bases, has_taps):
    """On a steep spectrum with an offset, and a strong tone above the band."""
    rng, times = np.random.default_rng(0), np.arange(round(3 * seconds * rate)) / rate
    signal = lfilter([1], [1, -0.99], rng.standard_normal((2, len(times)))) + 20 + 10 * np.sin(2 * rate * times)
    signal, firsts = signal.astype(np.float32), np.array([0, len(times) // 2, len(times) - int(seconds * rate + 0.5)])
    (kernels,) = fixed_window(rate, fourier_frequencies(rate, seconds, band), seconds, smoothing)
    assert (kernels._factors.bases is not None, kernels._factors.taps is not None) == (has_bases, has_taps)
    found, plain = kernels.apply(signal, firsts), _plain_spectra(kernels, signal.astype(float), firsts)
    errors = np.abs(found[:, :, 0] + 1j * found[:, :, 1] - plain)
    assert (errors.max(axis=(0, 1, 2)) < 1e-5 * np.abs(plain).max(axis=(0, 1, 2))).all()
    assert not kernels.apply(np.full_like(signal, 0.3), firsts).any()


@pytest.mark.parametrize("size", [1e-25, 1, 1e25])
@pytest.mark.parametrize("first_taper", [1, 1e-9, 0])
def test_cross_spectra_hold_at_any_size_whatever_the_first_taper_shows(size, first_taper):
    spectra = (np.random.default_rng(0).standard_normal((9, 2, 2, 3, 19)) * size).astype(np.float32)
    spectra[:, :, :, 0] *= first_taper
    a, b = np.moveaxis(spectra[:, :, 0] + 1j * spectra[:, :, 1].astype(float), 1, 0)
    lagged, pair = (a * b.conj()).mean(axis=1).imag, np.array([[0, 1]])
    total = total_of((CrossSpectra(part).sums(pair) for part in np.split(spectra, [4])), 1, 19)
    np.testing.assert_allclose(synchrony_of(total).wpli[0], lagged.sum(axis=0) / np.abs(lagged).sum(axis=0), atol=1e-6)


def test_an_area_mean_is_of_the_channels_that_have_a_spectrum():
    spectra = np.zeros((1, 4, 2, 2), np.float32)
    spectra[0, :, :, 0] = [[1, 0], [0, 0], [7, 7], [3, 4]]
    spectra[0, 3, :, 1] = [5, 6]
    take_off_mean(spectra, np.array([0, 1, 3]), np.ones((5, 2), np.float32), np.ones((2, 2), np.float32))
    assert spectra[0, :, :, 0].tolist() == [[-1, -2], [0, 0], [7, 7], [1, 2]]
    assert not spectra[0, :, :, 1].any()


def test_a_new_process_runs_kept_machine_code_without_the_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = """
import sys, numpy
from ndx_sync.measures.phase_windows import turns_of
print(round(float(turns_of(numpy.full((1, 1), 0.5))[0, 0, 0]), 5), "numba.np.linalg" in sys.modules)
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in range(2))
    assert (first, second) == (["-1.0", "True"], ["-1.0", str(not compiled._IS_KNOWN)])

"""Mains is found, taken off without harm to the rest, and warned of where it is left."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from ndx_sync.methods.base.parameters import FieldParameters
from ndx_sync.runner.catalogue import BUILT_IN, find_method
from ndx_sync.store.reading.source import open_source
from tests.nwb_files import compute, write_plain_nwb
from tests.signals import trials_of

RATE, SECONDS = 1000, 80
TIMES = np.arange(RATE * SECONDS) / RATE


def _hum(rng, mains, channels=2):
    """Off its nominal frequency, wandering by 0.03 Hz, and swelling by a third."""
    turns = (mains + 0.02) * TIMES + 0.03 * 30 / (2 * np.pi) * np.sin(2 * np.pi * TIMES / 30)
    size = 1 + 0.3 * np.sin(2 * np.pi * TIMES / 17)
    waves = [
        a * size[:, None] * np.cos(2 * np.pi * k * turns[:, None] + rng.normal(0, 0.4, channels))
        for k, a in ((1, 1), (3, 0.3))
    ]
    return np.sum(waves, axis=0)


def _cleaned(path, removal):
    with open_source(path) as source:
        (series,) = source.fields().select(lambda _: True, remove_mains=removal).series
        cuts = [0, 7, 31_999, 32_001, series.signal.n_samples]
        whole = series.read(0, cuts[-1])
        np.testing.assert_allclose(np.hstack([series.read(a, b) for a, b in pairwise(cuts)]), whole, atol=1e-5)
        return whole.T, series.hum.removed


@pytest.mark.parametrize(("mains", "removal"), [(50, "auto"), (60, "auto"), (50, 50), (60, 60)])
def test_hum_goes_and_a_rhythm_two_hertz_away_keeps_its_phase(tmp_path, mains, removal):
    rng = np.random.default_rng(0)
    rhythms = 0.1 * np.cos(2 * np.pi * np.array([mains - 2, 8]) * TIMES[:, None] + 1) + rng.normal(
        0, 1e-3, (len(TIMES), 2)
    )
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=rhythms + _hum(rng, mains) + 3, rate=RATE)
    found, removed = _cleaned(path, removal)
    assert {mains, 3 * mains} <= set(removed)
    inner = slice(2 * RATE, -2 * RATE)
    assert np.abs(found - 3 - rhythms)[inner].max() < 0.005
    assert np.abs(found - 3 - rhythms).max() < 0.15
    turned = np.exp(-2j * np.pi * (mains - 2) * TIMES[inner]) @ (found[inner, 0] - 3) / len(TIMES[inner]) * 2
    assert turned == pytest.approx(0.1 * np.exp(1j), abs=1e-4)


def test_a_gap_a_nan_and_a_marked_artefact_leave_no_ringing(tmp_path):
    rng = np.random.default_rng(0)
    lfp = _hum(rng, 50) + rng.normal(0, 1e-3, (len(TIMES), 2))
    lfp[20_000:20_300, 0], lfp[40_000:40_005] = np.nan, 500
    kept = (TIMES < 60) | (TIMES >= 63.33)
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp[kept], timestamps=TIMES[kept], invalid_times=[(39.99, 40.02)])
    found, _ = _cleaned(path, "auto")
    assert np.isnan(found).sum() == 300
    assert np.nanmax(np.abs(np.delete(found, np.s_[39_990:40_020], axis=0))) < 0.03


def test_a_narrow_gamma_rhythm_at_60_hz_is_no_mains(tmp_path):
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * 60 * TIMES + np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * 3 / RATE), len(TIMES)))
    lfp = np.float32(
        np.cos(phase)[:, None] + signal.lfilter([0.1], [1, -0.9], rng.standard_normal((len(TIMES), 8)), axis=0)
    )
    found, removed = _cleaned(write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, rate=RATE), "auto")
    assert removed == []
    np.testing.assert_array_equal(found, lfp)


@pytest.fixture(scope="module")
def humming(tmp_path_factory):
    rng, trials = np.random.default_rng(1), trials_of(19, 3, 4)
    return write_plain_nwb(
        tmp_path_factory.mktemp("hum") / "a.nwb",
        lfp=rng.standard_normal((len(TIMES), 4)) + 0.5 * _hum(rng, 50, 4),
        rate=RATE,
        areas=["A", "A", "B", "B"],
        units=[np.sort(rng.uniform(0, SECONDS, 900))],
        unit_groups=["g0"],
        trials=trials,
        trial_columns={"side": np.arange(19) % 2},
        events={"cue": trials[:, 0] + 1},
        speed=(TIMES[::40], np.zeros(2000)),
    )


NEAR, ALIGNED = {"frequencies": [40, 48]}, {"event": "cue", "window": [0, 1], "step": 0.5}
READ_FIELDS = {
    **dict.fromkeys(
        ["spike_field_locking", "phase_histogram", "rate_locking", "pairwise_wpli", "power_spectrum", "irasa"], NEAR
    ),
    **dict.fromkeys(["sliding_locking", "wpli_in_time", "power_in_time"], NEAR | ALIGNED),
    **{name: {"band": [40, 60]} for name in ("spike_triggered_average", "rate_by_power", "trial_power")},
    "locking_by_condition": NEAR | {"by": "side", "draws": 9},
    "artefacts": {},
    "brain_states": {},
}


@pytest.mark.parametrize("name", READ_FIELDS)
def test_every_method_warns_of_mains_in_its_band_until_it_is_taken_off(humming, name):
    def warns(**keys):
        return any(
            "is left in the band" in note for note in compute(humming, method=name, **READ_FIELDS[name], **keys).notes
        )

    assert [warns(), warns(remove_mains=60), warns(remove_mains="auto")] == [True, True, False]


def test_no_method_that_reads_a_field_is_missing_above():
    reading = {name for name in BUILT_IN if issubclass(find_method(name).parameters, FieldParameters)}
    assert reading - set(READ_FIELDS) == {"lead_choice"}


def test_mains_makes_synchrony_between_independent_areas_only_while_it_is_left(humming, tmp_path):
    quiet = write_plain_nwb(
        tmp_path / "a.nwb", lfp=np.random.default_rng(1).standard_normal((len(TIMES), 4)), rate=RATE
    )
    truth, left, removed = (
        compute(path, method="pairwise_wpli", frequencies=[50], remove_mains=own)["wpli_debiased"]
        for path, own in ((quiet, "none"), (humming, "none"), (humming, "auto"))
    )
    assert left.max() > 0.5
    np.testing.assert_allclose(removed, truth, atol=0.02)
    assert not any("Mains" in note for note in compute(humming, method="pairwise_wpli", frequencies=[8, 20]).notes)

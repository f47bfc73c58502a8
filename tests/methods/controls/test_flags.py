"""Each flag falls on the rows that it concerns, with its evidence, and on no others."""

import numpy as np
import pytest
from scipy import signal

import ndx_sync
from ndx_sync.measures.stability import BINS, equal_time_counts, is_unstable
from ndx_sync.recipes import load_recipe
from tests.browser import charts_in, opened
from tests.nwb_files import compute, write_plain_nwb

DEFAULT = load_recipe("default").analyses
SECONDS = 80


def rhythm(rng, rate, band):
    wave = signal.sosfiltfilt(
        signal.butter(3, band, "band", fs=rate, output="sos"), rng.standard_normal(SECONDS * rate)
    )
    return signal.hilbert(wave / wave.std())


def spikes(rng, rate, gain=1):
    samples = np.flatnonzero(rng.random(SECONDS * rate) < 15 * gain / rate)
    return samples[(samples > 100) & (samples < SECONDS * rate - 100)]


@pytest.mark.parametrize("rate", [500, 1250, 5000])
@pytest.mark.parametrize("band", [(40, 80), (90, 130), (70, 180)])
def test_a_spike_trace_is_told_from_locking_to_fast_gamma(tmp_path, rate, band):
    rng = np.random.default_rng(0)
    gamma, leaking = rhythm(rng, rate, band), spikes(rng, rate)
    leaking = np.union1d(leaking, leaking[::3] + round(0.005 * rate))
    lfp = signal.lfilter([0.3], [1, -np.exp(-100 / rate)], rng.standard_normal(SECONDS * rate)) * np.sqrt(1000 / rate)
    lags = np.arange(-round(0.008 * rate), round(0.008 * rate))
    trace = 0.15 * np.exp(-0.5 * ((lags / rate - 0.003) / 0.0015) ** 2) - np.exp(-0.5 * (lags / rate / 0.0007) ** 2)
    np.add.at(lfp, leaking[:, None] + lags, np.tile(trace, (len(leaking), 1)))
    units = [leaking / rate, *(spikes(rng, rate, 1 - 0.9 * np.cos(np.angle(gamma) + shift)) / rate for shift in (0, 1))]
    path = write_plain_nwb(
        tmp_path / "a.nwb", lfp=(lfp + 0.4 * gamma.real)[:, None], rate=rate, units=units, unit_groups=["home"] * 3
    )
    result = compute(path, **DEFAULT["locking"] | {"frequencies": [8, 60, 90, 120], "shuffles": 99})
    assert result["is_locked"].all()
    assert result["flags"].tolist() == ["spike_leak", "", ""]
    assert np.argmin(result["spike_average"][0]) == 60
    assert np.isnan(result["spike_average"][1:]).all()


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        (np.ones(BINS), False),
        (np.linspace(0.7, 1.4, BINS), False),
        (np.tile([0.1, 2.0], BINS // 2), False),  # as a place cell on a track
        (np.linspace(2, 0.2, BINS), True),
        (np.arange(BINS) < 13, True),
        (np.arange(BINS) > 16, True),
        (np.abs(np.arange(BINS) - 10) > 3, True),
    ],
)
def test_a_unit_is_unstable_if_it_comes_goes_or_drifts(rates, expected):
    verdicts = [is_unstable(counts) for counts in np.random.default_rng(0).poisson(40 * rates, (100, BINS))]
    assert np.mean(np.equal(verdicts, expected)) >= 0.95


def test_spikes_are_counted_in_equal_shares_of_the_watched_time():
    watched, times = np.array([[0, 5.0], [10, 25.0]]), np.arange(0.05, 30, 0.1)
    assert equal_time_counts(watched, times).tolist() == [10] * BINS


@pytest.mark.parametrize(
    ("delay", "band", "expected"), [(0.0004, None, True), (0.005, None, False), (0.001, (50, 70), False)]
)
def test_a_delayed_copy_is_flagged_and_a_true_lag_is_not(tmp_path, delay, band, expected):
    rng, frequencies = np.random.default_rng(0), np.fft.rfftfreq(SECONDS * 1000, 1e-3)
    source = rhythm(rng, 1000, band).real if band else rng.standard_normal(SECONDS * 1000)
    late = np.fft.irfft(np.fft.rfft(source) * np.exp(-2j * np.pi * frequencies * delay))
    lfp = np.c_[source, late] + rng.normal(0, 0.5, (len(late), 2)) + rng.normal(0, 0.5, (len(late), 1)) * bool(band)
    result = compute(write_plain_nwb(tmp_path / "a.nwb", lfp=lfp), **DEFAULT["wpli"])
    assert result["is_coupled"].all()
    assert result["flags"].tolist() == ["channel_delay" * expected]
    assert not expected or result["delay"][0] == pytest.approx(delay, rel=0.05)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Two sessions. u0 is sound and locked, u1 sparse, u2 vanishes and u3 leaks. ch2 hums, and ch3 has a pulse."""
    folder, paths = tmp_path_factory.mktemp("flags"), []
    for seed in range(2):
        rng = np.random.default_rng(seed)
        theta, lfp = rhythm(rng, 1000, (7, 9)), rng.standard_normal((SECONDS * 1000, 4))
        trains = [spikes(rng, 1000, 1 + 0.8 * np.cos(np.angle(theta))), *(spikes(rng, 1000) for _ in range(3))]
        trains[1], trains[2] = trains[1][::40], trains[2][trains[2] < 30_000]
        lfp[:, :2] += theta.real[:, None]
        lfp[trains[3]] -= 2
        lfp[:, 2] += np.cos(2 * np.pi * 50 * np.arange(len(lfp)) / 1000)
        lfp[40_500, 3] += 100
        units = [samples / 1000 for samples in trains]
        paths.append(
            write_plain_nwb(
                folder / f"{seed}.nwb", lfp=1e-5 * lfp, areas=list("AABB"), units=units, unit_groups=["g0"] * 4
            )
        )
        untreated = {"remove_mains": "none", "remove_artefacts": False}
        with pytest.warns(ndx_sync.NdxSyncWarning) as given:
            ndx_sync.analyze(
                paths[-1], {"extends": "default", "analyses": dict.fromkeys(("locking", "wpli", "power"), untreated)}
            )
    return paths, " ".join(str(one.message) for one in given)


def test_flags_are_stored_on_their_rows_and_printed(faulty):
    (path, _), said = faulty
    locking, pairs, power = (ndx_sync.read_result(path, name) for name in ("locking", "wpli", "power"))
    assert locking["flags"][locking["field"] == "A"].tolist() == ["", "few_spikes", "unstable", "spike_leak"]
    assert locking["flags"][locking["field"] == "B"][0] == "mains"
    assert power["flags"].tolist() == ["", "", "mains", "artefacts"]
    assert pairs["flags"].tolist() == ["", "mains", "artefacts", "mains", "artefacts", "artefacts,mains"]
    assert all(f"The flag `{flag}` is on" in said for flag in ("few_spikes", "unstable", "spike_leak", "artefacts"))
    assert ndx_sync.verify(path).ok


def test_the_report_leads_with_the_sound_rows_and_shows_the_evidence(faulty, tmp_path):
    ndx_sync.write_report(faulty[0][0], tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        first = page.locator("h3:text('Main findings') + ul li").first.inner_text()
        assert "1 of 1 unit in A is locked to the LFP of A (at " in first
        assert "120 Hz" not in first
        explorer = page.locator("[data-noun=unit]")
        assert explorer.locator("td:nth-child(5)").all_text_contents()[::3] == ["yes", "yes, but flagged"]
        explorer.locator("select.choice").select_option("u3")
        trace = next(chart for title, chart in charts_in(explorer).items() if "spike_leak" in title)["traces"][0]
        assert (trace["x"][np.argmin(trace["y"])], min(trace["y"])) == (0, pytest.approx(-20, abs=2))
        assert "Do not report that locking" in explorer.locator(".flag").first.inner_text()
        areas = page.locator("[data-noun=areas]")
        areas.locator("select.choice").select_option("within B")
        pulse = next(chart for title, chart in charts_in(areas).items() if "artefacts" in title)["traces"][0]
        assert max(pulse["y"]) == pytest.approx(1000, abs=50)


def test_a_file_of_results_alone_shows_its_flags_too(faulty, tmp_path):
    recipe = {"extends": "default", "analyses": {"wpli": {"remove_mains": "none", "remove_artefacts": False}}}
    ndx_sync.analyze(faulty[0][0], recipe, output=tmp_path / "results.nwb", results_only=True)
    ndx_sync.write_report(tmp_path / "results.nwb", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"flag {flag}:" in page for flag in ("few_spikes", "unstable", "spike_leak", "mains", "artefacts"))


@pytest.mark.parametrize(
    ("keys", "options", "n", "n_flagged", "words"),
    [
        ({}, {}, 8, 6, "6 of 8 rows are flagged"),
        ({}, {"leave_out_flagged": True}, 2, 0, "6 of 8 rows are flagged and were left out"),
        ({"leave_out_flagged": ["spike_leak"]}, {"leave_out_flagged": True}, 6, 4, "4 of 6 rows are flagged"),
    ],
)
def test_compare_counts_flagged_rows_and_can_leave_them_out(faulty, tmp_path, keys, options, n, n_flagged, words):
    block = {"test": "mean", "result": "locking", "column": "theta_ppc", "where": {"field": "A"}} | keys
    with pytest.warns(ndx_sync.NdxSyncWarning, match=words):
        table = ndx_sync.compare(faulty[0], {"comparisons": {"c": block}}, tmp_path, **options).tables["c"]
    assert (table["n"][0], table["n_flagged"][0]) == (n, n_flagged)


def test_a_misspelt_flag_is_refused(faulty, tmp_path):
    block = {"test": "mean", "result": "locking", "column": "theta_ppc", "leave_out_flagged": "spike_leek"}
    with pytest.raises(ndx_sync.InputError, match="Did you mean 'spike_leak'"):
        ndx_sync.compare(faulty[0], {"comparisons": {"c": block}}, tmp_path)

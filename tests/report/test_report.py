"""The report, as a browser shows it."""

import numpy as np
import pytest

import ndx_sync
from tests.browser import charts_in, opened
from tests.nwb_files import write_plain_nwb

MARKUP = "<img src=x onerror=\"document.title='run'\"></script> $\\x$"
CUES = [2.0, 6.03, 10.06, 13.97]  # at unlike phases of the wave, which would otherwise be an evoked one
TIMES = np.arange(16_000) / 1000


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of a file with nothing in it, and of one with markup for an area. Its u1 fires in each trough of 8 Hz; its u2
    fires 0.225 s after each cue, and nowhere else."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    shape = -np.exp(-(((np.arange(32) - 8) / 3) ** 2)) + 0.3 * np.exp(-(((np.arange(32) - 20) / 5) ** 2))
    waves = np.cos(2 * np.pi * 8 * TIMES[:, None] - [0, 0, 1, 1])
    path = write_plain_nwb(
        folder / "cells.nwb",
        lfp=1e-4 * (waves + rng.normal(0, 0.2, waves.shape)),
        areas=[MARKUP, MARKUP, "CA1", "CA1"],
        units=[np.sort(rng.uniform(0, 16, 300)), np.arange(1 / 16, 16, 1 / 8), np.add(CUES, 0.225)],
        unit_groups=["g2", "g0", "g2"],
        waveforms=1e-4 * np.outer([1, 2, 3], shape),
        waveform_rate=32000,
        trials=[(cue - 1.9, cue + 1.9) for cue in CUES],
        trial_columns={"is_excluded": [False, False, True, False]},
        events={"cue": CUES},
    )
    ndx_sync.analyze(path, "default")
    ndx_sync.write_report([path, write_plain_nwb(folder / "empty.nwb")], folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def page(report):
    with opened(report) as shown:
        yield shown


def _chart(charts, start):
    return next(chart for title, chart in charts.items() if title.startswith(start))


def test_it_opens_with_findings_and_warnings_and_can_be_navigated(page):
    headings = page.locator("nav a").all_text_contents()
    assert headings[:5] == ["Summary", "Main findings", "Warnings", "cells.nwb", "Recording"]
    assert "at 8 Hz" in page.locator("li", has_text="cells.nwb: locking: in").inner_text()
    page.locator("nav a", has_text="Methods").click()
    assert 0 <= page.locator("h3", has_text="Methods").bounding_box()["y"] < 950


def test_a_chosen_unit_shows_its_own_waveform_phases_locking_and_spikes(page):
    explorer = page.locator("[data-noun=unit]")
    explorer.locator("tr", has_text="u1").click()
    charts = charts_in(explorer)
    assert explorer.locator(".summary").inner_text().endswith("128 spikes")
    assert min(charts["mean waveform"]["traces"][0]["y"]) == pytest.approx(-200, abs=1)
    intervals = charts["intervals between spikes"]["traces"][0]
    assert intervals["x"][np.argmax(intervals["y"])] == pytest.approx(125, rel=0.17)
    phases = _chart(charts, "phases in")["traces"][0]
    assert phases["x"][np.argmax(phases["y"])] == pytest.approx(180, abs=11)
    spectrum, null = _chart(charts, f"locking to {MARKUP}")["traces"][:2]
    assert np.interp(8, spectrum["x"], spectrum["y"]) > 0.9 > np.interp(8, null["x"], null["y"]) > 0
    assert spectrum["name"].startswith("trials (90 spikes, p = 0.0")
    assert _chart(charts, "locking to CA1")["y"] == _chart(charts, f"locking to {MARKUP}")["y"]
    field, spikes = charts["its spikes on the field"]["traces"]
    assert (len(field["y"]), len(spikes["x"])) == (2000, 16)


def test_a_raster_shows_an_excluded_trial_apart_and_the_histogram_leaves_it_out(page):
    explorer = page.locator("[data-noun=unit]")
    explorer.locator("select.choice").select_option("u2")
    explorer.locator("[data-variant=event]").select_option("cue")
    charts = charts_in(explorer)
    kept, excluded = charts["raster"]["traces"]
    assert (kept["x"], kept["y"], excluded["y"], excluded["name"]) == ([225] * 3, [1, 2, 4], [3], "excluded trials")
    bars = charts["peri-event histogram"]["traces"][0]
    assert {x: y for x, y in zip(bars["x"], bars["y"], strict=True) if y} == {225: pytest.approx(1 / 0.05)}
    assert page.locator("tr.excluded td:first-child").all_text_contents() == ["3"]


def test_a_pair_of_areas_shows_which_leads(page):
    wpli = charts_in(page.locator("[data-noun=areas]"))[f"WPLI, above 0 where {MARKUP} leads"]["traces"][0]
    assert np.interp(8, wpli["x"], wpli["y"]) > 0.95


def test_every_figure_is_drawn_an_area_keeps_its_colour_and_no_markup_runs(page):
    page.evaluate("drawAll()")
    assert page.locator(".chart:not(:has(svg.main-svg, img))").count() == 0
    assert (page.title(), page.locator("img[src=x]").count()) == ("ndx-sync report", 0)
    traces = [trace for chart in charts_in(page.locator("main")).values() for trace in chart["traces"]]
    own = [trace for trace in traces if trace["name"].startswith(("within CA1", "ch2 (CA1)", "ch3 (CA1)"))]
    assert len({trace["name"] for trace in own}) > 1
    assert len({trace["colour"].lower() for trace in own}) == 1


def test_hovering_gives_values_and_a_heading_sorts(page):
    head = page.locator("[data-noun=unit] th", has_text="spikes")
    head.click()
    assert page.locator("[data-noun=unit] td:first-child").all_text_contents() == ["u2", "u1", "u0"]
    timeline = page.locator(".js-plotly-plot").first
    timeline.locator(".scatterlayer .point").first.hover(force=True)
    assert "trial 1" in timeline.locator(".hovertext").text_content()


def test_of_many_units_those_with_most_spikes_are_shown(tmp_path):
    path = write_plain_nwb(tmp_path / "many.nwb", units=[np.arange(2 + unit) for unit in range(130)])
    ndx_sync.write_report(path, tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "the 120 units with the most spikes" in text
    assert ["<option>u9<" in text, "<option>u10<" in text, "<td>u9<" in text] == [False, True, True]

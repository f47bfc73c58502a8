"""The page of a scan, the starter file's proposals, and a dry run."""

import numpy as np
import pytest
import yaml

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync_converters import convert, scan
from tests.browser import charts_in, opened
from tests.cheetah_folders import T0, record_times

STARTS = np.arange(2, 60, 10)


@pytest.fixture
def maze(lab):
    """CSC1 is sound, 2 flat, 3 clipped and 4 hums. The start beam breaks three times, and a reward follows in 3 s."""
    noise = np.random.default_rng(0).normal(0, 100, 240 * 512)
    hum = 300 * np.sin(2 * np.pi * 60 * np.arange(len(noise)) / 2000)
    for at, samples in enumerate((noise, 0 * noise, np.clip(200 * noise, -32767, 32767), noise + hum)):
        lab.ncs(f"CSC{at + 1}.ncs", record_times(240), samples.astype(int), ADChannel=2 * at + 1)
    shape = np.outer(-np.hanning(32), [400, 300, 200, 100])
    lab.spikes("TT1.ntt", T0 + np.arange(600) * 100_000, 1, np.tile(shape.astype(int), (600, 1, 1)))
    lab.pulses(start=(STARTS[:, None] + [0, 0.1, 0.25]).ravel(), reward=STARTS + 3)
    return lab


def test_the_page_marks_channels_orders_the_lines_and_zooms(maze):
    assert main(["scan", str(maze.raw), "--report", str(maze.folder / "scan.html")]) == 0
    with opened(maze.folder / "scan.html") as page:
        assert page.locator(".warnings li").all_text_contents()[-3:] == [
            "CSC2: flat.",
            "CSC3: clipped.",
            "CSC4: mains at 60 Hz.",
        ]
        line = page.locator("[data-noun=line] tbody tr").first.locator("td").all_text_contents()
        assert (line[2], line[3], line[6], line[8]) == ("18", "0.05", "12", "port0_bit1 (100%, after 3 s)")
        figure = page.locator("figure").first
        (before,) = charts_in(figure).values()
        assert STARTS.tolist() in [
            sorted({round(x - 3, 6) for x in trace["x"] if x == x}) for trace in before["traces"]
        ]
        figure.locator(".nsewdrag").hover(force=True)
        page.mouse.wheel(0, -400)
        page.wait_for_function(
            "width => (([a, b]) => b - a < width)(document.querySelector('.js-plotly-plot').layout.xaxis.range)",
            arg=0.95 * np.ptp(before["x"]),
        )
        channels = page.locator("[data-noun=channel]")
        channels.locator("tr", has_text="CSC4").click()
        spectrum = charts_in(channels)["spectrum"]["traces"][0]
        assert spectrum["x"][np.argmax(spectrum["y"])] == 60
        waveforms = charts_in(page.locator("[data-noun=tetrode]"))["mean waveforms, wire by wire"]
        assert np.nanmin(waveforms["traces"][0]["y"]) == pytest.approx(-40, abs=0.3)


def test_the_starter_proposes_channels_and_a_debounce_and_its_subject_is_refused(maze):
    starter = maze.folder / "session.yaml"
    scan(maze.raw, starter)
    text = starter.read_text(encoding="utf-8")
    assert yaml.safe_load(text)["neuralynx"]["tetrodes"]["TT1"]["channels"] == ["CSC1", "CSC2"]
    marked = [line for line in text.splitlines() if "PROPOSED" in line]
    assert (len(marked), marked[1].endswith("which leaves 6")) == (2, True)
    starter.write_text(text.replace("# Subject:", "Subject:"), encoding="utf-8")
    with pytest.raises(ndx_sync.InputError, match="placeholder"):
        convert(starter, dry_run=True)


def test_a_dry_run_gives_trials_epochs_and_reasons_and_writes_nothing(maze, capsys):
    rules = {"trials": {"start": "start", "stop": "reward"}, "epochs": {"run": {"from": "start", "to": "reward"}}}
    for debounce in (0, 0.3):
        session = maze.session(events={"start": {"bit": 0, "debounce": debounce}, "reward": {"bit": 1}}, **rules)
        before = sorted(maze.folder.rglob("*"))
        assert main(["convert", str(session), "--dry-run", "-o", str(maze.folder / "s.nwb")]) == 0
        assert sorted(maze.folder.rglob("*")) == before
        said = " ".join(capsys.readouterr().out.split())
        assert ("2 12.000 15.000 start occurs more than once" in said) == (not debounce)
        assert ("Epoch run: 6 intervals, 18.0 s 2.000-5.000 (trial 1)" in said) == bool(debounce)


def test_the_proposed_debounce_finds_the_trials_of_a_real_t_maze(shared_data):
    starter = scan(shared_data / "tmaze").starter
    assert [line.rpartition(" ")[2] for line in starter if "PROPOSED" in line] == ["20", "5", "15"]

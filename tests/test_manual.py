"""The examples of the manual that the studies' tests do not run."""

import re

import numpy as np
import pytest

from ndx_sync.cli.main import main
from ndx_sync.recipes import load_recipe
from ndx_sync.runner.plan import parse_analyses
from ndx_sync.store.reading.source import open_source
from ndx_sync_converters import convert
from ndx_sync_simulator.whole_cell import write_cells
from tests.cheetah_folders import T0, record_times
from tests.doc_examples import ROOT, examples


def _run(page, blocks=slice(1)):
    for line in "".join(examples(page, "sh")[blocks]).splitlines():
        assert main(line.split()[1:]) == 0, line


def test_from_a_raw_folder_to_a_dandiset(lab, monkeypatch):
    for number in (1, 2):
        lab.ncs(f"CSC{number}.ncs", record_times(240), np.random.default_rng(number).integers(-99, 99, 240 * 512))
    lab.spikes("TT1.ntt", T0 + np.arange(600) * 100_000, 1)
    lab.pulses(cue=[1, 21, 41], left=[9, 49], right=[29])
    monkeypatch.chdir(lab.folder)
    _run("docs/first-session.md")
    (lab.folder / "session.yaml").write_text(examples("docs/first-session.md", "yaml")[0])
    _run("docs/first-session.md", slice(1, -1))
    _run("docs/looking.md")
    assert main(["validate", "session.nwb"]) == 0, "with its stored figures"
    (lab.folder / "session.yaml").write_text(examples("docs/session-file.md", "yaml")[0])
    (lab.folder / "mine.yaml").write_text(examples("docs/recipes.md", "yaml")[0])
    assert main(["convert", "session.yaml", "-o", "session.nwb", "--overwrite"]) == 0
    assert main(["analyze", "session.nwb", "--recipe", "mine.yaml"]) == 0
    _run("docs/publishing.md")
    with open_source(next(lab.folder.glob("dandiset/sub-R1/*.nwb"))) as source:
        assert source.epoch("approach").spans.tolist() == [[1, 9], [41, 49]]
        assert set(source.result("locking")["field"]) == {"CA1"}


def test_the_whole_cell_example(tmp_path):
    write_cells(tmp_path, np.random.default_rng(0), cells=1, cycles=1)
    (tmp_path / "s.yaml").write_text(examples("docs/session-file.md", "yaml")[1])
    convert(tmp_path / "s.yaml", tmp_path / "s.nwb")
    with open_source(tmp_path / "s.nwb") as source:
        np.testing.assert_allclose(source.epoch("whisking").spans, [[5, 9]], atol=0.11)


def test_the_recipe_with_epochs_of_its_own(tmp_path):
    (tmp_path / "r.yaml").write_text(examples("docs/other-files.md", "yaml")[0])
    analyses = parse_analyses(load_recipe(tmp_path / "r.yaml"))
    assert [epoch for analysis in analyses for epoch in analysis.made_epochs] == ["early", "running", "before"]


def test_a_built_in_recipe_can_be_saved_and_extended(tmp_path):
    (tmp_path / "r.yaml").write_text(examples("docs/recipes.md", "yaml")[1])
    analyses = {analysis.name: analysis.parameters for analysis in parse_analyses(load_recipe(tmp_path / "r.yaml"))}
    assert (analyses["locking"].epochs[2], analyses["locking"].reference, analyses["states"].areas) == (
        "run",
        "none",
        ["dCA1"],
    )
    assert "wpli_in_time" not in analyses
    assert main(["recipe", "ruikes2024", "-o", str(tmp_path / "saved.yaml")]) == 0
    assert load_recipe(tmp_path / "saved.yaml").analyses == load_recipe("ruikes2024").analyses


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

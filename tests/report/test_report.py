import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import ndx_sync
from tests.nwb_files import write_plain_nwb

MARKUP = "<img src=x onerror=\"document.title='run'\"> $\\x$"
# Appended to a copy of the page: sorts by spikes, twice, and says what the browser then has.
PROBE = """<script>
addEventListener("load", () => {
  const head = [...document.querySelectorAll("th")].find(th => th.textContent === "spikes");
  head.click(); head.click();
  const drawn = [...document.images].filter(image => image.naturalWidth > 0).length;
  const first = head.closest("table").tBodies[0].rows[0].cells[0].textContent;
  document.title += `|${first}|${drawn}|${document.images.length}`;
});
</script>"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of a file with 200 units and markup for a name, and of one with nothing in it."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    shape = -np.exp(-(((np.arange(32) - 8) / 3) ** 2)) + 0.3 * np.exp(-(((np.arange(32) - 20) / 5) ** 2))
    path = write_plain_nwb(
        folder / "many.nwb",
        lfp=rng.standard_normal((10_000, 2)),
        areas=[MARKUP, "CA1"],
        units=[np.sort(rng.uniform(0, 10, 5 + unit)) for unit in range(200)],
        waveforms=1e-4 * (shape + rng.normal(0, 0.02, (200, 32))),
        waveform_rate=32000,
        trials=[(0, 5), (5, 10)],
    )
    ndx_sync.analyze(path, "default")
    ndx_sync.write_report([path, write_plain_nwb(folder / "empty.nwb")], folder / "report.html")
    return folder / "report.html"


def test_200_units_stay_small_and_warnings_come_first(report):
    page = report.read_text(encoding="utf-8")
    assert len(page) < 15e6
    assert page.index("no channel was excluded") < page.index("<h2>many.nwb")
    assert "&lt;img src=x" in page
    assert "<img src=x" not in page


def test_a_browser_draws_every_figure_sorts_the_units_and_runs_no_markup(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs Chromium on the PATH")
    probed = tmp_path / "probed.html"
    probed.write_text(report.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "dump-dom",
    ]
    flags += [f"user-data-dir={tmp_path / 'profile'}", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [browser, *(f"--{flag}" for flag in flags), probed.as_uri()], capture_output=True, timeout=120, check=True
    )
    title, first_unit, drawn, images = re.search(r"<title>(.*?)</title>", shown.stdout.decode())[1].split("|")
    assert (title, first_unit) == ("ndx-sync report", "u199")
    assert int(drawn) == int(images) >= 8

"""The demo of the default study: what it planted, and reading, validating and reporting its file."""

import json
import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

import ndx_sync
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import open_source
from ndx_sync_simulator import figure_eight
from tests.doc_examples import examples
from tests.workflows.demos import apart, at, demo_of, planted_cells, with_truth


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return demo_of("vinck2016", tmp_path_factory)


@pytest.fixture(scope="module")
def cells():
    return planted_cells(figure_eight)


@pytest.fixture(scope="module")
def locking(demo, cells):
    return demo("locking").merge(cells, on="unit_name")


def test_cell_classes(demo, cells):
    found = demo("cell_class").merge(cells, on="unit_name").set_index("role")
    assert len(found) == 40
    assert found["waveform_class"].tolist() == found["kind"].tolist()
    assert set(found["label"]["longISI"]) == {"E_longISI"}
    assert set(found["label"][["bursty", "nonbursty"]]) == {"E_shortISI"}
    split = found["subclass"][found["subclass"] != "none"]
    assert split.tolist() == split.index.tolist()
    assert set(split) == {"early", "late", "bursty", "nonbursty"}


def test_every_cell_keeps_its_own_gamma_locking_and_phase_despite_the_inverted_input(demo, locking):
    gamma = with_truth(demo, at(locking, 66).query("is_own_area and kind != 'UC'"))
    # The area's mean takes most of a rhythm that is alike on all wires, and noise blurs what is left.
    assert gamma.eval("0.25 * true_ppc - error < ppc1 < true_ppc + error").all()
    clear = gamma.query("true_ppc * n_spikes > 25")
    assert clear["unit_name"].nunique() >= 15, "enough cells for the lines below to mean something"
    assert (clear["ppc1"] / clear["true_ppc"]).between(0.2, 0.8).all()
    assert apart(clear["mean_phase"], clear["true_phase"]).max() < np.radians(12)
    planted = [cell.locks[0][2] for cell in clear["cell"]]
    assert (apart(clear["mean_phase"], planted) < 4 / np.sqrt(clear["true_ppc"] * clear["n_spikes"])).all()


def test_s1bf_cells_lock_to_ca1_in_locomotion_and_no_cell_to_another_areas_gamma(demo, cells, locking):
    to_ca1 = with_truth(demo, at(locking, 16).query("field == 'CA1' and kind == 'E' and unit_area == 'S1BF'"), lock=1)
    assert to_ca1.eval("0.25 * true_ppc - error < ppc1 < true_ppc + error").all()
    block = {"method": "spike_field_locking", "epochs": "locomotion", "frequencies": 15, "areas": "CA1"}
    with open_source(demo.file) as source:
        as_recorded = compute_result(source, block).to_dataframe().query("unit_area == 'S1BF'")
    as_recorded = with_truth(demo, as_recorded.merge(cells, on="unit_name").query("kind == 'E'"), lock=1)
    assert as_recorded.eval("abs(ppc1 - true_ppc) < 0.3 * true_ppc + error").all()
    assert as_recorded.nlargest(1, "n_spikes").eval("ppc1 * n_spikes > 15").all()
    far = at(locking, 66).query("not is_own_area and epoch == 'task' and n_spikes >= 50")
    assert (far["ppc1"] * far["n_spikes"]).max() < 8


def test_each_cells_histogram_has_its_mean_phase(demo, locking):
    counts = at(demo("phases", ["counts"]), 66).query("is_own_area")
    vectors = (counts["counts"] * np.exp(1j * counts["bin"])).groupby(counts["unit_name"]).sum()
    own = at(locking, 66).query("is_own_area and epoch == 'task' and ppc1 * n_spikes > 10").set_index("unit_name")
    assert apart(np.angle(vectors[own.index]), own["mean_phase"]).max() < 0.03


def test_gamma_is_coherent_within_areas_and_not_between(demo):
    wpli = demo("area_wpli").query("epoch == 'task'")
    assert at(wpli, 66).query("area_a == area_b")["wpli_debiased"].min() > 0.3
    assert wpli.query("area_a != area_b and frequency > 40")["wpli_debiased"].abs().max() < 0.02, "mains included"


def test_sleep_and_running_are_found_and_every_result_verifies(demo):
    with open_source(demo.file) as source:
        rests, sleep = source.epoch("rest").spans, source.epoch("sws").spans
        np.testing.assert_allclose(sleep, np.column_stack([rests.mean(axis=1), rests[:, 1]]), atol=7)
        assert (source.epoch("running").interval_of(source.event("cue") + 5.5) >= 0).all()
        assert "imulated" in source.nwb.session_description
    assert set(ndx_sync.analyze(demo.file, "vinck2016").statuses.values()) == {"up to date"}


def _elsewhere(code, folder):
    guard = "\nimport sys\nassert not any(name.startswith('ndx_sync') for name in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code + guard], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


READ_EVERYTHING = """
import h5py, json, pynwb
from hdmf.common import DynamicTable
assert pynwb.validate(path="session.nwb") == []
with pynwb.NWBHDF5IO("session.nwb") as io, h5py.File("session.nwb") as file:
    nwb = io.read()
    rows = {t.name: len(t.to_dataframe(index=True)) for t in nwb.objects.values() if isinstance(t, DynamicTable)}
    codecs = set()
    file.visititems(lambda _, d: (d[()], codecs.add(d.compression), None)[2] if isinstance(d, h5py.Dataset) else None)
print(json.dumps([rows, sorted(map(str, codecs))]))
"""


def test_plain_pynwb_and_h5py_read_everything(demo):
    rows, codecs = json.loads(_elsewhere(READ_EVERYTHING, demo.file.parent))
    assert (rows["locking"], rows["wpli"], rows["units"], codecs) == (40 * 4 * 4, 120 * 4, 40, ["None", "gzip"])


# What each example of the page must have produced, in the page's order.
CHECKS = [
    "assert ppc1.shape == (640, 59) and frequencies[0] == 4 and len(table) == 640",
    "assert ppc1.shape == (640, 59) and parameters['phase']['beta'] == 9",
    "assert len(locomotion) == 23 and len(units) == 40 and len(fast) == 4 and lfp.shape[1] == 16",
    "assert recording.get_num_channels() == 16 and len(sorting.unit_ids) == 40\n"
    "assert 10 < recording.get_traces(end_frame=4000, return_in_uV=True).std() < 200",
    "import h5py, numpy as np\n"
    "with h5py.File('session.nwb') as a, h5py.File('back.nwb') as b:\n"
    "    for name in ('locking/ppc1', 'locking/frequencies', 'wpli/wpli', 'LFP/ElectricalSeriesLFP/data'):\n"
    "        np.testing.assert_array_equal(a['processing/ecephys/' + name], b['processing/ecephys/' + name])\n"
    "    assert b['processing/ecephys/locking'].attrs['neurodata_type'] == 'SpikeFieldLocking'",
]


@pytest.mark.parametrize("number", range(5), ids=["pynwb", "h5py", "pynapple", "spikeinterface", "zarr"])
def test_the_examples_of_reading_elsewhere(demo, number):
    _elsewhere(examples("docs/reading-elsewhere.md", "python")[number] + CHECKS[number], demo.file.parent)
    if number == 4:
        before, after = (
            ndx_sync.read_result(demo.file.with_name(name), "locking") for name in ("session.nwb", "back.nwb")
        )
        assert after.provenance == before.provenance


def test_the_examples_of_the_python_page(demo, monkeypatch, tmp_path):
    for name in ("session.nwb", "session.yaml"):
        shutil.copyfile(demo.file.with_name(name), tmp_path / name)
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in examples("docs/python.md", "python"):
        exec(code, names)
    assert names["locking"].ppc1.item() > 0.9
    assert (tmp_path / "locking.png").stat().st_size > 5000


def test_the_file_passes_the_dandi_client_once_staged(demo, tmp_path):
    staging = ndx_sync.stage(demo.file, tmp_path / "dandiset")
    assert staging.ok, staging
    environment = os.environ | {"XDG_STATE_HOME": str(tmp_path), "DANDI_CACHE": "ignore"}
    client = shutil.which("dandi", path=os.path.dirname(sys.executable))  # noqa: PTH120
    done = subprocess.run(
        [client, "validate", "."], cwd=staging.folder, env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, "No errors found" in done.stdout) == (0, True), done.stdout


def test_the_report_is_whole_in_itself(demo):
    page = demo.file.with_name("report.html").read_text(encoding="utf-8")
    assert "default-src 'none'" in page[:1000]
    assert "There is no figure" not in page
    assert all(text in page for text in ("Kaiser window (beta 9) of 5 cycles", "Front. Syst. Neurosci.", "TT1_1"))
    with h5py.File(demo.file) as file:
        assert all(f"<h4>{name}</h4>" in page for name in file["processing/ecephys"] if name != "LFP")

import h5py
import numpy as np
import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync.cli.main import main
from ndx_sync.recipes import load_recipe, recipe_names
from ndx_sync.runner.catalogue import method_names
from ndx_sync.runner.plan import parse_analyses
from tests.doc_examples import ROOT
from tests.nwb_files import write_plain_nwb

LOCKING = {"method": "spike_field_locking", "epochs": ["run"], "frequencies": [10, 40]}


def _recipe(**changes):
    return {"analyses": {"locking": LOCKING | changes}}


def test_a_result_is_up_to_date_until_its_parameters_or_inputs_change(small_file):
    assert ndx_sync.analyze(small_file, _recipe()).statuses == {"locking": "computed"}
    before = small_file.read_bytes()
    assert ndx_sync.analyze(small_file, _recipe(reference="none")).statuses == {"locking": "up to date"}
    with pytest.raises(InputError, match=r"(?s)other parameters \(frequencies\).*--replace"):
        ndx_sync.analyze(small_file, _recipe(frequencies=[12]))
    assert small_file.read_bytes() == before
    assert ndx_sync.verify(small_file).ok
    with h5py.File(small_file, "r+") as file:
        file["processing/ecephys/locking/ppc1"][0, 1] += 1e-3
    assert ndx_sync.verify(small_file).results["locking"][0].startswith("ppc1: 1 of 4 values differ")
    with h5py.File(small_file, "r+") as file:
        file["processing/ecephys/LFP/lfp0/data"][7999, 0] += 1
    assert ndx_sync.verify(small_file).results["locking"][0] == "input changed: fields"
    assert main(["verify", str(small_file)]) == 1
    with pytest.raises(InputError, match=r"other inputs \(fields\)"):
        ndx_sync.analyze(small_file, _recipe())
    assert ndx_sync.analyze(small_file, _recipe(), replace=True).statuses == {"locking": "replaced"}


def test_another_output_leaves_the_input_alone_and_names_can_be_mapped(small_file, tmp_path):
    before, output = small_file.read_bytes(), tmp_path / "other.nwb"
    recipe = _recipe(epochs="locomotion") | {"names": {"epochs": {"locomotion": "run"}}, "seed": 7}
    ndx_sync.analyze(small_file, recipe, output=output)
    assert ndx_sync.analyze(small_file, recipe, output=output).statuses == {"locking": "up to date"}
    provenance = ndx_sync.read_result(output, "locking").provenance
    assert (provenance.parameters["epochs"], provenance.seed, provenance.parameters["phase"]["beta"]) == (["run"], 7, 9)
    assert small_file.read_bytes() == before
    with pytest.raises(InputError, match="was not made from"):
        ndx_sync.analyze(small_file, recipe, output=write_plain_nwb(tmp_path / "stranger.nwb"))


def test_a_recipe_is_checked_whole_and_all_that_is_missing_is_listed(small_file):
    with pytest.raises(InputError) as caught:
        ndx_sync.analyze(small_file, "ruikes2024")
    for missing in ("epoch 'approach'", "epoch 'baseline'", "event 'sample_start'", "trial column 'modality'"):
        assert str(caught.value).count(missing) == 1


def test_the_default_recipe_does_what_the_contents_allow(tmp_path):
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=np.random.default_rng(0).standard_normal((2000, 2)), rate=200)
    statuses = ndx_sync.analyze(path, "default").statuses
    assert [name for name, status in statuses.items() if status == "computed"] == ["wpli", "power"]
    assert statuses["locking"] == "skipped: the file has no units"


def test_every_built_in_recipe_parses_and_every_method_is_documented():
    used = {analysis.method_name for name in recipe_names() for analysis in parse_analyses(load_recipe(name))}
    assert set(method_names()) - used == {"assigned_class", "epoch_rule"}
    page = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [name for name in method_names() if f"### `{name}`" not in page] == []


def _analyze(block, path="session.nwb"):
    def command(folder):
        (folder / "r.yaml").write_text(f"analyses: {{a: {{{block}}}}}")
        return ["analyze", path, "--recipe", "r.yaml"]

    return command


def _convert(text):
    def command(folder):
        (folder / "s.yaml").write_text(text)
        return ["convert", "s.yaml", "-o", "new.nwb"]

    return command


def _after(prepare, command):
    return lambda folder: (prepare(folder / "session.nwb"), command(folder))[1]


ANY_LOCKING = _analyze("method: spike_field_locking")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (_convert("neuralynx: {folder: gone}"), "s.yaml: neuralynx.folder: there is no folder"),
        (_convert("neuralinx: {folder: raw}"), "Did you mean 'neuralynx'?"),
        (_convert("neuralynx: {folder: raw}\nevents: {cue: {bit: 9}}"), "events.cue: this event never occurs"),
        (_analyze("method: wpli"), "r.yaml: analyses.a: there is no method 'wpli'"),
        (_analyze("method: pairwise_wpli, smothing: 4"), "Did you mean 'smoothing'?"),
        (_analyze("method: pairwise_wpli, epochs: [rum]"), "the file has no epoch 'rum'"),
        (_analyze("method: pairwise_wpli, max_frequency: 600"), "Nyquist"),
        (_analyze("method: spike_field_locking, frequencies: [500]"), "Nyquist"),
        (_analyze("method: spike_field_locking, epochs: [run], frequencies: [2]"), "longer than every epoch"),
        (_analyze("method: pairwise_wpli, epochs: [run], segment: 3"), "longer than every epoch"),
        (_analyze("method: vm_spectrum"), "no membrane potential"),
        (_analyze("method: cell_class", "r.yaml"), "a session file or a recipe, not an NWB file"),
        (_after(lambda path: path.write_text("text"), ANY_LOCKING), "not an NWB file"),
        (_after(lambda path: write_plain_nwb(path, lfp=np.ones((9, 1))), ANY_LOCKING), "no units"),
        (_after(lambda path: write_plain_nwb(path, units=[[1.0]]), ANY_LOCKING), "no LFP"),
        (_after(lambda path: path.chmod(0o444), ANY_LOCKING), "read-only"),
        (lambda _: ["export", "session.nwb", "gone", "-o", "out.csv"], "no result, epoch or event 'gone'"),
        (lambda _: ["demo", "."], "not empty"),
    ],
)
def test_bad_input_gets_cause_and_remedy_and_changes_nothing(small_file, lab, monkeypatch, capsys, command, message):
    lab.pulses(cue=[1])
    monkeypatch.chdir(lab.folder)
    arguments = command(lab.folder)

    def on_disk():
        return {path: path.read_bytes() for path in lab.folder.rglob("*") if path.is_file()}

    before = on_disk()
    assert main(arguments) == 2
    printed = capsys.readouterr().err
    assert message in printed
    assert "Remedy: " in printed
    assert on_disk() == before


def test_nwb_1_is_refused(tmp_path):
    with h5py.File(tmp_path / "old.nwb", "w") as file:
        file["nwb_version"] = "NWB-1.0.6"
    with pytest.raises(InputError, match="not NWB 2"):
        ndx_sync.analyze(tmp_path / "old.nwb", "default")


@pytest.mark.parametrize("name", ["LFP", "description", "object_id"])
def test_a_result_cannot_take_a_name_that_the_module_uses(small_file, name):
    with pytest.raises(ndx_sync.InputError, match="is taken"):
        ndx_sync.analyze(small_file, {"analyses": {name: {"method": "power_spectrum"}}})


def test_an_epoch_without_a_usable_spike_is_warned_of_once(tmp_path):
    lfp = np.random.default_rng(0).normal(size=(4000, 2))
    path = write_plain_nwb(tmp_path / "a.nwb", lfp=lfp, units=[[3.5]], unit_groups=["g0"], epochs={"run": [(0, 3)]})
    with pytest.warns(ndx_sync.NdxSyncWarning) as given:
        ndx_sync.analyze(path, _recipe())
    said = [str(one.message) for one in given]
    assert said.count("locking: Nothing in 'run' could be used, so its values are NaN.") == 1
    assert len(set(said)) == len(said)

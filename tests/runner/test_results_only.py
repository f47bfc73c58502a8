"""Results in a file of their own."""

import pickle
import shutil
from fractions import Fraction

import h5py
import numcodecs
import numpy as np
import pynwb
import pytest
from hdmf_zarr import NWBZarrIO
from matplotlib.figure import Figure

import ndx_sync
from ndx_sync import InputError
from ndx_sync.cli.main import main
from ndx_sync.runner.catalogue import find_method
from ndx_sync.store.reading.source import open_source
from tests.layouts import PPC, SMALL_RECIPE, add_field, add_units, assert_equal_results, save, session, usual
from tests.methods.every_method import RECIPE, write_everything


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """A source, its results alone, and its analysed copy."""
    folder = tmp_path_factory.mktemp("apart")
    source = save(usual(), folder / "source.nwb")
    ndx_sync.analyze(source, SMALL_RECIPE, output=folder / "results.nwb", results_only=True)
    ndx_sync.analyze(source, SMALL_RECIPE, output=folder / "copy.nwb")
    return source, folder / "results.nwb", folder / "copy.nwb"


def test_it_has_the_same_results_the_metadata_and_no_data(analysed):
    source, results, copy = analysed
    assert_equal_results(results, copy, SMALL_RECIPE["analyses"])
    with pynwb.NWBHDF5IO(results) as io, pynwb.NWBHDF5IO(source) as other:
        nwbfile, original = io.read(), other.read()
        record = nwbfile.lab_meta_data["results_source"]
        assert (record.addresses, record.object_ids) == (["source.nwb"], [original.object_id])
        assert (nwbfile.subject.age, nwbfile.session_start_time) == ("P90D", original.session_start_time)
        assert nwbfile.identifier != original.identifier
        locking = nwbfile.processing["ecephys"]["locking"]
        assert locking["unit"][0]["electrode_group"].iloc[0].name == "g0"
        assert locking["electrodes"][0]["group_name"].tolist() == ["g1", "g1"]
        assert not [item for item in nwbfile.objects.values() if isinstance(item, pynwb.TimeSeries)]
        assert locking["unit"][0]["n_spikes_in_source"].tolist() == [len(original.units["spike_times"][0])]


def test_dandi_takes_it_beside_its_source(analysed, tmp_path):
    staging = ndx_sync.stage(analysed[:2], tmp_path / "set")
    assert staging.ok, staging
    assert "earlier file" not in str(staging)


def test_verify_needs_its_very_source(analysed, tmp_path, capsys):
    source, results, _ = analysed
    assert main(["verify", str(results), "--source", str(source)]) == 0
    assert main(["verify", str(results)]) == 2
    assert '--source "source.nwb"' in capsys.readouterr().err
    with pytest.raises(InputError, match="not the files that its results were computed from"):
        ndx_sync.verify(results, source=save(usual(), tmp_path / "source.nwb"))
    with h5py.File(changed := shutil.copyfile(source, tmp_path / "changed.nwb"), "r+") as file:
        file["units/spike_times"][5] += 1e-3
    assert "input changed: units" in ndx_sync.verify(results, source=changed).results["locking"]


def test_it_is_added_to_and_takes_the_place_of_no_other_file(analysed, tmp_path):
    source, results, copy = analysed
    results = shutil.copyfile(results, tmp_path / "r.nwb")
    recipe = {"analyses": SMALL_RECIPE["analyses"] | {"classes": {"method": "cell_class"}}}
    statuses = ndx_sync.analyze(source, recipe, output=results, results_only=True).statuses
    assert statuses == {"locking": "up to date", "power": "up to date", "classes": "computed"}
    for output in (source, copy):
        with pytest.raises(InputError, match="the output exists"):
            ndx_sync.analyze(source, recipe, output=output, results_only=True)
    with pytest.raises(InputError, match="Add -o"):
        ndx_sync.analyze(source, recipe, results_only=True)
    with pytest.raises(InputError, match=r'ndx-sync analyze "source\.nwb" --results-only'):
        ndx_sync.analyze(results, recipe)


def test_a_study_takes_it_and_counts_its_session_once(analysed):
    assert ndx_sync.gather(analysed[1], "locking")["area"].tolist() == ["CA1"]
    with pytest.raises(InputError, match="same session"):
        ndx_sync.gather(analysed[1:], "locking")


def test_every_method_is_stored_verified_and_drawn(tmp_path):
    source, results = write_everything(tmp_path / "s.nwb"), tmp_path / "r.nwb"
    assert set(ndx_sync.analyze(source, RECIPE, output=results, results_only=True).statuses.values()) == {"computed"}
    assert pynwb.validate(path=results) == []
    assert ndx_sync.verify(results, source=source).ok
    with open_source(results) as own:
        for name in own.result_names:
            for drawing in find_method(own.provenance(name).method).figures(own.result(name), own):
                drawing.draw(axis := Figure().subplots())
                assert axis.has_data(), name


def test_units_and_lfp_in_two_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(add_units(session(), electrodes=[[1]]), "units.nwb")
    save(add_field(session(identifier="b")), "lfp.nwb")
    assert main(["analyze", "units.nwb", "--with", "lfp.nwb", "-o", "r.nwb"]) == 0
    result = ndx_sync.read_result("r.nwb", "locking")
    assert result["electrodes"][0].tolist() == [2, 3]
    assert result["ppc0"][0, result.frequencies == 8] == pytest.approx(PPC, abs=0.03)
    assert main(["verify", "r.nwb", "--source", "units.nwb", "--with", "lfp.nwb"]) == 0


@pytest.fixture(scope="module")
def zarr_store(tmp_path_factory):
    with NWBZarrIO(str(path := tmp_path_factory.mktemp("zarr") / "s.nwb.zarr"), "w") as io:
        io.write(usual())
    return path


def test_zarr_gives_the_results_of_hdf5(analysed, zarr_store, tmp_path):
    assert ndx_sync.run_batch([zarr_store], SMALL_RECIPE, tmp_path).ok
    assert_equal_results(tmp_path / "s.nwb", analysed[2], SMALL_RECIPE["analyses"])
    assert ndx_sync.verify(tmp_path / "s.nwb", source=zarr_store).ok
    assert type(numcodecs.get_codec({"id": "pickle"})) is numcodecs.Pickle


def test_a_pickle_of_anything_but_references_is_not_loaded(zarr_store, tmp_path):
    store = shutil.copytree(zarr_store, tmp_path / "s.nwb.zarr")
    packed = numcodecs.Blosc().encode(pickle.dumps(np.array([Fraction(1, 2)])))
    (store / "units/electrode_group/0").write_bytes(packed)
    with pytest.raises(InputError, match=r"fractions\.Fraction, which is not loaded"):
        ndx_sync.analyze(store, SMALL_RECIPE, output=tmp_path / "r.nwb")

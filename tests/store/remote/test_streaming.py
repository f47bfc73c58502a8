"""Analysing from a URL, against a server on loopback."""

import h5py
import numpy as np
import pytest
from hdmf.backends.hdf5 import H5DataIO

import ndx_sync
from ndx_sync import InputError
from ndx_sync.cli.main import main
from ndx_sync.store.remote.archive import Asset, one_asset
from tests.archive_server import serving
from tests.doc_examples import examples
from tests.layouts import LOCKING, SMALL_RECIPE, add_field, add_units, assert_equal_results, field, save, session, usual

ONE_AREA = {"analyses": {name: block | {"areas": ["CA1"]} for name, block in SMALL_RECIPE["analyses"].items()}}


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    """Mostly a spike band and another area's LFP; and beside it the results of reading it from the disk."""
    folder, rng = tmp_path_factory.mktemp("probe"), np.random.default_rng(0)
    nwbfile = session([("CA1",) * 8, ("CA1",) * 8, ("VISp",) * 48])
    add_field(nwbfile, H5DataIO(field(64), chunks=(2500, 8), compression="gzip", compression_opts=1))
    add_field(nwbfile, rng.integers(-99, 99, (200_000, 64), np.int16), name="AP", box=None, rate=30_000.0)
    path = save(add_units(nwbfile, electrode_group=["g0"]), folder / "probe.nwb")
    ndx_sync.analyze(path, ONE_AREA, output=folder / "local.nwb", results_only=True)
    return path


@pytest.fixture
def archive(probe):
    with serving({"sub-r1/probe.nwb": probe}) as server:
        yield server


def test_only_the_chunks_that_are_needed_are_fetched_and_once(archive, probe, tmp_path):
    ndx_sync.analyze(archive.asset_url(), ONE_AREA, output=tmp_path / "r.nwb")
    assert_equal_results(tmp_path / "r.nwb", probe.with_name("local.nwb"), ONE_AREA["analyses"])
    with h5py.File(probe) as file:
        chunks = []
        file["processing/ecephys/LFP/LFP/data"].id.chunk_iter(chunks.append)
    needed = sum(chunk.size for chunk in chunks if chunk.chunk_offset[1] < 16)
    sent = np.array(sorted(archive.sent[1:]))
    assert np.all(sent[1:, 0] >= sent[:-1, 1])
    assert needed < np.diff(sent).sum() < 2 * needed


def test_dropped_connections_throttling_and_expired_redirects_are_survived(archive, probe, tmp_path):
    archive.mishap = {1: 503, 2: 500, 4: "drop", 7: "expire", 11: 429, 12: 429, 16: 500, 30: "expire", 33: "drop"}.get
    ndx_sync.analyze(archive.asset_url(), ONE_AREA, output=tmp_path / "r.nwb")
    assert archive.signature == 2
    assert_equal_results(tmp_path / "r.nwb", probe.with_name("local.nwb"), ONE_AREA["analyses"])


@pytest.mark.parametrize(("mishap", "message"), [(410, "status 410"), ("change", "changed on the server")])
def test_a_transfer_that_fails_late_skips_nothing_and_writes_nothing(archive, tmp_path, mishap, message):
    recipe = {"analyses": {"classes": {"method": "cell_class"}, "locking": LOCKING | {"optional": True}}}
    ndx_sync.analyze(archive.asset_url(), recipe, output=tmp_path / "whole.nwb")
    last = 2 * archive.requests
    archive.mishap = lambda number: mishap if number >= last else None
    with pytest.raises(InputError, match=message):
        ndx_sync.analyze(archive.asset_url(), recipe, output=tmp_path / "r.nwb")
    assert [path.name for path in tmp_path.iterdir()] == ["whole.nwb"]


def test_what_is_no_file_to_stream(archive, tmp_path):
    for path, message in (("/page", "a web page"), ("/gone.nwb", "status 404"), ("/dandiset/000002", "cannot resolve")):
        with pytest.raises(InputError, match=message):
            ndx_sync.describe(archive.url + path)
    archive.mishap = lambda _: 200
    with pytest.raises(InputError, match="does not send parts"):
        ndx_sync.describe(archive.asset_url())
    (tmp_path / "text.nwb").write_text("text" * 999)
    with serving({"a.nwb": tmp_path / "text.nwb"}) as other, pytest.raises(InputError, match="not an NWB file"):
        ndx_sync.describe(other.asset_url())


def test_a_signature_is_neither_stored_nor_shown(archive, tmp_path, capsys):
    url = archive.plain_url().replace("//", "//me:secret@")
    ndx_sync.analyze(url, {"analyses": {"classes": {"method": "cell_class"}}}, output=tmp_path / "r.nwb")
    archive.mishap = lambda _: 403
    assert main(["show", url]) == 2
    for text in (capsys.readouterr().err, (tmp_path / "r.nwb").read_bytes().decode("latin-1")):
        assert [part in text for part in ("/file.nwb", "secret", "signature=")] == [True, False, False]


def test_each_form_of_an_assets_url(archive):
    for form in (
        archive.asset_url().removesuffix("download/"),
        f"{archive.url}/dandiset/000001/draft/files?location=sub-r1/",
        f"{archive.url}/api/dandisets/000001/versions/draft/assets/?path=sub-r1/probe.nwb",
    ):
        assert one_asset(form) == Asset("probe.nwb", archive.asset_url())


def test_the_manual_from_a_url_to_a_report_and_a_whole_dandiset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {f"sub-r1/{name}.nwb": save(usual(), tmp_path / f"{name}.nwb") for name in ("first", "second")}
    with serving(files | {"notes.txt": tmp_path / "first.nwb"}) as archive:
        places = {"ASSET_URL": archive.asset_url(), "DANDISET_URL": f"{archive.url}/dandiset/000001/draft"}
        for line in "".join(examples("docs/dandi.md", "sh")).replace("--jobs 4", "--jobs 1").splitlines():
            assert main([places.get(word, word) for word in line.partition("#")[0].split()[1:]]) == 0, line
        assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["first.nwb", "second.nwb"]
        assert main(["analyze", places["DANDISET_URL"], "-o", "x.nwb"]) == 2
    assert "locking: " in (tmp_path / "report.html").read_text(encoding="utf-8")

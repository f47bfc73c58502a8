"""The manual's example of another package's method, installed as it says."""

import subprocess
import sys

import numpy as np
import pytest

import ndx_sync
from ndx_sync.cli.main import main
from tests.doc_examples import examples
from tests.nwb_files import write_plain_nwb

PAGE = "docs/own-methods.md"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    package, site = tmp_path_factory.mktemp("package"), tmp_path_factory.mktemp("site")
    (package / "lab_methods.py").write_text(examples(PAGE, "python")[0], encoding="utf-8")
    (package / "pyproject.toml").write_text(examples(PAGE, "toml")[0], encoding="utf-8")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", site, package], check=True)
    return site


def test_it_is_listed_computed_verified_and_drawn(installed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fano.yaml").write_text(examples(PAGE, "yaml")[0])
    # Counts of 1, 2 and 6: a variance of 7 over a mean of 3.
    write_plain_nwb(
        "session.nwb", units=[[0, 2.1, 2.2, *np.linspace(4.1, 4.9, 6), 5.5]], trials=[(0, 2), (2, 4), (4, 6)]
    )
    with monkeypatch.context() as patch:
        patch.syspath_prepend(installed)
        for line in examples(PAGE, "sh")[0].splitlines():
            assert main(line.split()[1:]) == 0, line
        assert "fano_factor" in ndx_sync.describe_methods().split("lab-methods 1.0")[1]
    assert "width  = 0.5 s" in capsys.readouterr().out
    result = ndx_sync.read_result("session.nwb", "variability")
    assert result["fano"].tolist() == [pytest.approx(7 / 3)]
    assert "lab-methods 1.0" in result.provenance.software_versions
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<figcaption>Fano factors", "windows of 1 s", "Fano (1947)"))

    assert "there is no method 'fano_factor'" in ndx_sync.verify("session.nwb").results["variability"][0]
    ndx_sync.write_report("session.nwb", "report.html")
    assert "There is no figure" in (tmp_path / "report.html").read_text(encoding="utf-8")


def _offer(site, package, line):
    info = site / f"{package}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[ndx_sync.methods]\n{line}\n")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["mine = no_such_module:METHOD"], "cannot be loaded .ModuleNotFoundError"),
        (["mine = math:pi"], "math:pi is not a Method"),
        (["mine = a:METHOD", "mine = b:METHOD"], "each offer a method 'mine'"),
    ],
)
def test_a_broken_package_is_named_and_harms_no_other_method(small_file, monkeypatch, lines, message):
    for number, line in enumerate(lines):
        _offer(small_file.parent, f"broken{number}", line)
    monkeypatch.syspath_prepend(small_file.parent)
    with pytest.raises(ndx_sync.InputError, match=message):
        ndx_sync.analyze(small_file, {"analyses": {"a": {"method": "mine"}}})
    assert "mine" in ndx_sync.describe_methods().split("cannot be used")[1]


def test_no_package_can_replace_a_built_in_method(tmp_path, monkeypatch):
    _offer(tmp_path, "rival", "irasa = math:pi")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(ndx_sync.NdxSyncWarning, match="'irasa', which is ignored"):
        assert "1/f" in ndx_sync.describe_methods()

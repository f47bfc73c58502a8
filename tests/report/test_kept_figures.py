"""Figures in the NWB file and in files of their own, and the methods text."""

import xml.etree.ElementTree as ET

import h5py
import pytest
from pynwb import NWBHDF5IO

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.report.methods_text import methods_text
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.writing.checking import schema_errors

POWER = {"method": "power_spectrum", "epochs": ["run"]}
LOCKING = {"method": "spike_field_locking", "epochs": ["run"], "frequencies": [8, 40]}


def test_stored_figures_are_core_images_and_go_with_their_result(small_file):
    ndx_sync.analyze(small_file, {"analyses": {"power": POWER, "locking": LOCKING}})
    for _ in range(2):
        assert main(["report", str(small_file), "-o", str(small_file.with_name("r.html")), "--store"]) == 0
    with NWBHDF5IO(small_file) as io:
        images = io.read().analysis["ndx_sync_figures"].images
        assert {name: (type(own).__name__, own.data.shape[2]) for name, own in images.items()} == dict.fromkeys(
            ["locking 1", "locking 2", "power 1"], ("RGBImage", 3)
        )
        assert images["power 1"].data[:].std() > 10
    assert (schema_errors(small_file), ndx_sync.verify(small_file).ok) == (set(), True)
    ndx_sync.analyze(small_file, {"analyses": {"locking": LOCKING | {"frequencies": [9]}}}, replace=True)
    with h5py.File(small_file) as file:
        assert list(file["analysis/ndx_sync_figures"]) == ["power 1"]


def test_storing_without_a_result_changes_nothing(small_file):
    before = small_file.read_bytes()
    with pytest.raises(ndx_sync.InputError, match="analyze"):
        ndx_sync.write_report(small_file, small_file.with_name("r.html"), store=True)
    assert small_file.read_bytes() == before


def test_saved_figures_keep_their_text_and_replace_only_their_own(small_file, tmp_path):
    ndx_sync.analyze(small_file, {"analyses": {"power": POWER}})
    for ending in ("svg", "pdf", "svg"):
        ndx_sync.write_report(small_file, tmp_path / "r.html", figures=tmp_path / "f", figure_format=ending)
    pdf, svg = sorted((tmp_path / "f").iterdir())
    assert "frequency (Hz)" in [text.text for text in ET.parse(svg).iter("{http://www.w3.org/2000/svg}text")]
    assert b"/CIDFontType2" in pdf.read_bytes(), "TrueType, which drawing programs edit"
    svg.write_text("<svg>mine</svg>")
    with pytest.raises(ndx_sync.InputError):
        ndx_sync.write_report(small_file, tmp_path / "r.html", figures=tmp_path / "f")
    assert svg.read_text() == "<svg>mine</svg>"


def test_the_methods_follow_the_work_and_each_is_whole_with_its_papers(small_file):
    wpli = {"method": "pairwise_wpli", "epochs": ["run"]}
    blocks = {"a": LOCKING | {"units": "z"}, "b": LOCKING, "c": {"method": "area_wpli", "pairs": "d"}, "d": wpli}
    ndx_sync.analyze(small_file, {"analyses": blocks | {"z": {"method": "unit_quality", "max_violations": 1}}})
    with open_source(small_file) as source:
        text = methods_text(source)
    assert list(text.paragraphs) == ["z", "d", "c", "a", "b"]
    assert all("Kaiser window" in text.paragraphs[name] for name in "ab")
    for name, paper in (("a", "NeuroImage 51:112"), ("b", "Comput. Neurosci. 33:53"), ("d", "NeuroImage 55:1548")):
        (number,) = [at for at, own in enumerate(text.papers, 1) if paper in own]
        assert str(number) in text.paragraphs[name].split("[")[1].split("]")[0].split(", ")

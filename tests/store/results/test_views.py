import csv

import pytest

import ndx_sync
from tests import results
from tests.results import write_results


def test_a_tidy_table_pairs_each_value_with_its_coordinates():
    with pytest.warns(ndx_sync.NdxSyncWarning, match="null"):
        frame = results.power().to_dataframe()
    assert len(frame) == 2 * 3 * 2
    line = frame.query("source_name == 'ch1' and frequency == 8 and time == 0.5")
    assert (line["power"].item(), line["slope"].item()) == (9.0, 0.4)
    assert results.power().to_dataframe(["null"])["draw"].tolist() == [0, 1, 2, 3, 4] * 2
    assert len(results.power().to_dataframe([])) == 2
    with pytest.raises(ndx_sync.InputError, match="different axes"):
        results.power().to_dataframe(["power", "null"])


def test_xarray_has_labelled_axes_and_units():
    power = results.power().to_xarray()["power"]
    assert power.sel(frequency=8, time=0.5).values.tolist() == [3.0, 9.0]
    assert power["source_name"].values.tolist() == ["ch0", "ch1"]
    assert (power.attrs["units"], power["frequency"].attrs["units"]) == ("V^2/Hz", "Hz")


def test_export_keeps_text_as_text(small_file, tmp_path):
    write_results(small_file, {"locking": results.locking()})
    ndx_sync.export(small_file, "locking", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    assert len(lines) == 6
    assert [lines[5][key] for key in ("unit_name", "frequency", "ppc1")] == ["'=u0", "60.0", "6.0"]
    assert lines[0]["electrodes"] == "0 1"


def test_export_cannot_overwrite_the_nwb_file(small_file):
    write_results(small_file, {"locking": results.locking()})
    with pytest.raises(ndx_sync.InputError, match="this output is a CSV table"):
        ndx_sync.export(small_file, "locking", small_file)

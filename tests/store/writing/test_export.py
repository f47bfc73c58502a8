"""The trials, units, epochs and events as tables."""

import openpyxl
import pandas as pd
import pytest

import ndx_sync
from tests.nwb_files import write_plain_nwb


@pytest.fixture
def task(tmp_path):
    return write_plain_nwb(
        tmp_path / "task.nwb",
        units=[[0.5, 1.5], [2.5]],
        trials=[(0, 2), (2, 4)],
        trial_columns={"side": ["=1+1", "left"]},
        epochs={"cue": [(0.25, 0.75)]},
        events={"cue": [0.25, 2.25]},
    )


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("trials", "stop_time", [2, 4]),
        ("units", "n_spikes", [2, 1]),
        ("cue", "stop_time", [0.75]),
        ("events/cue", "time", [0.25, 2.25]),
    ],
)
def test_each_kind_is_exported_and_replaces_its_own_export(task, name, column, expected):
    for ending, read in ((".csv", pd.read_csv), (".xlsx", pd.read_excel)):
        for _ in range(2):
            ndx_sync.export(task, name, task.with_suffix(ending))
        assert read(task.with_suffix(ending))[column].tolist() == expected


def test_text_stays_text_in_a_workbook_and_an_edited_one_stays(task):
    path = task.with_suffix(".xlsx")
    ndx_sync.export(task, "trials", path)
    book = openpyxl.load_workbook(path)
    assert [cell.data_type for cell in book.active[2] if cell.value == "=1+1"] == ["s"]
    book.properties.lastModifiedBy = "a user"
    book.save(path)
    with pytest.raises(ndx_sync.InputError, match="workbook"):
        ndx_sync.export(task, "trials", path)


def test_an_unknown_name_gets_the_nearest(task):
    with pytest.raises(ndx_sync.InputError, match="trials"):
        ndx_sync.export(task, "trails", task.with_suffix(".csv"))

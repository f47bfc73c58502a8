from dataclasses import replace

import numpy as np
import pynwb
import pytest
from hdmf.common import VectorData

import ndx_sync
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.tables import to_table
from tests import results
from tests.results import write_results


def test_every_type_comes_back_typed_valid_and_equal(small_file):
    written = results.one_of_each()
    write_results(small_file, written)
    assert pynwb.validate(path=small_file) == []
    with pynwb.NWBHDF5IO(small_file) as io:
        module = io.read().processing["ecephys"]
        for name, result in written.items():
            assert type(module[name]) is getattr(ndx_sync, result.type_name)
            assert list(module[name].to_dataframe().columns) == [column.name for column in result.columns]
        assert module["locking"]["unit"][0]["unit_name"].item() == "u1"
        assert module["locking"].colnames[0] == "unit", "scalars come first"
    for name, result in written.items():
        back = ndx_sync.read_result(small_file, name)
        assert (back.provenance, back.notes) == (result.provenance, result.notes)
        for column in result.columns:
            np.testing.assert_equal(list(back[column.name]), list(column.data))
            found = back.column(column.name)
            assert (found.unit, found.axes, found.refers_to) == (column.unit, column.axes, column.refers_to)


def _power_with(**changes):
    result = results.power()
    columns = {column.name: column for column in result.columns} | changes.pop("columns", {})
    return to_table("power", replace(result, columns=list(filter(None, columns.values())), **changes), None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequencies": [1, 2]}, "3 values along frequency"),
        ({"times": None}, "2 values along time"),
        ({"columns": {"power": None}}, r"lacks the columns \['power'\]"),
        ({"columns": {"power": Column("power", [1.0, 2.0])}}, "has the axes"),
        ({"columns": {"power": Column("power", np.ones((2, 2, 3)), axes=("time", "frequency"))}}, "has the axes"),
        ({"columns": {"slope": Column("slope", np.ones((2, 3)), "Unnamed axis")}}, "Name each"),
        ({"columns": {"epoch": Column("epoch", ["one row"])}}, "same length"),
        ({"columns": {"seed": Column("seed", [1, 2], "Taken")}}, "other names"),
    ],
)
def test_wrong_shapes_are_refused_on_creation(changes, message):
    with pytest.raises(ValueError, match=message):
        _power_with(**changes)


def test_a_required_column_must_have_its_type():
    with pytest.raises(ValueError, match="Make it a ResultColumn"):
        ndx_sync.CellClass(
            name="classes",
            description="Classes",
            method="m",
            parameters="{}",
            seed=0,
            software_versions=["a 1"],
            input_digest="0",
            columns=[VectorData(name="label", description="The class", data=["E"])],
        )


@pytest.mark.parametrize(("start", "stop"), [([0, 1], [2, 3]), ([2, 0], [3, 1]), ([0], [0]), ([0], [np.nan])])
def test_an_epoch_refuses_intervals_that_pynapple_would_merge_or_drop(start, stop):
    with pytest.raises(ValueError, match="interval"):
        ndx_sync.BehavioralEpoch.from_arrays(name="run", description="d", rule="r", start_time=start, stop_time=stop)


def test_an_epoch_can_be_built_row_by_row():
    epoch = ndx_sync.BehavioralEpoch(name="run", rule="by eye")
    epoch.add_interval(start_time=0.0, stop_time=2.0, label="left", trial=0)
    with pytest.raises(ValueError, match="overlap"):
        epoch.add_interval(start_time=1.0, stop_time=3.0, label="right", trial=1)
    epoch.add_interval(start_time=2.0, stop_time=3.0, label="right", trial=1)
    assert epoch.to_dataframe()["label"].tolist() == ["left", "right"]

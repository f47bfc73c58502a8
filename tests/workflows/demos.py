"""Running a study's demo once, and looking things up in its results."""

from collections import Counter

import numpy as np
import pandas as pd

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.store.reading.source import open_source


def demo_of(study, tmp_path_factory):
    """A function from a result's name to its tidy table; ``file`` is the NWB file."""
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(folder), "--study", study]) == 0
    with open_source(folder / "session.nwb") as source:
        results = {name: source.result(name) for name in source.result_names}

    def table(name, columns=None):
        return results[name].to_dataframe(columns)

    table.file = folder / "session.nwb"
    table.verifies = lambda: ndx_sync.verify(table.file, raw=folder / "raw", jobs=1)
    return table


def planted_cells(study):
    numbers, rows = Counter(), []
    for cell in study.plan(np.random.default_rng(0)).cells:
        numbers[cell.tetrode] += 1
        rows.append((f"{cell.tetrode}_{numbers[cell.tetrode]}", cell.kind, cell.role))
    return pd.DataFrame(rows, columns=["unit_name", "kind", "role"])


def at(table, frequency):
    distance = (table["frequency"] - frequency).abs()
    return table[distance == distance.min()]


def degrees(phases):
    return np.degrees(np.angle(np.exp(1j * phases).sum())) % 360

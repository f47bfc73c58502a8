"""Running a study's demo once, and looking things up in its results."""

from collections import Counter

import numpy as np
import pandas as pd

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.store.reading.source import open_source
from ndx_sync_simulator.variation import Animal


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


def planted_cells(study, seed=0, subject_id="simulated1", **size):
    """Each unit's name, kind and role, and the simulator's `cell`."""
    numbers, rows = Counter(), []
    for cell in study.plan(np.random.default_rng(seed), Animal.named(subject_id), **size).cells:
        numbers[cell.tetrode] += 1
        rows.append((f"{cell.tetrode}_{numbers[cell.tetrode]}", cell.kind, cell.role, cell))
    return pd.DataFrame(rows, columns=["unit_name", "kind", "role", "cell"])


def at(table, frequency):
    distance = (table["frequency"] - frequency).abs()
    return table[distance == distance.min()]


def with_truth(demo, table, lock=0):
    """Adds the PPC and mean phase of each row's spikes by the simulator's own rhythm, and their error by chance."""
    rows = []
    with open_source(demo.file) as source:
        for row in table.itertuples():
            times = source.units[row.unit].times
            times = times[source.epoch(row.epoch).interval_of(times) >= 0]
            total = np.exp(1j * row.cell.locks[lock][0].phase(times)).sum() if row.cell.locks[lock:] else np.nan
            count = max(len(times), 2)
            ppc = (abs(total) ** 2 - count) / (count * (count - 1))
            # Bursts can triple the variance.
            error = 3 / count + np.sqrt(6 * np.nan_to_num(abs(ppc)) / count)
            rows.append({"true_ppc": ppc, "true_phase": np.angle(total), "error": error})
    return table.reset_index(drop=True).join(pd.DataFrame(rows))


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (np.asarray(first) - np.asarray(second)))))

"""Small results of each type, with made-up values."""

import numpy as np

from ndx_sync.store.reading.source import open_source
from ndx_sync.store.results.column import Column
from ndx_sync.store.results.result import Provenance, Result
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.update import Update

FREQUENCIES = np.array([4.0, 8.0, 60.0])
PROVENANCE = Provenance(
    "made_up", {"seed": 3, "label": "µ"}, 3, ["ndx-sync 0.1.0"], {"fields": "ab", "epoch a: b": "c"}
)


def _spectra(*names, dtype=float):
    return [
        Column(name, (np.arange(6).reshape(2, 3) + index).astype(dtype), axes=("frequency",))
        for index, name in enumerate(names)
    ]


def _result(type_name, columns, **more):
    return Result(type_name, f"A made-up {type_name}", columns, frequencies=FREQUENCIES, provenance=PROVENANCE, **more)


def locking():
    columns = [
        *_spectra("ppc0", "ppc1", "ppc2", "plv", "mean_phase", "rayleigh_p"),
        *_spectra("n_phases", dtype=int),
        Column("unit", [1, 0], refers_to="units"),
        Column("unit_name", ["u1", "=u0"]),
        Column("field", ["CA1", "S1"]),
        Column("electrodes", [[0, 1], [1]], refers_to="electrodes"),
        Column("epoch", ["run", "run"]),
        Column("n_spikes", [5, 6]),
        Column("n_trials", [2, 2]),
    ]
    return _result("SpikeFieldLocking", columns, notes=["One note"])


def wpli():
    columns = [
        *(Column(f"electrode_{end}", rows, refers_to="electrodes") for end, rows in (("a", [0, 0]), ("b", [1, 1]))),
        *(Column(name, ["x", "y"]) for name in ("channel_a", "channel_b", "area_a", "area_b", "epoch")),
        Column("n_segments", [7, 8]),
        *_spectra("wpli", "wpli_debiased", "ppc", "coherence", "imaginary_coherency"),
    ]
    return _result("PairwiseWPLI", columns)


def classes(labels=("E", "FS"), **more):
    columns = [
        Column("unit", [0, 1], refers_to="units"),
        Column("label", labels),
        Column("width", [4e-4, np.nan], "A feature", "s"),
    ]
    return _result("CellClass", columns, unit_labels=dict(enumerate(labels)), **more)


def power():
    columns = [
        Column("source_name", ["ch0", "ch1"]),
        Column("epoch", ["run", "run"]),
        Column("n_segments", [7, 8]),
        Column("power", np.arange(12.0).reshape(2, 3, 2), unit="V^2/Hz", axes=("frequency", "time")),
        Column("slope", np.arange(6.0).reshape(2, 3) / 10, "A spectrum", axes=("frequency",)),
        Column("null", np.zeros((2, 5)), "Shuffles", axes=("draw",)),
    ]
    return _result("PowerSpectrum", columns, times=[-0.5, 0.5])


def plain(value=1.0, **more):
    return _result("AnalysisTable", [Column("value", [value], "A number")], **more)


def one_of_each():
    return {"locking": locking(), "wpli": wpli(), "classes": classes(), "power": power(), "plain": plain()}


def write_results(path, results):
    with locked(path):
        with open_source(path) as source:
            update = Update(source, results)
        update.write(path)

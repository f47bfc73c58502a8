"""Simulated sessions, laid out as other labs lay theirs out. Planted: an 8 Hz field, and spikes with a PPC of 0.199."""

from datetime import UTC, datetime

import numpy as np
import pynwb
from pynwb.ecephys import LFP, ElectricalSeries
from pynwb.file import Subject

import ndx_sync
from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.store.reading.source import Source

RATE = 250.0
TIMES = np.arange(15_000) / RATE
PPC = 0.199  # (I1 / I0)^2 of a von Mises distribution with kappa 1
LOCKING = {"method": "spike_field_locking", "frequencies": [8]}
SMALL_RECIPE = {"analyses": {"locking": LOCKING, "power": {"method": "power_spectrum", "frequencies": [8, 40]}}}


def _phase(times):
    return 2 * np.pi * 8 * times + 2 * np.sin(2 * np.pi * 0.13 * times)


def field(n_channels, times=TIMES):
    noise = np.random.default_rng(0).normal(0, 40, (len(times), n_channels))
    return np.round(200 * np.cos(_phase(times))[:, None] + noise).astype(np.int16)


def spikes(phase=np.pi, start=0, stop=60, kappa=1.0):
    rng = np.random.default_rng(start + 1)
    times = np.sort(rng.uniform(start, stop, (stop - start) * 80))
    return times[rng.random(len(times)) < np.exp(kappa * (np.cos(_phase(times) - phase) - 1))]


def session(groups=(("CA1", "CA1"), ("CA1", "CA1")), *, ids=None, names=None, identifier="a", **columns):
    """``groups`` has each electrode's area, and ``columns`` its other values."""
    nwbfile = pynwb.NWBFile(
        "Simulated data for a test",
        identifier,
        datetime(2020, 1, 1, tzinfo=UTC),
        session_id="s1",
        experimenter=["Simulator, A"],
        subject=Subject(subject_id="r1", species="Rattus norvegicus", sex="M", age="P90D", description="Simulated"),
    )
    device = nwbfile.create_device(name="amplifier")
    for number, areas in enumerate(groups):
        group = nwbfile.create_electrode_group(names[number] if names else f"g{number}", "Sites", "brain", device)
        for area in areas:
            row = 0 if nwbfile.electrodes is None else len(nwbfile.electrodes)
            nwbfile.add_electrode(group=group, location=area, id=row if ids is None else int(ids[row]))
    for name, values in columns.items():
        nwbfile.electrodes.add_column(name, f"The {name}", data=list(values))
    return nwbfile


def add_field(nwbfile, data=None, *, name="LFP", box=LFP, rows=None, **keys):
    rows = list(range(len(nwbfile.electrodes)) if rows is None else rows)
    series = ElectricalSeries(
        name=name,
        data=field(len(rows)) if data is None else data,
        conversion=1e-6,
        electrodes=nwbfile.create_electrode_table_region(rows, "Its channels"),
        **({} if "timestamps" in keys else {"rate": RATE}) | keys,
    )
    if box is None:
        nwbfile.add_acquisition(series)
    else:
        module(nwbfile, "ecephys").add(box()).add_electrical_series(series)
    return nwbfile


def module(nwbfile, name):
    if name not in nwbfile.processing:
        nwbfile.create_processing_module(name, "Processed data")
    return nwbfile.processing[name]


def add_units(nwbfile, count=1, **columns):
    for name in columns.keys() - {"electrodes", "electrode_group", "waveform_mean"}:
        nwbfile.add_unit_column(name, f"The {name}")
    for row in range(count):
        own = {name: values[row] for name, values in columns.items()}
        if "electrode_group" in own:
            own["electrode_group"] = nwbfile.electrode_groups[own["electrode_group"]]
        nwbfile.add_unit(spike_times=spikes(), **own)
    return nwbfile


def usual(**keys):
    return add_units(add_field(session(), **keys), electrode_group=["g0"])


def save(nwbfile, path):
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(nwbfile)
    return path


def in_memory(*nwbfiles):
    return Source([OpenFile(f"{number}.nwb", nwbfile) for number, nwbfile in enumerate(nwbfiles)], 1)


def locking(*nwbfiles, **keys):
    return compute_result(in_memory(*nwbfiles), LOCKING | keys)


def assert_equal_results(first, second, names):
    for name in names:
        one, other = (ndx_sync.read_result(path, name) for path in (first, second))
        assert one.provenance == other.provenance
        assert [column.name for column in one.columns] == [column.name for column in other.columns]
        for column in one.columns:
            np.testing.assert_equal(list(column.data), list(other[column.name]), column.name)

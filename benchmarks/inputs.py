"""The simulated inputs of the benchmarks, converted as a user's would be."""

import json
import warnings
from datetime import UTC, datetime

import numpy as np
from pynwb import NWBHDF5IO, H5DataIO, NWBFile
from pynwb.ecephys import ElectricalSeries
from scipy.signal import lfilter

from ndx_sync_converters import convert
from ndx_sync_simulator import cheetah

RATE, VM_RATE, PROBE_RATE = 2034.75, 20_000, 1250


def cheetah_session(folder, channels, seconds, rate=RATE, units=0, spikes=0, trial_seconds=None):
    """Low-passed noise of about 1000 counts, which compresses about as a real LFP does."""
    rng, raw = np.random.default_rng(0), folder / "raw"
    raw.mkdir(parents=True)
    records = int(np.ceil(seconds * rate / 512))
    noise = lfilter([300], [1, -0.95], rng.standard_normal(1 << 22)).astype(np.int16)
    for channel in range(channels):
        path = raw / f"CSC{channel + 1}.ncs"
        keys = {"ADChannel": channel, "InputRange": 1000, "FileType": "CSC"}
        cheetah.write_header(path, cheetah.analog_keys(path.stem, rate, 3.05185e-08) | keys)
        for first in range(0, records, 4096):
            rows = np.arange(first, min(first + 4096, records))
            samples = noise[rng.integers(1 << 21) :][: len(rows) * 512].reshape(-1, 512)
            cheetah.append_ncs(path, 10**9 + np.rint(rows * 512e6 / rate), samples, rate)
    for unit in range(units):
        cheetah.write_mclust(
            raw / f"TT99_{unit + 1}.t", 10**7 + np.sort(rng.uniform(0, seconds * 1e4, spikes // units))
        )
    session = {"neuralynx": {"folder": "raw"}}
    if trial_seconds:
        lines = [f"{start},{start + trial_seconds}" for start in range(0, seconds, trial_seconds)]
        (folder / "trials.csv").write_text("\n".join(["start_time,stop_time", *lines]), encoding="utf-8")
        session["trials"] = {"file": "trials.csv"}
    return _session_file(folder, session)


def sorted_session(folder, seconds, tetrodes=8, units=100, rate=32_000):
    """Wideband tetrodes with planted units of 1.5 to 15 times the noise, at log-normal rates around 2 Hz."""
    rng, raw, lags = np.random.default_rng(0), folder / "raw", np.arange(-32, 64)
    raw.mkdir(parents=True)
    records = seconds * rate // 512
    shape = 0.3 * np.exp(-(((lags - 18) / 11) ** 2)) - np.exp(-((lags / 5) ** 2))
    names = {f"TT{number + 1}": [f"CSC{4 * number + wire + 1}" for wire in range(4)] for number in range(tetrodes)}
    for tetrode, channels in names.items():
        counts = rng.standard_normal((4, records * 512), np.float32) * 100
        counts += lfilter([15], [1, -0.999], rng.standard_normal(records * 512)).astype(np.float32)
        for unit in range(-(-units // tetrodes)):
            samples = np.unique(rng.integers(99, records * 512 - 99, int(seconds * rng.lognormal(0.7, 1)) + 1))
            sizes = 150 * 10 ** rng.random() * rng.permutation([1, *rng.random(3)])
            counts[:, samples[:, None] + lags] += (sizes[:, None] * shape)[:, None]
            cheetah.write_mclust(raw / f"{tetrode}_{unit + 1}.t", 10**7 + np.rint(samples * 1e4 / rate))
        for name, own in zip(channels, counts, strict=True):
            cheetah.write_header(path := raw / f"{name}.ncs", cheetah.analog_keys(name, rate, 3.05185e-08))
            cheetah.append_ncs(path, 10**9 + np.rint(np.arange(records) * 512e6 / rate), own.reshape(-1, 512), rate)
    return {"folder": "raw", "tetrodes": {name: {"channels": channels} for name, channels in names.items()}}


def membrane_session(folder, segments):
    """Brownian noise with five action potentials in each half second, on average."""
    rng, count = np.random.default_rng(0), segments * VM_RATE // 2
    folder.mkdir(parents=True)
    millivolts = lfilter([0.06], [1, -0.9995], rng.standard_normal(count)) - 60
    for peak in 100 * rng.choice(np.arange(1, count // 100), 5 * segments, replace=False):
        millivolts[peak - 15 : peak + 16] += 80 * np.hanning(31)
    np.save(folder / "vm.npy", millivolts.astype(np.float32))
    cell = {"file": "vm.npy", "rate": VM_RATE, "unit": "mV"}
    return _session_file(folder, {"whole_cell": [cell], "metadata": {"NWBFile": {"session_start_time": "2020-01-01"}}})


def _session_file(folder, session):
    (folder / "session.yaml").write_text(json.dumps(session), encoding="utf-8")
    return folder / "session.yaml"


def converted(session_file):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        convert(session_file, session_file.with_suffix(".nwb"))
    return session_file.with_suffix(".nwb")


def probe_file(folder, seconds, channels=192, areas=8, units=600, hertz=7):
    """One probe at 1,250 Hz with sites 20 µm apart, as another lab's software would write it, in trials of 20 s."""
    rng, count = np.random.default_rng(0), seconds * PROBE_RATE
    folder.mkdir(parents=True)
    nwbfile = NWBFile("A simulated probe", "probe", datetime(2020, 1, 1, tzinfo=UTC))
    group = nwbfile.create_electrode_group("probe", "A probe", "brain", nwbfile.create_device("probe"))
    for site in range(channels):
        nwbfile.add_electrode(group=group, location=f"area{site * areas // channels}", rel_x=0.0, rel_y=20.0 * site)
    noise = lfilter([300], [1, -0.95], rng.standard_normal(count + (1 << 20))).astype(np.int16)
    counts = np.column_stack([noise[first : first + count] for first in rng.integers(1 << 20, size=channels)])
    sites = nwbfile.create_electrode_table_region(list(range(channels)), "All sites")
    data = H5DataIO(counts, chunks=(1 << 14, 32), compression="gzip", compression_opts=1)
    series = ElectricalSeries(name="LFP", data=data, electrodes=sites, rate=float(PROBE_RATE), conversion=1e-7)
    nwbfile.add_acquisition(series)
    for site in rng.integers(channels, size=units):
        times = np.sort(rng.uniform(0, seconds, seconds * hertz))
        nwbfile.add_unit(spike_times=times, electrodes=[site], electrode_group=group)
    for start in range(0, seconds, 20):
        nwbfile.add_trial(float(start), start + 20.0)
    with NWBHDF5IO(folder / "probe.nwb", "w") as io:
        io.write(nwbfile)
    return folder / "probe.nwb"

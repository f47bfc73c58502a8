"""Small simulated Cheetah folders, written with the simulator's writers."""

import json
import warnings

import numpy as np

from ndx_sync import NdxSyncWarning
from ndx_sync.store.reading.source import open_source
from ndx_sync_converters import convert
from ndx_sync_converters.session.conversion import build
from ndx_sync_converters.session.session_file import load_session
from ndx_sync_converters.session.sources import Sources
from ndx_sync_simulator import cheetah

T0 = 5_000_000_000
VOLTS = 1e-7
METADATA = {
    "NWBFile": {"session_id": "day1", "session_description": "Simulated data for a test"},
    "Subject": {"subject_id": "R1", "species": "Rattus norvegicus", "sex": "M", "age": "P30W"},
}


def record_times(count, rate=2000, start=T0):
    return start + np.rint(np.arange(count) * 512e6 / rate).astype(np.int64)


class Lab:
    """A raw folder and its session file."""

    def __init__(self, folder):
        self.folder, self.raw = folder, folder / "raw"
        self.raw.mkdir(parents=True)

    def _start(self, name, rate, wires, keys):
        path = self.raw / name
        layout = {key: keys.pop(key) for key in ("opening", "encoding") if key in keys}
        usual = cheetah.analog_keys(path.stem.split("_")[0], rate, VOLTS, wires) | {"InputInverted": False}
        cheetah.write_header(path, usual | keys, **layout)
        return path

    def ncs(self, name="CSC1.ncs", times=None, samples=None, rate=2000, valid=512, **keys):
        times = record_times(8, rate) if times is None else times
        if samples is None:
            samples = np.random.default_rng(len(times)).integers(-3000, 3000, len(times) * 512)
        cheetah.append_ncs(self._start(name, rate, 1, keys), times, np.reshape(samples, (-1, 512)), rate, valid)
        return np.ravel(samples)

    def spikes(self, name, times, cells=0, waveforms=None, **keys):
        wires = {"ntt": 4, "nst": 2, "nse": 1}[name[-3:]]
        if waveforms is None:
            waveforms = np.random.default_rng(0).integers(-100, 100, (len(times), 32, wires))
        cheetah.append_spikes(self._start(name, 32000, wires, keys), times, cells, waveforms)
        return waveforms

    def events(self, events, name="Events.nev"):
        """Each is (seconds after T0, port, word) or (seconds after T0, text)."""
        records = [
            cheetah.ttl_event(T0 + round(e[0] * 1e6), *e[1:]) if len(e) > 2 else (T0 + round(e[0] * 1e6), 0, e[1])
            for e in events
        ]
        cheetah.write_header(self.raw / name, {"AcqEntName": "Events"})
        cheetah.append_events(self.raw / name, records)

    def pulses(self, **bits):
        """50 ms pulses on port 0, the first named on bit 0 and so on. Returns their `events` block."""
        edges = sorted((t + lag, bit) for bit, times in enumerate(bits.values()) for t in times for lag in (0, 0.05))
        words = np.bitwise_xor.accumulate([1 << bit for _, bit in edges])
        self.events([(0, b"Starting Recording"), *((t, 0, int(w)) for (t, _), w in zip(edges, words, strict=True))])
        return {name: {"bit": bit} for bit, name in enumerate(bits)}

    def session(self, neuralynx=None, **blocks):
        source = {} if "whole_cell" in blocks else {"neuralynx": {"folder": str(self.raw), **(neuralynx or {})}}
        path = self.folder / "session.yaml"
        path.write_text(json.dumps({"metadata": METADATA, "timezone": "UTC", **source, **blocks}), encoding="utf-8")
        return path

    def build(self, neuralynx=None, **blocks):
        """The NWBFile in memory, which is much quicker than writing it. Sets ``sources`` and ``account``."""
        session, metadata, context = load_session(self.session(neuralynx, **blocks))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NdxSyncWarning)
            self.sources = Sources(session, context)
            metadata["NWBFile"].setdefault("session_start_time", context.localized(cheetah.OPENED))
            nwbfile, streams = build(self.sources, metadata)
        self._streams, self.account = {id(empty): stream for empty, stream in streams.pending}, str(context.account)
        return nwbfile

    def values(self, data):
        stream = self._streams[id(data)]
        return stream.read(0, stream.shape[0], slice(None))

    def series(self, neuralynx=None):
        """Each LFP series as (the series, its counts, its sample times)."""
        found = self.build(neuralynx).processing["ecephys"]["LFP"].electrical_series.values()
        return [(one, self.values(one.data), self.times(one)) for one in found]

    def times(self, series):
        if series.timestamps is not None:
            return self.values(series.timestamps)
        return series.starting_time + np.arange(len(self.values(series.data))) / series.rate

    def convert(self, neuralynx=None, sorting=None, **blocks):
        self.output = self.folder / "out.nwb"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NdxSyncWarning)
            self.account = str(convert(self.session(neuralynx, **blocks), self.output, overwrite=True, sorting=sorting))
        return open_source(self.output)


def trains(nwbfile):
    units = nwbfile.units
    ends = np.asarray(units["spike_times"].data)
    times = np.asarray(getattr(units["spike_times"].target.data, "data", None))
    return dict(zip(units["unit_name"].data, np.split(times, ends[:-1]), strict=True))

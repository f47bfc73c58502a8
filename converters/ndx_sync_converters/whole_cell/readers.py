"""ABF, Igor, MATLAB and NumPy files, read into one form."""

import logging
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats, Ints
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.whole_cell.options import WholeCellEntry

SUFFIXES = (".abf", ".ibw", ".mat", ".npy", ".npz")
# Narrower than a factor of 1000, so a sample interval fits as seconds or as milliseconds, never as both.
_PLAUSIBLE_RATES = (500, 400_000)
_EPISODIC = 5


@dataclass(frozen=True)
class Trace:
    """``read(sweep, first, stop)`` gives stored values; times ``gain`` plus ``offset`` they are in ``unit``."""

    name: str
    unit: str
    dtype: np.dtype[Any]
    read: Callable[[int, int, int], Array]
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Recording:
    """``starts`` are the sweeps' seconds after the first sample, which was taken at ``began`` if that is known."""

    path: Path
    traces: list[Trace]
    rate: float
    starts: Floats
    lengths: Ints
    began: datetime | None = None

    @cached_property
    def firsts(self) -> Ints:
        return np.asarray(np.r_[0, np.cumsum(self.lengths)])

    @cached_property
    def stretches(self) -> Ints:
        """Spans of sample indices; sweeps that follow without a pause are one."""
        breaks = self.firsts[1:-1][np.abs(np.diff(self.starts) * self.rate - self.lengths[:-1]) > 0.01]
        return np.column_stack([np.r_[0, breaks], np.r_[breaks, self.firsts[-1]]])

    def seconds(self, samples: Array) -> Floats:
        sweep = np.searchsorted(self.firsts[:-1], samples, side="right") - 1
        return np.asarray(self.starts[sweep] + (samples - self.firsts[sweep]) / self.rate)

    def stored(self, trace: Trace, first: int, stop: int) -> Array:
        """Samples counted through all sweeps."""
        sweeps = np.flatnonzero((self.firsts[1:] > first) & (self.firsts[:-1] < stop))
        bounds = np.clip(np.array([first, stop]) - self.firsts[sweeps, None], 0, self.lengths[sweeps, None])
        return np.concatenate([trace.read(int(s), int(a), int(b)) for s, (a, b) in zip(sweeps, bounds, strict=True)])

    def scaled(self, trace: Trace, first: int, stop: int) -> Floats:
        return self.stored(trace, first, stop).astype(np.float64) * trace.gain + trace.offset


def read_recording(path: Path, entry: WholeCellEntry, account: Account) -> Recording:
    if not path.is_file():
        raise InputError("there is no such file", file=path, remedy="Give its path relative to the session file.")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError("this kind of file cannot be read", file=path, remedy=f"Give one of {', '.join(SUFFIXES)}.")
    reader = {".abf": _read_abf, ".ibw": _read_igor}.get(path.suffix.lower(), _read_arrays)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="neo|igor2|scipy")
            recording = reader(path, entry, account)
        recording.stored(recording.traces[0], recording.firsts[-1] - 1, recording.firsts[-1])
    except InputError as error:
        raise error.located(file=path) from None
    except Exception as error:  # the libraries raise whatever a damaged file leads them to
        remedy = "Restore it, or export it again from the acquisition software."
        raise InputError(f"the file cannot be read ({error!r:.200})", file=path, remedy=remedy) from None
    if np.any(np.diff(recording.starts) * recording.rate < recording.lengths[:-1] - 0.5):
        raise InputError("its sweeps overlap in time", file=path, remedy="Set `sweep_interval` (start to start, in s).")
    account.source(path)
    return recording


def _sweep_starts(count: int, entry: WholeCellEntry) -> Floats:
    if count > 1 and entry.sweep_interval is None:
        raise InputError(
            f"it has {count} sweeps and does not say when they began",
            remedy="Set `sweep_interval` (start to start, in seconds).",
        )
    return np.arange(count) * (entry.sweep_interval or 0.0)


def _read_abf(path: Path, entry: WholeCellEntry, _: Account) -> Recording:
    from neo.rawio import AxonRawIO

    logging.getLogger("neo").setLevel(logging.ERROR)
    abf = AxonRawIO(str(path))
    abf.parse_header()
    header = abf._axon_info
    segments = range(abf.segment_count(0))
    lengths = np.array([abf.get_signal_size(0, segment, 0) for segment in segments])
    starts = np.array([abf.get_signal_t_start(0, segment, 0) for segment in segments])
    protocol = header.get("protocol", header)
    sweeps = int(header["lActualEpisodes"])
    # Without a table of sweep starts, neo returns all sweeps as one segment.
    unlisted = protocol["nOperationMode"] == _EPISODIC and len(lengths) == 1 < sweeps and lengths[0] % sweeps == 0
    rate = float(abf.header["signal_channels"]["sampling_rate"][0])
    if unlisted:
        lengths = np.full(sweeps, lengths[0] // sweeps)
        starts = np.arange(sweeps) * max(_start_to_start(path, protocol), lengths[0] / rate)
    if entry.sweep_interval:
        starts = _sweep_starts(len(lengths), entry)

    def read(column: int, sweep: int, first: int, stop: int) -> Array:
        segment, skip = (0, sweep * int(lengths[0])) if unlisted else (sweep, 0)
        # neo's own reader keeps a file open for each sweep, and runs out of handles.
        stored = abf.get_analogsignal_buffer_description(0, segment, abf.header["signal_buffers"]["id"][0])
        dtype, width = np.dtype(stored["dtype"]), int(stored["shape"][1])
        offset = int(stored["file_offset"]) + int(skip + first) * width * dtype.itemsize
        return np.fromfile(path, dtype, (stop - first) * width, offset=offset).reshape(stop - first, width)[:, column]

    traces = [
        Trace(
            str(c["name"]),
            str(c["units"]),
            np.dtype(c["dtype"]),
            partial(read, at),
            float(c["gain"]),
            float(c["offset"]),
        )
        for at, c in enumerate(abf.header["signal_channels"])
    ]
    began = _abf_date(header)
    return Recording(path, traces, rate, starts - starts[0], lengths, began and began + timedelta(seconds=starts[0]))


def _start_to_start(path: Path, protocol: Any) -> float:
    if "fEpisodeStartToStart" in protocol:
        return float(protocol["fEpisodeStartToStart"])
    return float(np.fromfile(path, "<f4", 1, offset=178)[0])  # a field of ABF1 that neo skips


def _abf_date(header: Any) -> datetime | None:
    digits = int(header.get("uFileStartDate", header.get("lFileStartDate", 0)))
    if 100 < digits < 1_000_000:  # the oldest files write two digits of the year
        digits += 19_000_000 if digits >= 800_000 else 20_000_000
    with suppress(ValueError):
        day = datetime.strptime(str(digits), "%Y%m%d")
        if day.year >= 1980 and 0 <= header["lFileStartTime"] < 86_400:
            return day + timedelta(milliseconds=round(1000 * float(header["lFileStartTime"])))
    return None


def _read_igor(path: Path, entry: WholeCellEntry, account: Account) -> Recording:
    from igor2 import binarywave

    wave = binarywave.load(str(path))["wave"]
    header = wave["wave_header"]

    def unit(extended: str, short: Any) -> str:
        return str((wave.get(extended) or b"".join(short)).decode("latin-1").strip("\x00 "))

    step = float(header["sfA"][0] if "sfA" in header else header["hsA"])
    x_unit = unit("dimension_units", header["dimUnits"][0] if "dimUnits" in header else header["xUnits"])
    per_second = {"s": 1, "sec": 1, "ms": 1e3, "msec": 1e3, "us": 1e6, "\u00b5s": 1e6}
    rates = [scale / step for scale in ([per_second[x_unit]] if x_unit in per_second else [1, 1e3]) if step > 0]
    # An unscaled wave has a step of exactly 1.
    rates = [rate for rate in rates if _PLAUSIBLE_RATES[0] <= rate <= _PLAUSIBLE_RATES[1] and (x_unit or step != 1)]
    if entry.rate is None and not rates:
        raise InputError(f"a sample interval of {step:g} '{x_unit}' gives no plausible rate", remedy="Set `rate` (Hz).")
    if entry.rate is None and x_unit not in per_second:
        account.warn(path.name, f"its x axis has no unit; {rates[0]:g} Hz is the only plausible rate. See `rate`.")
    sweeps = np.atleast_2d(wave["wData"].T)
    began = datetime(1904, 1, 1) + timedelta(seconds=int(header["creationDate"]))
    trace = _array_trace(path.stem, unit("data_units", header["dataUnits"]), sweeps)
    rate, lengths = entry.rate or float(f"{rates[0]:.7g}"), np.full(len(sweeps), sweeps.shape[1])
    return Recording(
        path, [trace], rate, _sweep_starts(len(sweeps), entry), lengths, began if began.year > 1980 else None
    )


def _array_trace(name: str, unit: str, sweeps: Any) -> Trace:
    if len(sweeps.shape) != 2 or sweeps.dtype.kind not in "iuf":
        raise InputError(
            f"'{name}' is not a list or matrix of numbers", remedy="Save one trace, or one for each sweep."
        )
    return Trace(name, unit, sweeps.dtype.newbyteorder("<"), lambda sweep, first, stop: sweeps[sweep, first:stop])


def _read_arrays(path: Path, entry: WholeCellEntry, _: Account) -> Recording:
    if entry.rate is None:
        raise InputError("an array does not state its sampling rate", remedy="Set `rate` (Hz), and `unit`.")
    arrays = {name: np.squeeze(values) for name, values in _load_arrays(path).items() if hasattr(values, "dtype")}
    arrays = {name: values for name, values in arrays.items() if values.dtype.kind in "iufb" and values.size > 10}
    # Time is the longer axis.
    sweeps = {n: np.atleast_2d(v.T if v.ndim == 2 and len(v) > v.shape[1] else v) for n, v in arrays.items()}
    if not sweeps:
        raise InputError("it holds no array of numbers", remedy="Save the trace as a variable of its own.")
    main = next((v for name, v in sweeps.items() if name.casefold() == (entry.channel or "").casefold()), None)
    shape = (max(sweeps.values(), key=np.size) if main is None else main).shape
    traces = [
        _array_trace(n, "", v.astype(np.uint8) if v.dtype == bool else v) for n, v in sweeps.items() if v.shape == shape
    ]
    return Recording(path, traces, entry.rate, _sweep_starts(shape[0], entry), np.full(shape[0], shape[1]))


def _load_arrays(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".npy":
        return {path.stem: np.load(path, mmap_mode="r", allow_pickle=False)}
    if path.suffix.lower() == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            return {name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}
    from scipy.io import loadmat

    return dict(loadmat(path))

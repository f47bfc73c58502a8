"""ABF, Igor, MATLAB and NumPy files, read into one form."""

import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.matlab import read_matlab
from ndx_sync_converters.whole_cell.abf import read_abf
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.recording import Recording, Trace, sweep_starts

SUFFIXES = (".abf", ".ibw", ".mat", ".npy", ".npz")
# Narrower than a factor of 1000, so a sample interval fits as seconds or as milliseconds, never as both.
_PLAUSIBLE_RATES = (500, 400_000)


def read_recording(path: Path, entry: WholeCellEntry, account: Account) -> Recording:
    if not path.is_file():
        raise InputError("there is no such file", file=path, remedy="Give its path relative to the session file.")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError("this kind of file cannot be read", file=path, remedy=f"Give one of {', '.join(SUFFIXES)}.")
    reader = {".abf": read_abf, ".ibw": _read_igor}.get(path.suffix.lower(), _read_arrays)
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
        path, [trace], rate, sweep_starts(len(sweeps), entry), lengths, began if began.year > 1980 else None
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
        raise InputError(
            "it holds no array of numbers", remedy="Save the trace as a variable, or as a field of a struct."
        )
    main = next((v for name, v in sweeps.items() if name.casefold() == (entry.channel or "").casefold()), None)
    if entry.channel and main is None and len(sweeps) > 1:
        raise InputError(f"it has no channel '{entry.channel}'", remedy=did_you_mean(entry.channel, sweeps))
    shape = (max(sweeps.values(), key=np.size) if main is None else main).shape
    traces = [
        _array_trace(n, "", v.astype(np.uint8) if v.dtype == bool else v) for n, v in sweeps.items() if v.shape == shape
    ]
    return Recording(path, traces, entry.rate, sweep_starts(shape[0], entry), np.full(shape[0], shape[1]))


def _load_arrays(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".npy":
        return {path.stem: np.load(path, mmap_mode="r", allow_pickle=False)}
    if path.suffix.lower() == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    return read_matlab(path)

"""Axon's ABF files, through neo."""

import logging
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.support.arrays import Array
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.whole_cell.abf_protocol import read_protocol
from ndx_sync_converters.whole_cell.options import WholeCellEntry
from ndx_sync_converters.whole_cell.recording import Recording, Trace, sweep_starts

_EPISODIC = 5
_TELEGRAPHED = {0: "voltage", 1: "current", 2: "current"}


def read_abf(path: Path, entry: WholeCellEntry, account: Account) -> Recording:
    from neo.rawio import AxonRawIO

    logging.getLogger("neo").setLevel(logging.ERROR)
    abf = AxonRawIO(str(path))
    abf.parse_header()
    header, channels = abf._axon_info, abf.header["signal_channels"]
    protocol, segments = header.get("protocol", header), range(abf.segment_count(0))
    rate, sweeps = float(channels["sampling_rate"][0]), int(header["lActualEpisodes"])
    lengths = np.array([abf.get_signal_size(0, segment, 0) for segment in segments])
    # Without a unit of their own, times count the samples of all channels. neo takes them for those of one.
    tick = protocol["fSynchTimeUnit"] * 1e-6 or 1 / (rate * len(channels))
    starts = np.array([abf.get_signal_t_start(0, segment, 0) for segment in segments])
    starts = starts / (1 if protocol["fSynchTimeUnit"] else len(channels))
    # Without a table of sweep starts, neo returns all sweeps as one segment.
    unlisted = protocol["nOperationMode"] == _EPISODIC and len(lengths) == 1 < sweeps and lengths[0] % sweeps == 0
    if unlisted:
        lengths = np.full(sweeps, lengths[0] // sweeps)
        starts = np.arange(sweeps) * max(_start_to_start(path, protocol), lengths[0] / rate)
    if entry.sweep_interval:
        starts = sweep_starts(len(lengths), entry)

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
            _telegraphed(header, at),
        )
        for at, c in enumerate(channels)
    ]
    began = _date(header)
    marks, commands, units = read_protocol(path, lengths, tick, protocol["nOperationMode"] == _EPISODIC, account)
    tags = [(time - starts[0], text) for time, text in marks]
    began = began and began + timedelta(seconds=starts[0])
    return Recording(path, traces, rate, starts - starts[0], lengths, began, tags, commands, units)


def _telegraphed(header: Any, channel: int) -> str | None:
    inputs = header.get("listADCInfo")
    return (
        _TELEGRAPHED.get(inputs[channel]["nTelegraphMode"]) if inputs and inputs[channel]["nTelegraphEnable"] else None
    )


def _start_to_start(path: Path, protocol: Any) -> float:
    if "fEpisodeStartToStart" in protocol:
        return float(protocol["fEpisodeStartToStart"])
    return float(np.fromfile(path, "<f4", 1, offset=178)[0])  # a field of ABF1 that neo skips


def _date(header: Any) -> datetime | None:
    digits = int(header.get("uFileStartDate", header.get("lFileStartDate", 0)))
    if 100 < digits < 1_000_000:  # the oldest files write two digits of the year
        digits += 19_000_000 if digits >= 800_000 else 20_000_000
    with suppress(ValueError):
        day = datetime.strptime(str(digits), "%Y%m%d")
        if day.year >= 1980 and 0 <= header["lFileStartTime"] < 86_400:
            return day + timedelta(milliseconds=round(1000 * float(header["lFileStartTime"])))
    return None

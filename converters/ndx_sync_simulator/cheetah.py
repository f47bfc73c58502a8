"""Writing Cheetah and MClust files. Nothing here is shared with the readers, so one mistake cannot hide in both."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

OPENED = datetime(2020, 1, 31, 13, 0, 5, 250_000)


def write_header(
    path: Path, keys: Mapping[str, object], *, opening: str | None = None, encoding: str = "cp1252"
) -> None:
    """Start the file. A key whose value is None is left out; ``opening`` replaces the line with the date."""
    stamp = f"{OPENED.month}/{OPENED.day}/{OPENED.year}  (h:m:s.ms) {OPENED.hour}:{OPENED.minute}:{OPENED.second}.250"
    lines = [
        "######## Neuralynx Data File Header",
        f"## File Name C:\\Simulated\\{path.name}",
        f"## Time Opened (m/d/y): {stamp}" if opening is None else opening,
        f"## Time Closed (m/d/y): {stamp}",
        *(f"-{key} {value}" for key, value in {"CheetahRev": "5.6.3", **keys}.items() if value is not None),
    ]
    path.write_bytes("\r\n".join([*lines, ""]).encode(encoding).ljust(16 * 1024, b"\0"))


def _append(path: Path, fields: Sequence[tuple[str, Any]], count: int) -> None:
    """Each field is (type, values), in the order of the record."""
    columns = [
        np.ascontiguousarray(np.broadcast_to(np.asarray(values), (count, *np.dtype(kind).shape)), np.dtype(kind).base)
        for kind, values in fields
    ]
    with path.open("ab") as file:
        if count:
            np.hstack([column.reshape(count, -1).view(np.uint8) for column in columns]).tofile(file)


def analog_keys(
    name: str, rate: float, volts_per_count: float, wires: int = 1, first_input: int = 0
) -> dict[str, object]:
    return {
        "AcqEntName": name,
        "HardwareSubSystemType": "DigitalLynxSX",
        "SamplingFrequency": f"{rate:.10g}",
        "ADMaxValue": 32767,
        "ADBitVolts": " ".join([f"{volts_per_count:.12g}"] * wires),
        "ADChannel": " ".join(map(str, range(first_input, first_input + wires))),
        "InputInverted": True,
        "DspDelayCompensation": "Enabled",
        "DspFilterDelay_\u00b5s": 484,
    }


def append_ncs(path: Path, times: ArrayLike, samples: ArrayLike, rate: float, valid: ArrayLike = 512) -> None:
    """``samples`` is (record, 512), and ``times`` are microseconds."""
    _append(
        path, [("<u8", times), ("<u4", 0), ("<u4", int(rate)), ("<u4", valid), ("(512,)<i2", samples)], np.size(times)
    )


def append_spikes(path: Path, times: ArrayLike, cells: ArrayLike, waveforms: ArrayLike) -> None:
    """``waveforms`` is (spike, 32, wire)."""
    wires = np.shape(waveforms)[-1]
    fields = [("<u8", times), ("<u4", 0), ("<u4", cells), ("(8,)<i4", 0), (f"(32,{wires})<i2", waveforms)]
    _append(path, fields, np.size(times))


def ttl_event(time: int, port: int, word: int, direction: str = "Input") -> tuple[int, int, bytes]:
    return time, word, f"TTL {direction} on AcqSystem1_0 board 0 port {port} value (0x{word:04X}).".encode()


def append_events(path: Path, events: Sequence[tuple[int, int, bytes]]) -> None:
    """Each event is (microseconds, word, text)."""
    times, words, texts = zip(*events, strict=True)
    sources = [11 if text.startswith(b"TTL") else 19 for text in texts]
    head = [("(3,)<i2", 0), ("<u8", times), ("<i2", sources), ("<u2", words), ("(3,)<i2", 0), ("(8,)<i4", 0)]
    _append(path, [*head, ("S128", texts)], len(events))


def append_video(path: Path, times: ArrayLike, x: ArrayLike, y: ArrayLike, angle: ArrayLike = 0) -> None:
    head = [("<u2", 0x800), ("<u2", 0), ("<u2", 1828), ("<u8", times), ("(400,)<u4", 0), ("<i2", 0)]
    _append(path, [*head, ("<i4", x), ("<i4", y), ("<i4", angle), ("(50,)<i4", 0)], np.size(times))


def write_mclust(path: Path, ticks: ArrayLike, *, bits: int = 32, header: bool = True) -> None:
    text = b"%%BEGINHEADER\n% T-file of simulated spikes\n% tenths of msecs, as uint32\n%%ENDHEADER\n"
    path.write_bytes(text * header + np.asarray(ticks).astype(f">u{bits // 8}").tobytes())

"""The fixed-size records of Neuralynx files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Bools
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.header import HEADER_BYTES, Header, parse_header

SAMPLES_PER_RECORD = 512
WAVEFORM_SAMPLES = 32
# The year 2255 in microseconds. Whatever is later is damage, and would not be exact as a float.
_LATEST_TIME = 2**53
_BLOCK_BYTES = 4 << 20


def _layout(size: int, **fields: tuple[int, Any]) -> np.dtype[Any]:
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "offsets": offsets, "formats": formats, "itemsize": size})


def _spike_layout(wires: int) -> np.dtype[Any]:
    waveform = ("<i2", (WAVEFORM_SAMPLES, wires))
    return _layout(48 + 2 * WAVEFORM_SAMPLES * wires, time=(0, "<u8"), cell=(12, "<u4"), waveform=(48, waveform))


LAYOUTS = {
    ".ncs": _layout(1044, time=(0, "<u8"), rate=(12, "<u4"), valid=(16, "<u4"), samples=(20, ("<i2", 512))),
    ".ntt": _spike_layout(4),
    ".nst": _spike_layout(2),
    ".nse": _spike_layout(1),
    ".nev": _layout(184, time=(6, "<u8"), event_id=(14, "<i2"), word=(16, "<u2"), text=(56, "S128")),
    ".nvt": _layout(1828, time=(6, "<u8"), x=(1616, "<i4"), y=(1620, "<i4"), angle=(1624, "<i4")),
}


@dataclass(frozen=True, eq=False)
class RecordFile:
    path: Path
    header: Header
    count: int
    shift: int = 0  # microseconds that ``columns`` adds to its times, after the clock was restarted

    @classmethod
    def open(cls, path: Path, account: Account) -> RecordFile | None:
        """None, with a warning, for a file that holds no whole record."""
        with path.open("rb") as file:
            raw = file.read(HEADER_BYTES)
        size = LAYOUTS[path.suffix.lower()].itemsize
        count, rest = divmod(max(path.stat().st_size - HEADER_BYTES, 0), size)
        if not count:
            account.warn(path.name, "it holds no whole record, and is left out.")
            return None
        header = parse_header(raw)
        stated = header.positive("RecordSize")
        if not (b"Neuralynx" in raw or raw.startswith(b"####") or len(header.entries) > 2) or stated not in (
            None,
            size,
        ):
            raise InputError(
                f"this does not have the header of a Neuralynx {path.suffix.lower()} file",
                file=path,
                remedy="Restore the file, or list it under `neuralynx.exclude`.",
            )
        if rest:
            account.warn(path.name, f"it stops inside a record; the {count:,} whole records are kept.")
        return cls(path, header, count)

    @property
    def layout(self) -> np.dtype[Any]:
        return LAYOUTS[self.path.suffix.lower()]

    @property
    def entity(self) -> str:
        """The name in Cheetah, which the files of a restarted recording share."""
        name = self.header.text("AcqEntName") or re.sub(r"_\d{4}$", "", self.path.stem)
        return re.sub(r"[/\\:\x00-\x1f]", "_", name).strip(". ") or "unnamed"

    def read(self, first: int, stop: int) -> Array:
        offset = HEADER_BYTES + int(first) * self.layout.itemsize
        records = np.fromfile(self.path, self.layout, int(stop - first), offset=offset)
        if len(records) != stop - first:
            raise InputError("the file shrank while it was read", file=self.path, remedy="Wait until it is copied.")
        return records

    def blocks(self) -> Iterator[tuple[int, Array]]:
        step = _BLOCK_BYTES // self.layout.itemsize
        for first in range(0, self.count, step):
            yield first, self.read(first, min(first + step, self.count))

    def columns(self, *names: str) -> list[Array]:
        parts = [[block[name].copy() for name in names] for _, block in self.blocks()]
        found = [np.concatenate(column) for column in zip(*parts, strict=True)]
        if self.shift and "time" in names:
            times = found[names.index("time")]
            times[(times > 0) & (times < _LATEST_TIME)] += np.uint64(self.shift)
        return found

    def take(self, name: str, rows: Array) -> Array:
        """One field of the records at ``rows``, reading no more than a block at a time."""
        rows = rows.astype(np.int64)  # a narrow type would overflow below
        values = np.empty((len(rows), *self.layout[name].shape), self.layout[name].base)
        blocks = rows // (_BLOCK_BYTES // self.layout.itemsize)
        for block in np.unique(blocks):
            here = np.flatnonzero(blocks == block)
            first = rows[here].min()
            values[here] = self.read(first, rows[here].max() + 1)[name][rows[here] - first]
        return values

    def sound_times(self, times: Array, account: Account) -> Bools:
        """Which records have a time that can be true. Blank records at the end of a crashed recording have none."""
        sound = times < _LATEST_TIME
        sound &= (times > 0) | (np.maximum.accumulate(np.where(sound, times, 0)) == 0)
        if sound.any():
            # No session lasts a month.
            sound &= np.abs(times.astype(np.float64) - np.quantile(times[sound], 0.5, method="lower")) < 2.6e12
        if not sound.all():
            account.warn(self.path.name, f"{np.count_nonzero(~sound):,} records with impossible times are left out.")
        return sound

    def pick(self, rows: Array) -> Array:
        """A few records from all over the file."""
        size = self.layout.itemsize
        found = bytearray(len(rows) * size)
        view, cuts = memoryview(found), np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
        with self.path.open("rb", buffering=0) as file:
            for first, stop in pairwise([*cuts, len(rows)]):
                file.seek(HEADER_BYTES + int(rows[first]) * size)
                file.readinto(view[first * size : stop * size])
        return np.frombuffer(found, self.layout)

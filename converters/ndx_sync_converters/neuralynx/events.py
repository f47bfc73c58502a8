"""The records of event files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from hdmf.common import VectorData
from pynwb.event import EventsTable, TimestampVectorData

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.header import decode
from ndx_sync_converters.neuralynx.records import RecordFile

RAW_TABLE = "raw_events"

_MODERN = re.compile(r"TTL (Input|Output) on (.+?) board (\d{1,4}) port (\d{1,4})", re.IGNORECASE)
_OLDER = re.compile(r"TTL value|Port TTL|TTL.*\(0x[0-9a-f]+\)", re.IGNORECASE)
_BLOCK_EDGES = {"Starting Recording": True, "Stopping Recording": False}


class Port(NamedTuple):
    number: int
    board: int = 0
    direction: str = "input"
    device: str = ""

    def __str__(self) -> str:
        return f"port {self.number} ({self.direction}, board {self.board}{', ' + self.device if self.device else ''})"


@dataclass(frozen=True, eq=False)
class EventRecords:
    """In time order. ``ports`` is None for a record that is not a TTL word."""

    clock: Ints
    event_ids: Ints
    words: Ints
    texts: list[str]
    ports: list[Port | None]

    def seconds(self, origin: int) -> Floats:
        return (self.clock - origin) / 1e6

    def recording_blocks(self, origin: int, end: float) -> Floats:
        """When Cheetah was recording, by its own marks. A block that was never stopped lasts until ``end``."""
        blocks: list[list[float]] = []
        for time, text in zip(self.seconds(origin), self.texts, strict=True):
            is_open = bool(blocks) and len(blocks[-1]) == 1
            if text in _BLOCK_EDGES and _BLOCK_EDGES[text] != is_open:
                blocks[-1:] = [[*blocks[-1], time]] if is_open else [*blocks[-1:], [time]]
        return np.array([[*block, end][:2] for block in blocks]).reshape(-1, 2)


def read_events(files: Sequence[RecordFile], account: Account) -> EventRecords:
    rows: list[tuple[int, int, int, bytes]] = []
    for file in files:
        columns = file.columns("time", "event_id", "word", "text")
        sound = file.sound_times(columns[0], account)
        if np.any(np.diff(columns[0][sound].astype(np.int64)) < 0):
            account.corrected(file.path.name, "its records were out of order, and are sorted by time")
        own = list(zip(*(column[sound].tolist() for column in columns), strict=True))
        earlier = set(rows)
        rows += [row for row in own if row not in earlier]
        if earlier & set(own):
            account.warn(file.path.name, "records that another event file has too are taken once.")
    rows.sort(key=lambda row: row[0])
    clock, event_ids, words = (np.array([row[at] for row in rows], dtype=np.int64) for at in range(3))
    texts = [decode(row[3].split(b"\x00")[0]).strip() for row in rows]
    ports = [_port_of(text) for text in texts]
    if not any(ports):
        # The oldest systems name no port: there, a source that ever sends a word is the one port.
        senders = set(event_ids[words != 0].tolist())
        ports = [
            Port(0) if i in senders and t not in _BLOCK_EDGES else None for i, t in zip(event_ids, texts, strict=True)
        ]
    return EventRecords(clock, event_ids, words, texts, ports)


def _port_of(text: str) -> Port | None:
    if match := _MODERN.search(text):
        return Port(int(match[4]), int(match[3]), match[1].lower(), match[2])
    if _OLDER.search(text):
        number = re.search(r"Port:? (\d{1,4})", text, re.IGNORECASE)
        return Port(int(number[1]) if number else 0)
    return None


def raw_table(records: EventRecords, origin: int) -> Any:
    columns = {
        "annotation": ("The record's text.", records.texts),
        "event_id": ("Cheetah's number for the source of the record.", records.event_ids.astype(np.int16)),
        "ttl_word": ("The state of the whole port, unsigned.", records.words.astype(np.uint16)),
        "port": ("The TTL port, or -1.", np.array([p.number if p else -1 for p in records.ports], dtype=np.int16)),
    }
    return EventsTable(
        name=RAW_TABLE,
        description="Every record of the Neuralynx event files, in time order.",
        source_description="Acquisition system",
        columns=[
            TimestampVectorData(name="timestamp", description="In seconds.", data=records.seconds(origin)),
            *(VectorData(name=name, description=text, data=data) for name, (text, data) in columns.items()),
        ],
    )

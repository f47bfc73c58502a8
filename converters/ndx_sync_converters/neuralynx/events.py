"""The records of event files."""

import re
from collections import Counter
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
BLOCK_EDGES = {"Starting Recording": True, "Stopping Recording": False}
_MOST_NAMES, _STEADY_SHARE = 128, 0.9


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
            if text in BLOCK_EDGES and BLOCK_EDGES[text] != is_open:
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
            Port(0) if i in senders and t not in BLOCK_EDGES else None for i, t in zip(event_ids, texts, strict=True)
        ]
    records = EventRecords(clock, event_ids, words, texts, ports)
    _place_named_lines(records, account)
    return records


def _place_named_lines(records: EventRecords, account: Account) -> None:
    """A TTL line that has a name in Cheetah writes that in place of its port. Its record still has the port's word."""
    senders = {port: int(sender) for port, sender in zip(records.ports, records.event_ids, strict=True) if port}
    named = [row for row, port in enumerate(records.ports) if not port and records.event_ids[row] in senders.values()]
    by_text: dict[str, list[int]] = {}
    for row in (row for row in named if records.texts[row] not in BLOCK_EDGES):
        by_text.setdefault(records.texts[row], []).append(row)
    by_text = {text: rows for text, rows in by_text.items() if len(rows) > 1 or records.words[rows[0]]}
    fitting: dict[str, list[Port]] = {text: [] for text in by_text}
    for port in senders if len(by_text) <= _MOST_NAMES else ():
        own = [row for row, other in enumerate(records.ports) if other == port]
        for text in _lines_of(np.array(own), by_text, records.words):
            fitting[text].append(port)
    for text, ports in fitting.items():
        if len(ports) == 1:
            account.corrected(repr(text), f"taken for a named TTL line of {ports[0]}")
            for row in by_text[text]:
                records.ports[row] = ports[0]
        elif ports:
            account.warn(
                repr(text), "this is a named TTL line, of which port is unclear. Take it by its `text`, not by `bit`."
            )


def _lines_of(own: Ints, by_text: dict[str, list[int]], words: Ints) -> list[str]:
    """The texts whose records always change the same one bit of the port, and always the same way."""
    texts = list(by_text)
    while texts:
        rows = np.sort(np.concatenate([own, *(by_text[text] for text in texts)]))
        before = dict(zip(rows.tolist(), np.r_[0, words[rows[:-1]]].tolist(), strict=True))
        shares = {}
        for text in texts:
            changes = Counter((before[row] ^ int(words[row]), int(words[row]) > before[row]) for row in by_text[text])
            (bits, _), count = changes.most_common(1)[0]
            shares[text] = count / len(by_text[text]) * (bits.bit_count() == 1)
        if min(shares.values()) >= _STEADY_SHARE:
            break
        texts.remove(min(shares, key=lambda text: shares[text]))
    return texts


def _port_of(text: str) -> Port | None:
    if match := _MODERN.search(text):
        return Port(int(match[4]), int(match[3]), match[1].lower(), match[2])
    if _OLDER.search(text):
        number = re.search(r"Port:? (\d{1,4})", text, re.IGNORECASE)
        return Port(int(number[1]) if number else 0)
    return None


def raw_table(records: EventRecords, seconds: Floats) -> Any:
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
            TimestampVectorData(name="timestamp", description="In seconds.", data=seconds),
            *(VectorData(name=name, description=text, data=data) for name, (text, data) in columns.items()),
        ],
    )

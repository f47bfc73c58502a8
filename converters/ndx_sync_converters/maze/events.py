"""Named events: edges of bits and words, codes, texts, tables, and unions of those."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from hdmf.common import VectorData
from pynwb.event import DurationVectorData, EventsTable, TimestampVectorData

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.task.trials import Event
from ndx_sync.support.arrays import Array, Bools, Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.rules import EventRule
from ndx_sync_converters.maze.table_intervals import read_table_event
from ndx_sync_converters.neuralynx.events import BLOCK_EDGES, RAW_TABLE, EventRecords, Port

_IDLE_FRACTION = 0.9
_IDLE_RECORDS = 4


class EventFinder:
    def __init__(self, records: EventRecords, idle: int | dict[int, int] | None, context: Context) -> None:
        self._records, self._idle, self._context, self._account = records, idle, context, context.account
        self._times = records.seconds(context.origin or 0)
        self.ports = sorted({port for port in records.ports if port})
        self._being_found: tuple[str, ...] = ()

    def find_all(self, rules: Mapping[str, EventRule]) -> dict[str, Event]:
        events, errors = {}, []
        for name in rules:
            try:
                if name == RAW_TABLE:
                    raise InputError("this name is taken by the table of raw records", remedy="Choose another.")
                events[name] = self._find(rules[name], name, rules, (name,))
                if not len(events[name].times) and not _is_alternative(name, rules):
                    raise InputError("this event never occurs", remedy=f"Correct or remove it. {self._summary()}")
            except InputError as error:
                errors.append(error if error.file else error.located(place=f"events.{name}"))
        raise_all(errors)
        self._account.warn([name for name, event in events.items() if not len(event.times)], "this event never occurs.")
        return events

    def texts(self) -> list[str]:
        return [text for text, port in zip(self._records.texts, self._records.ports, strict=True) if not port]

    def _summary(self) -> str:
        lines = [f"port {port.number} bit {bit} ({len(own[0])})" for (port, bit), own in self.lines().items()]
        found = [*lines, *(repr(text) for text in dict.fromkeys(self.texts()))]
        return f"The files have: {', '.join(found[:20])}." if found else "The folder has no event records."

    def _find(self, rule: EventRule, name: str, rules: Mapping[str, EventRule], within: tuple[str, ...]) -> Event:
        if rule.any_of:
            parts = [self._alternative(part, f"{name}_{at}", rules, within) for at, part in enumerate(rule.any_of, 1)]
            joined = Event(
                *(np.concatenate([getattr(p, key) for p in parts]) for key in ("times", "durations", "labels"))
            )
            event = joined[np.unique(joined.times, return_index=True)[1]]
        elif rule.file:
            event = read_table_event(name, rule, self._context)
        elif rule.bit is None and rule.value is None:
            event = self._of_records(rule, name)
        else:
            times, durations = self._pulses(self._port(rule), rule)
            event = Event(times, durations, np.full(len(times), name, dtype=object))
        event = _debounced(event, rule.debounce)
        too_short, too_long = (
            event.durations < (rule.min_duration or 0) - 1e-9,
            event.durations > (rule.max_duration or np.inf) + 1e-9,
        )
        return event[~too_short & ~too_long]

    def _alternative(
        self, part: str | EventRule, name: str, rules: Mapping[str, EventRule], within: tuple[str, ...]
    ) -> Event:
        if not isinstance(part, str):
            return self._find(part, name, rules, within)
        if part not in rules or part in within:
            cause = f"'{part}' is defined by itself" if part in within else f"there is no event '{part}'"
            raise InputError(cause, remedy=did_you_mean(part, [other for other in rules if other not in within]))
        event = self._find(rules[part], part, rules, (*within, part))
        return Event(event.times, event.durations, np.full(len(event.times), part, dtype=object))

    def _port(self, rule: EventRule) -> Port | None:
        wanted = (rule.port, rule.board, rule.direction, rule.device)
        fitting = [p for p in self.ports if all(w is None or w == own for w, own in zip(wanted, p, strict=True))]
        if len(fitting) > 1:
            raise InputError(
                f"this could be on {' or '.join(map(str, fitting))}",
                remedy="Add `port`, and if need be `board`, `direction` or `device`.",
            )
        return fitting[0] if fitting else None

    def _pulses(self, port: Port | None, rule: EventRule) -> tuple[Floats, Floats]:
        if port is None:
            return np.empty(0), np.empty(0)
        rows = np.array([own == port for own in self._records.ports])
        times, words = self._times[rows], self._records.words[rows]
        states = np.r_[self._idle_word(port, words, rule), words]
        active: Bools = (states & rule.mask) == rule.value if rule.bit is None else (states >> rule.bit) & 1 == 1
        if rule.value and (repeats := np.count_nonzero((np.diff(words) == 0) & active[2:])):
            self._account.warn(
                f"value {rule.value}",
                f"{repeats} records repeat it unchanged, and do not count. For strobed words, use `code`.",
            )
        change = np.diff((active != (rule.edge == "falling")).astype(int))
        starts, stops = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
        ends = np.r_[times[stops], np.nan][np.searchsorted(stops, starts)]
        return times[starts], ends - times[starts]

    def _idle_word(self, port: Port, words: Array, rule: EventRule) -> int:
        given = self._idle.get(port.number) if isinstance(self._idle, dict) else self._idle
        if (word := given if rule.idle is None else rule.idle) is not None:
            return word
        high = [bit for bit in range(16) if len(words) >= _IDLE_RECORDS and np.mean(words >> bit & 1) >= _IDLE_FRACTION]
        word = sum(1 << bit for bit in high)
        if word:
            self._account.corrected(str(port), f"taken to idle at {word:#06x} before its first record; see `idle`")
        return word

    def _of_records(self, rule: EventRule, name: str) -> Event:
        texts = [" ".join(text.split()) for text in self._records.texts] if rule.code is None else []
        labels = np.full(len(self._times), name, dtype=object)
        if rule.pattern is not None:
            parts = re.split(r"([*?])", " ".join(rule.pattern.split()))
            pattern = re.compile("".join({"*": "(.*?)", "?": "(.)"}.get(p, re.escape(p)) for p in parts), re.IGNORECASE)
            matches = [pattern.fullmatch(text) for text in texts]
            is_it = np.array([match is not None for match in matches], bool)
            labels[is_it] = [" ".join(match.groups()) or name for match in matches if match]
        elif rule.code is None:
            wanted = " ".join((rule.text or "").casefold().split())
            is_it = np.array([text.casefold() == wanted for text in texts], bool)
        else:
            is_it = self._with_code(rule)
        times, rows = np.unique(self._times[is_it], return_index=True)
        return Event(times, np.full(len(times), np.nan), labels[is_it][rows])

    def _with_code(self, rule: EventRule) -> Bools:
        """Changed or not. A code that a program posted has no port."""
        records = self._records
        has_it = (records.words & rule.mask == rule.code) & ~np.isin(np.array(records.texts, object), list(BLOCK_EDGES))
        sources = {records.ports[row] for row in np.flatnonzero(has_it)}
        if len(sources - {None}) > 1 or (rule.port, rule.board, rule.direction, rule.device) != (None,) * 4:
            port = self._port(rule)
            return np.asarray(has_it & np.array([port is not None and own == port for own in records.ports], bool))
        if len(sources) > 1:
            self._account.warn(
                f"code {rule.code}", "it is both posted and read from a port, and all count. See `port`."
            )
        return np.asarray(has_it)

    def times_of(self, name: str, rules: Mapping[str, EventRule]) -> Floats:
        """For a table whose clock is fitted to that event."""
        if name not in rules or name in self._being_found:
            cause = f"'{name}' cannot be on its own clock" if name in rules else f"there is no event '{name}'"
            raise InputError(cause, place="clock", remedy=did_you_mean(name, set(rules) - set(self._being_found)))
        before, self._being_found = self._being_found, (*self._being_found, name)
        try:
            return self._find(rules[name], name, rules, (name,)).times
        finally:
            self._being_found = before

    def lines(self) -> dict[tuple[Port, int], tuple[Floats, Floats]]:
        """The starts and lengths of the pulses of every line that has any."""
        pulses = {(port, bit): self._pulses(port, EventRule(bit=bit)) for port in self.ports for bit in range(16)}
        return {line: own for line, own in pulses.items() if len(own[0])}


def _is_alternative(name: str, rules: Mapping[str, EventRule]) -> bool:
    """A rat may never visit one of two wells."""
    return any(name in (rule.any_of or ()) for rule in rules.values())


def _debounced(event: Event, quiet: float) -> Event:
    """A pulse that starts within ``quiet`` seconds of the end of the one before continues it."""
    if not quiet or not len(event.times):
        return event
    ends = event.times + event.durations
    new = np.r_[True, event.times[1:] - np.maximum.accumulate(np.fmax(ends, event.times))[:-1] >= quiet]
    first = np.flatnonzero(new)
    return Event(event.times[first], np.maximum.reduceat(ends, first) - event.times[first], event.labels[first])


def event_table(name: str, event: Event, description: str) -> Any:
    columns = [TimestampVectorData(name="timestamp", description="In seconds.", data=event.times)]
    if np.isfinite(event.durations).any():
        text = "Until the line changed back, in seconds; NaN if it never did."
        columns.append(DurationVectorData(name="duration", description=text, data=event.durations))
    if set(event.labels) != {name}:
        columns.append(
            VectorData(
                name="label",
                description="Which of the alternatives, or what a pattern's wildcards stand for.",
                data=event.labels.tolist(),
            )
        )
    return EventsTable(name=name, description=description, columns=columns)

"""What the parts of one conversion share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from ndx_sync.store.writing.streams import Streams
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted
from ndx_sync.support.yaml_input import resolve_path
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.alignment import Alignment

_SLACK = 0.002  # a sample or two


@dataclass
class Context:
    """``folder`` is where relative paths start. ``origin`` is the acquisition clock at time zero, in microseconds.

    Every time passes through ``aligned`` as it is written. ``stub`` limits the rows of a trial run. ``event_times``
    gives an event's by its name, for tables on a clock of their own.
    """

    folder: Path = field(default_factory=Path)
    timezone: tzinfo | None = None
    account: Account = field(default_factory=Account)
    streams: Streams = field(default_factory=Streams)
    origin: int | None = None
    recorded: tuple[float, float] = (-math.inf, math.inf)  # from the first sample to the last, in seconds

    aligned: Alignment = field(default_factory=Alignment)
    stub: int | None = None
    event_times: Callable[[str], Floats] | None = None
    has_restarted: bool = False

    def path(self, text: str) -> Path:
        return resolve_path(text, self.folder)

    def warn_if_beyond(self, subject: str, noun: str, starts: Floats, stops: Floats, remedy: str = "") -> None:
        first, last = self.recorded
        if count := np.count_nonzero((starts < first - _SLACK) | (stops > last + _SLACK)):
            wholly = np.count_nonzero((stops < first - _SLACK) | (starts > last + _SLACK))
            self.account.warn(
                subject,
                f"{count} of {counted(len(starts), noun)} lie outside the recording"
                f"{f' ({count - wholly} only in part)' if count > wholly else ''}, "
                f"which lasts from {first:,.1f} to {last:,.1f} s. {remedy}".strip(),
            )

    def localized(self, moment: datetime) -> datetime:
        if moment.tzinfo is None and self.timezone is None:
            self.account.warn("session start", "no time zone is known, so UTC is stored. Set `timezone`.")
        return moment if moment.tzinfo else moment.replace(tzinfo=self.timezone or UTC)

"""What the parts of one conversion share."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from ndx_sync.support.yaml_input import resolve_path
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.streams import Streams


@dataclass
class Context:
    """``folder`` is where relative paths start. ``origin`` is the acquisition clock at time zero, in microseconds."""

    folder: Path = field(default_factory=Path)
    timezone: tzinfo | None = None
    account: Account = field(default_factory=Account)
    streams: Streams = field(default_factory=Streams)
    origin: int | None = None
    end: float = math.inf  # of the last source, in seconds

    def path(self, text: str) -> Path:
        return resolve_path(text, self.folder)

    def localized(self, moment: datetime) -> datetime:
        if moment.tzinfo is None and self.timezone is None:
            self.account.warn("session start", "no time zone is known, so UTC is stored. Set `timezone`.")
        return moment if moment.tzinfo else moment.replace(tzinfo=self.timezone or UTC)

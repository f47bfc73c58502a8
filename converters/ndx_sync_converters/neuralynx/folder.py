"""Everything that a recording folder holds, read as far as its times."""

from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ndx_sync.errors import InputError, raise_all
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import did_you_mean, name_key, natural_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.calibration import warn_of_unknowns
from ndx_sync_converters.neuralynx.continuous import read_signals
from ndx_sync_converters.neuralynx.events import read_events
from ndx_sync_converters.neuralynx.header import HEADER_BYTES, parse_header
from ndx_sync_converters.neuralynx.options import NeuralynxOptions
from ndx_sync_converters.neuralynx.records import LAYOUTS, RecordFile
from ndx_sync_converters.neuralynx.spike_files import SpikeSource, read_spike_sources
from ndx_sync_converters.neuralynx.video import read_tracking

_PAUSE_SECONDS = 1.0
_ARCHIVES = (".zip", ".7z", ".rar", ".gz", ".tar")


def _children(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:  # the root of a drive has system folders that no user may open
        return []


class Folder:
    def __init__(self, options: NeuralynxOptions, context: Context) -> None:
        self.path = context.path(options.folder)
        self.options, self.account = options, context.account
        if not self.path.is_dir():
            raise InputError(
                f"there is no folder {self.path}",
                place="neuralynx.folder",
                remedy="Give the folder of the recording, relative to the session file.",
            )
        self.paths = self._listing()
        opened = (RecordFile.open(path, self.account) for path in self.paths if path.suffix.lower() in LAYOUTS)
        self.files = [file for file in opened if file]
        for file in self.files:
            self.account.source(file.path)
        self.signals = read_signals(self._of_kind(".ncs"), options, self.account)
        self.spike_sources = read_spike_sources(self._of_kind(".ntt", ".nst", ".nse"), options, self.account)
        self.events = read_events(self._of_kind(".nev"), self.account)
        self.trackers = read_tracking(self._of_kind(".nvt"), self.account)
        warn_of_unknowns(self._of_kind(".ncs", ".ntt", ".nst", ".nse"), options, self.account)
        self._check_named_entities()
        self._name_unread()

    def _of_kind(self, *suffixes: str) -> list[RecordFile]:
        return [file for file in self.files if file.path.suffix.lower() in suffixes]

    def _listing(self) -> list[Path]:
        """Without hidden files (macOS leaves a '._' twin of each) and those that the session file excludes."""
        paths = sorted((p for p in self.path.iterdir() if p.name[0] != "."), key=lambda path: natural_key(path.name))
        unused = set(self.options.exclude)
        kept = []
        for path in paths:
            names = [path.name, path.stem]
            if self.options.exclude and path.suffix.lower() in LAYOUTS and path.is_file():
                with path.open("rb") as file:
                    names.append(RecordFile(path, parse_header(file.read(HEADER_BYTES)), 0).entity)
            hits = {
                pattern
                for pattern in self.options.exclude
                for name in names
                if name.casefold() == pattern.casefold() or fnmatchcase(name.casefold(), pattern.casefold())
            }
            unused -= hits
            if hits:
                self.account.left_out(path.name, "excluded by the session file")
            else:
                kept.append(path)
        self.account.warn(sorted(unused), "listed under `neuralynx.exclude`, but nothing in the folder has this name.")
        return kept

    def _name_unread(self) -> None:
        """Recordings that a user may expect to be converted, and that are not."""
        for path in self.paths:
            if path.is_dir():
                if any(child.suffix.lower() in (*LAYOUTS, ".t") for child in _children(path)):
                    self.account.left_out(
                        path.name, "recordings in a subfolder are not read; move them up if they belong"
                    )
            elif path.suffix.lower() in _ARCHIVES:
                self.account.left_out(path.name, "an archive is not read; unpack it into the folder")
            elif path.suffix.lower() == ".nrd":
                self.account.left_out(path.name, "raw data files are not read; replay it into .ncs files")

    def _check_named_entities(self) -> None:
        known = [file.entity for file in self.files]
        for key in ("volts_per_count", "input_inverted"):
            setting = getattr(self.options, key)
            raise_all(
                [
                    InputError(f"no file holds '{name}'", place=f"neuralynx.{key}", remedy=did_you_mean(name, known))
                    for name in (setting if isinstance(setting, dict) else ())
                    if name.casefold() not in map(str.casefold, known)
                ]
            )

    @property
    def channel_names(self) -> list[str]:
        return sorted({name for signal in self.signals for name in signal.names}, key=natural_key)

    def spike_source_for(self, tetrode: str, stem: str = "") -> SpikeSource | None:
        """By the name of one of its files, or else by its name in Cheetah."""
        by_file = (s for s in self.spike_sources if any(f.path.stem.casefold() == stem.casefold() for f in s.files))
        by_name = (source for source in self.spike_sources if name_key(source.name) == name_key(tetrode))
        return next(by_file, None) or next(by_name, None)

    @property
    def extent(self) -> tuple[int, int] | None:
        """The first and last corrected clock readings of the Neuralynx files."""
        clocks = [self.events.clock, *(s.clock for s in self.spike_sources), *(t.clock for t in self.trackers)]
        ends = [int(clock[at]) for clock in clocks if len(clock) for at in (0, -1)]
        for times in (signal.times for signal in self.signals):
            last = times.starts[-1] + times.counts[-1] * times.period
            ends += [times.base + int(np.floor(times.starts[0] + 1e-6)), times.base + int(np.ceil(last))]
        return (min(ends), max(ends)) if ends else None

    @property
    def opened(self) -> datetime | None:
        return min((file.header.opened for file in self.files if file.header.opened), default=None)

    def recorded(self, origin: int) -> Floats:
        """When the system was recording, in seconds; lost packets are not pauses. Empty if nothing tells."""
        extent = self.extent
        if extent is None:
            return spans.as_spans([])
        if self.signals:
            margin = np.array([-1, 1]) * _PAUSE_SECONDS / 2
            widened = spans.union(*(signal.times.spans(origin) + margin for signal in self.signals))
            return spans.as_spans(widened - margin)
        first, last = ((reading - origin) / 1e6 for reading in extent)
        blocks = spans.union(self.events.recording_blocks(origin, last))
        return blocks if len(blocks) else spans.union([first, last])

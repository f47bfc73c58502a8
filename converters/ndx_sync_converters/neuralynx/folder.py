"""Everything that a recording folder holds, read as far as its times."""

from dataclasses import replace
from datetime import datetime
from fnmatch import fnmatchcase
from functools import cached_property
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
from ndx_sync_converters.neuralynx.places import Places
from ndx_sync_converters.neuralynx.records import LAYOUTS, SAMPLES_PER_RECORD, RecordFile
from ndx_sync_converters.neuralynx.runs import Runs
from ndx_sync_converters.neuralynx.spike_files import SpikeSource, read_spike_sources
from ndx_sync_converters.neuralynx.video import read_tracking

_PAUSE_SECONDS = 1.0
_DELAYS = 10_000  # microseconds, more than any filter's


class Folder:
    """One or several, which are its ``roots``. ``path`` is the one, or the folder that holds them all."""

    def __init__(self, options: NeuralynxOptions, context: Context) -> None:
        self._places = places = Places.of(options, context)
        self.roots, self.path, self.index_of, self.label = places.roots, places.path, places.index_of, places.label
        self.options, self.account = options, context.account
        self.paths = self._listing()
        opened = (RecordFile.open(path, self.account) for path in self.paths if path.suffix.lower() in LAYOUTS)
        files = [file for file in opened if file]
        self.runs = Runs(files, self.index_of, self.account)
        self.files = [replace(file, shift=self.runs.shift_of(file)) for file in files]
        for file in self.files:
            self.account.source(file.path, self.label(file.path))
        others, continuous = {name_key(name) for name in options.auxiliary}, self._of_kind(".ncs")
        self.signals = read_signals([f for f in continuous if name_key(f.entity) not in others], options, self.account)
        self.auxiliary = read_signals([f for f in continuous if name_key(f.entity) in others], options, self.account)
        self.spike_sources = read_spike_sources(self._of_kind(".ntt", ".nst", ".nse"), options, self.account)
        self.events = read_events(self._of_kind(".nev"), self.account)
        self.trackers = read_tracking(self._of_kind(".nvt"), self.account)
        warn_of_unknowns(self._of_kind(".ncs", ".ntt", ".nst", ".nse"), options, self.account)
        self._check_named_entities()

    def _of_kind(self, *suffixes: str) -> list[RecordFile]:
        return [file for file in self.files if file.path.suffix.lower() in suffixes]

    def _listing(self) -> list[Path]:
        """Without hidden files (macOS leaves a '._' twin of each) and those that the session file excludes."""
        paths = [
            path
            for root in self.roots
            for path in sorted(root.iterdir(), key=lambda path: natural_key(path.name))
            if path.name[0] != "." and not self._places.is_root(path)
        ]
        unused = set(self.options.exclude)
        kept = []
        for path in paths:
            names = [path.name, path.stem, self.label(path)]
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
                self.account.left_out(self.label(path), "excluded by the session file")
            else:
                kept.append(path)
        self.account.warn(sorted(unused), "listed under `neuralynx.exclude`, but nothing in the folder has this name.")
        return kept

    def _check_named_entities(self) -> None:
        known = [file.entity for file in self.files]
        for key in ("volts_per_count", "input_inverted", "auxiliary"):
            setting = getattr(self.options, key)
            raise_all(
                [
                    InputError(f"no file holds '{name}'", place=f"neuralynx.{key}", remedy=did_you_mean(name, known))
                    for name in (setting if isinstance(setting, dict | list) else ())
                    if name_key(name) not in map(name_key, known)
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
        for times in (signal.times for signal in (*self.signals, *self.auxiliary)):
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

    @cached_property
    def extents(self) -> Floats:
        """Of each folder, on the corrected clock."""
        found = np.tile([np.inf, -np.inf], (len(self.roots), 1))
        for file in self.files:
            ends = [int(file.read(row, row + 1)["time"][0]) + file.shift for row in (0, file.count - 1)]
            rate = file.header.positive("SamplingFrequency") if file.path.suffix.lower() == ".ncs" else None
            own = found[self.index_of(file.path)]
            own[:] = (
                min(own[0], ends[0] - _DELAYS),
                max(own[1], ends[1] + (SAMPLES_PER_RECORD * 1e6 / rate if rate else 0)),
            )
        return found

    @property
    def has_uncompensated_delay(self) -> bool:
        return any(file.header.flag("DspDelayCompensation") is False for file in self.files)

    @property
    def references(self) -> dict[str, str]:
        """What each channel and wire was recorded against, where its header says so."""
        files = {channel.name: channel.files[0] for signal in self.signals for channel in signal.channels}
        files |= {wire: source.files[0] for source in self.spike_sources for wire in source.wire_names}
        return {name: text for name, file in files.items() if (text := file.header.text("ReferenceChannel"))}

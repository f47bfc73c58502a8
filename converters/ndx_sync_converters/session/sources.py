"""The sources of one session, and adding them to an NWB file."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from ndx_sync.errors import AbsentError
from ndx_sync.store.task.rules import describe_rule
from ndx_sync.store.task.trials import Event
from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.events import EventFinder, event_table
from ndx_sync_converters.maze.rules import EpochRule
from ndx_sync_converters.maze.table_intervals import check_of
from ndx_sync_converters.maze.task import add_task, no_channels
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.events import raw_table, read_events
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.signal_series import add_auxiliary, add_lfp, add_wideband, require_scales
from ndx_sync_converters.neuralynx.states import auxiliary_states
from ndx_sync_converters.neuralynx.video import add_tracking
from ndx_sync_converters.session.session_file import Session
from ndx_sync_converters.sorters.collect import collect_units
from ndx_sync_converters.sorters.units_table import add_snippets, add_units
from ndx_sync_converters.whole_cell.cells import place_on_one_clock, read_cell
from ndx_sync_converters.whole_cell.icephys import add_cells
from ndx_sync_converters.whole_cell.states import channel_states


class Sources:
    """The files of a session, read as far as their times and put on one clock."""

    def __init__(self, session: Session, context: Context, sorting: Any = None) -> None:
        self.session, self.context = session, context
        self.folder = Folder(session.neuralynx, context) if session.neuralynx else None
        self.began: datetime | None = None
        if self.folder:
            self.layout = Layout(self.folder.options, self.folder.channel_names, self.folder.references, context)
            self.units = collect_units(self.folder, self.layout, context, sorting)
            firsts = [*(self.folder.extent or ())[:1], *(int(unit.clock[0]) for unit in self.units)]
            if not firsts:
                raise AbsentError(
                    "it holds no Neuralynx records and no sorted spikes",
                    file=self.folder.path,
                    remedy="Give the folder that has the .ncs, .ntt, .nev or .t files themselves.",
                )
            context.origin, self.began = min(firsts), self.folder.opened
            context.has_restarted = self.folder.runs.has_restarted
        self.cells = [read_cell(entry, context) for entry in session.whole_cell]
        if self.cells:
            began = place_on_one_clock(self.cells, context.account, own_clock=self.folder is None)
            self.began = self.began or began
        context.recorded = self._recorded()

    def _recorded(self) -> tuple[float, float]:
        """The extent of the signals; where there are none, that of everything else."""
        origin, parts = self.context.origin or 0, [cell.spans for cell in self.cells]
        if self.folder and self.folder.signals:
            parts += [signal.times.spans(origin) for signal in self.folder.signals]
        elif self.folder:
            lasts = [*(self.folder.extent or ())[1:], *(unit.clock[-1] for unit in self.units)]
            parts.append(np.array([0, (max(lasts) - origin) / 1e6]))
        return min(float(part.min()) for part in parts), max(float(part.max()) for part in parts)

    def event_finder(self) -> EventFinder:
        records = self.folder.events if self.folder else read_events([], self.context.account)
        return EventFinder(records, self.folder.options.idle if self.folder else None, self.context)

    def add_to(self, nwbfile: Any) -> None:
        if self.folder:
            require_scales([*self.folder.signals, *self.folder.auxiliary])
        add_task(
            nwbfile, self._add_events(nwbfile), self.session.trials, self.session.epochs, self.context, self._states
        )
        if self.folder:
            self._add_recording(nwbfile, self.folder)
        if self.cells:
            add_cells(nwbfile, self.cells, self.context)

    def _add_events(self, nwbfile: Any) -> dict[str, Event]:
        finder, context = self.event_finder(), self.context
        context.event_times = partial(finder.times_of, rules=self.session.events)
        events = finder.find_all(self.session.events)
        if self.folder and len(self.folder.events.clock):
            records = self.folder.events
            nwbfile.add_events_table(raw_table(records, context.aligned(records.seconds(context.origin or 0))))
            context.account.included("raw_events", f"{len(records.clock):,} records")
        for name, event in events.items():
            if len(event.times):
                rule = self.session.events[name]
                origin = [f"from the table {PureWindowsPath(rule.file).name}"] if rule.file else []
                text = ", ".join(filter(None, [*origin, describe_rule(rule)]))
                nwbfile.add_events_table(
                    event_table(
                        name, replace(event, times=context.aligned(event.times)), f"The event '{name}': {text}."
                    )
                )
                context.account.included(f"event {name}", counted(len(event.times), "time"))
                context.warn_if_beyond(
                    f"event {name}", "time", event.times, event.times, check_of(rule) if rule.file else ""
                )
        return events

    def _add_recording(self, nwbfile: Any, folder: Folder) -> None:
        options, context = folder.options, self.context
        add_lfp(nwbfile, folder.signals, options.wideband.lfp_rate, self.layout, context)
        if not options.wideband.second_file:
            add_wideband(nwbfile, folder.signals, self.layout, context)
        add_auxiliary(nwbfile, folder.auxiliary, context)
        add_snippets(nwbfile, self.units, folder, self.layout, context)
        add_units(nwbfile, self.units, folder, self.layout, context)
        add_tracking(nwbfile, folder.trackers, options.meters_per_pixel, context)
        self.layout.warn_of_unlisted()

    def _states(self, rule: EpochRule) -> Floats:
        auxiliary = self.folder.auxiliary if self.folder else []
        found = auxiliary_states(auxiliary, self.context.origin or 0, rule, rule.channel or "", rule.smoothing)
        return found if found is not None else channel_states(self.cells, rule) if self.cells else no_channels(rule)

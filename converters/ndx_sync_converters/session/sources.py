"""The sources of one session, and adding them to an NWB file."""

from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from ndx_sync.errors import AbsentError
from ndx_sync.store.task.rules import describe_rule
from ndx_sync.store.task.trials import Event
from ndx_sync.support.names import counted
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.events import EventFinder, event_table
from ndx_sync_converters.maze.task import add_task, no_channels
from ndx_sync_converters.neuralynx.electrodes import Layout
from ndx_sync_converters.neuralynx.events import raw_table
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.signal_series import add_lfp, add_wideband, require_scales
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
            self.layout = Layout(self.folder.options, self.folder.channel_names, context)
            self.units = collect_units(self.folder, self.layout, context, sorting)
            firsts = [*(self.folder.extent or ())[:1], *(int(unit.clock[0]) for unit in self.units)]
            if not firsts:
                raise AbsentError(
                    "it holds no Neuralynx records and no sorted spikes",
                    file=self.folder.path,
                    remedy="Give the folder that has the .ncs, .ntt, .nev or .t files themselves.",
                )
            context.origin, self.began = min(firsts), self.folder.opened
        self.cells = [read_cell(entry, context) for entry in session.whole_cell]
        if self.cells:
            began = place_on_one_clock(self.cells, own_clock=self.folder is None)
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

    def event_finder(self, folder: Folder) -> EventFinder:
        return EventFinder(folder.events, self.context.origin or 0, folder.options.idle, self.context.account)

    def add_to(self, nwbfile: Any) -> None:
        events: dict[str, Event] = {}
        if self.folder:
            require_scales(self.folder.signals)
            events = self._add_events(nwbfile, self.folder)
        states = partial(channel_states, self.cells) if self.cells else no_channels
        add_task(nwbfile, events, self.session.trials, self.session.epochs, self.context, states)
        if self.folder:
            self._add_recording(nwbfile, self.folder)
        if self.cells:
            add_cells(nwbfile, self.cells, self.context)

    def _add_events(self, nwbfile: Any, folder: Folder) -> dict[str, Event]:
        events = self.event_finder(folder).find_all(self.session.events)
        if len(folder.events.clock):
            nwbfile.add_events_table(raw_table(folder.events, self.context.origin or 0))
            self.context.account.included("raw_events", f"{len(folder.events.clock):,} records")
        for name, event in events.items():
            if len(event.times):
                rule = describe_rule(self.session.events[name])
                nwbfile.add_events_table(event_table(name, event, f"The event '{name}': {rule}."))
                self.context.account.included(f"event {name}", counted(len(event.times), "time"))
                self.context.warn_if_beyond(f"event {name}", "time", event.times, event.times)
        return events

    def _add_recording(self, nwbfile: Any, folder: Folder) -> None:
        options, context = folder.options, self.context
        add_lfp(nwbfile, folder.signals, options.wideband.lfp_rate, self.layout, context)
        if not options.wideband.second_file:
            add_wideband(nwbfile, folder.signals, self.layout, context)
        add_units(nwbfile, self.units, folder, self.layout, context)
        add_snippets(nwbfile, self.units, folder, self.layout, context)
        add_tracking(nwbfile, folder.trackers, options.meters_per_pixel, context)
        self.layout.warn_of_unlisted()

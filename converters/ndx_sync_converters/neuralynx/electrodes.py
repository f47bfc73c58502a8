"""Which channel lies on which tetrode, and in which area."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ndx_sync.errors import InputError, raise_all
from ndx_sync.store.reading.unit_places import UNKNOWN_AREA
from ndx_sync.support.names import check_object_name, did_you_mean, name_key
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.options import NeuralynxOptions, Tetrode
from ndx_sync_converters.tables.table import read_table


class Layout:
    """The groups of the session file, plus one in the unknown area for each channel or tetrode that it omits."""

    def __init__(
        self, options: NeuralynxOptions, channels: Sequence[str], references: Mapping[str, str], context: Context
    ) -> None:
        self._account, self._references = context.account, references
        tetrodes = _gather(options, context)
        self.areas = {name: tetrode.area for name, tetrode in tetrodes.items()}
        self.groups: dict[str, str] = {}
        known = {name_key(channel): channel for channel in channels}
        excluded = {name_key(name) for name in (*options.exclude, *options.auxiliary)}
        errors = []
        for name, tetrode in tetrodes.items():
            place = f"neuralynx.tetrodes.{name}"
            for given in (given for given in tetrode.channels if name_key(given) not in excluded):
                channel = given if given in channels else known.get(name_key(given))
                if channel is None:
                    remedy = did_you_mean(given, channels) + " An empty channel can be listed under `exclude`."
                    errors.append(InputError(f"the folder has no channel '{given}'", place=place, remedy=remedy))
                elif self.groups.setdefault(channel, name) != name:
                    cause = f"{channel} is on {self.groups[channel]} too"
                    errors.append(InputError(cause, place=place, remedy="List each channel once."))
        raise_all(errors)
        unplaced = [channel for channel in channels if channel not in self.groups]
        self.groups |= {channel: channel for channel in unplaced}
        self.areas = dict.fromkeys(unplaced, UNKNOWN_AREA) | self.areas
        self._account.warn(
            unplaced,
            "not listed under `neuralynx.tetrodes`, so each is its own group in the area 'unknown', and no analysis "
            "can tell that it shares a tetrode with a unit.",
        )
        self._unlisted: list[str] = []

    def group_named(self, tetrode: str) -> str:
        """The group for a tetrode as a file name spells it."""
        found = next((name for name in self.areas if name_key(name) == name_key(tetrode)), None)
        if found is None:
            self.areas[tetrode] = UNKNOWN_AREA
            self._unlisted.append(tetrode)
        return found or tetrode

    def warn_of_unlisted(self) -> None:
        self._account.warn(self._unlisted, "not listed under `neuralynx.tetrodes`, so the area is 'unknown'.")

    def group(self, nwbfile: Any, name: str) -> Any:
        if name not in nwbfile.electrode_groups:
            device = nwbfile.devices.get("Neuralynx") or nwbfile.create_device(
                name="Neuralynx", description="Neuralynx acquisition system"
            )
            nwbfile.create_electrode_group(name, f"The wires of {name}.", self.areas[name], device)
        return nwbfile.electrode_groups[name]

    def region(self, nwbfile: Any, channels: Sequence[str], group: str | None = None) -> Any:
        return nwbfile.create_electrode_table_region(
            self.rows(nwbfile, channels, group), "The channels of this series."
        )

    def rows(self, nwbfile: Any, channels: Sequence[str], group: str | None = None) -> list[int]:
        """Of the electrodes table, which gains those that it lacks."""
        if not channels:
            return []
        columns = {"channel_name": "Name of the channel."}
        columns |= {"reference": "What it was recorded against, as Cheetah names that."} if self._references else {}
        for name, description in columns.items():
            if nwbfile.electrodes is None or name not in nwbfile.electrodes.colnames:
                blank = [""] * (0 if nwbfile.electrodes is None else len(nwbfile.electrodes))
                nwbfile.add_electrode_column(name=name, description=description, data=blank)
        table = nwbfile.electrodes
        for channel in channels:
            if channel not in table["channel_name"].data:
                own = self.group(nwbfile, group or self.groups[channel])
                row = {"group": own, "location": own.location, "channel_name": channel}
                row |= {"reference": self._references.get(channel, "unknown")} if self._references else {}
                # Another interface may have been here first, with columns of its own.
                others = {name: _blank(table[name].data) for name in table.colnames if name not in (*row, "group_name")}
                nwbfile.add_electrode(**row, **others)
        return [list(table["channel_name"].data).index(channel) for channel in channels]


def _blank(values: Any) -> Any:
    return "" if len(values) and isinstance(values[0], str) else float("nan")


def _gather(options: NeuralynxOptions, context: Context) -> dict[str, Tetrode]:
    """Each tetrode and area once, under its first spelling: as two, a unit would be related to its own field."""
    tetrodes: dict[str, Tetrode] = {}
    names: dict[str, str] = {}
    areas = {name_key(UNKNOWN_AREA): UNKNOWN_AREA}

    def spelt(given: str, known: dict[str, str]) -> str:
        first = known.setdefault(name_key(given), " ".join(given.split()))
        if first != given:
            context.account.corrected(repr(given), f"taken for '{first}'")
        return first

    for given, tetrode, where in _listed(options, context):
        name, area = spelt(given, names), spelt(tetrode.area, areas)
        before = tetrodes.get(name, Tetrode())
        if UNKNOWN_AREA not in (before.area, area) and before.area != area:
            raise InputError(
                f"{name} is in both {before.area} and {area}", remedy="Give each tetrode one area.", **where
            )
        known = before.area if area == UNKNOWN_AREA else area
        tetrodes[name] = Tetrode(area=known, channels=[*before.channels, *tetrode.channels])
    return tetrodes


def _listed(options: NeuralynxOptions, context: Context) -> Iterator[tuple[str, Tetrode, dict[str, Any]]]:
    """The entries of the session file and the lines of the table, each with its place."""
    for name, tetrode in options.tetrodes.items():
        yield name, tetrode, {"place": f"neuralynx.tetrodes.{name}"}
    if options.channel_table is None:
        return
    table = read_table(options.channel_table, context, ("channel", "tetrode", "area"))
    for row, (channel, name, area) in enumerate(zip(*map(table.texts, ("channel", "tetrode", "area")), strict=True)):
        if not name or not area:
            raise table.error(row, "the tetrode or the area is empty", "Fill both in on every line.")
        channels = [f"CSC{channel}" if channel.isdigit() else channel] if channel else []
        where = {"file": table.path, "place": f"line {table.lines[row]}"}
        yield check_object_name(f"TT{name}" if name.isdigit() else name), Tetrode(area=area, channels=channels), where

"""What the headers and the pulses suggest for the starter session file."""

from dataclasses import dataclass

import numpy as np

from ndx_sync.support.arrays import Floats
from ndx_sync.support.names import safe_file_name
from ndx_sync_converters.maze.events import EventFinder
from ndx_sync_converters.neuralynx.events import Port
from ndx_sync_converters.neuralynx.folder import Folder

# Seconds. A contact bounces for milliseconds, and an animal lingers in a beam for a second or two.
_CONTACT_BOUNCE, _LONGEST_LINGERING = 0.02, 3.0
_CLEAR_STEP = 3


@dataclass(frozen=True, eq=False)
class Line:
    """One bit of a port. ``rule`` is the event that takes it."""

    name: str
    rule: dict[str, object]
    port: Port
    starts: Floats
    lengths: Floats

    @property
    def pauses(self) -> Floats:
        """From each pulse's end to the next one's start."""
        return np.asarray(self.starts[1:] - (self.starts + np.nan_to_num(self.lengths))[:-1])

    @property
    def debounce(self) -> float | None:
        """Where the short pauses are set well apart from the rest."""
        pauses = np.sort(np.maximum(self.pauses, 1e-5))
        steps = pauses[1:] / pauses[:-1]
        steps[(pauses[:-1] > _LONGEST_LINGERING) | (np.arange(1, len(pauses)) < max(2, len(pauses) / 20))] = 0
        steps[np.arange(len(pauses) - 1, 0, -1) < max(3, len(pauses) / 20)] = 0  # those few are pauses of the recording
        if len(steps) and steps.max() >= _CLEAR_STEP:
            at = int(steps.argmax())
            return float(f"{min(np.sqrt(pauses[at] * pauses[at + 1]), 3 * pauses[at]):.2g}")
        return (
            _CONTACT_BOUNCE if 0.05 <= np.count_nonzero(pauses < _CONTACT_BOUNCE) / max(len(pauses), 1) < 0.9 else None
        )

    @property
    def firsts(self) -> Floats:
        """The starts that are left with that debounce."""
        return np.asarray(self.starts[np.r_[True, self.pauses >= (self.debounce or 0)]])


def lines_of(finder: EventFinder) -> list[Line]:
    lines = []
    for (port, bit), (starts, lengths) in finder.lines().items():
        twins = [other for other in finder.ports if other.number == port.number]
        keys = {
            key: getattr(port, key)
            for key in ("board", "direction", "device")
            if len({getattr(t, key) for t in twins}) > 1
        }
        name = safe_file_name("_".join([f"port{port.number}", *map(str, keys.values()), f"bit{bit}"]))
        lines.append(Line(name, {"port": port.number, **keys, "bit": bit}, port, starts, lengths))
    return lines


def _inputs(folder: Folder) -> dict[str, int]:
    """Each channel's hardware input; none, unless every header has its own."""
    found = {c.name: c.files[0].header.numbers("ADChannel") for signal in folder.signals for c in signal.channels}
    inputs = {name: int(own[0]) for name, own in found.items() if own}
    return inputs if len(set(inputs.values())) == len(found) else {}


def channels_by_input(folder: Folder) -> dict[str, list[str]]:
    """For each spike file, the continuous channels that record one of its wires."""
    wires = {source.name: set(source.files[0].header.numbers("ADChannel") or ()) for source in folder.spike_sources}
    found: dict[str, list[str]] = {}
    for channel, number in _inputs(folder).items():
        if len(owners := [name for name, own in wires.items() if number in own]) == 1:
            found.setdefault(owners[0], []).append(channel)
    return found


def channels_in_fours(folder: Folder) -> dict[str, list[str]]:
    """As tetrodes are usually wired, for a folder without spike files."""
    found: dict[str, list[str]] = {}
    for channel, number in sorted(_inputs(folder).items(), key=lambda item: item[1]):
        found.setdefault(f"TT{number // 4 + 1}", []).append(channel)
    return found if any(len(own) > 1 for own in found.values()) else {}

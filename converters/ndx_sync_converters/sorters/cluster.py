"""A sorted unit, whichever sorter made it."""

import re
from dataclasses import dataclass

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_converters.base.spilling import spilling
from ndx_sync_converters.neuralynx.spike_files import SpikeSource


@spilling("clock", "rows")
@dataclass(frozen=True, eq=False)
class Cluster:
    """``clock`` is the corrected acquisition clock in microseconds, sorted; ``resolution`` is in seconds.

    Its waveforms are either the ``rows`` of a spike source, or are cut from a wideband signal. ``origin`` names the
    file or sorting that it is from. Unless it ``is_placed``, its tetrode is only that name. ``observed`` are the spans
    of the clock in which it was sought, where that is not the whole recording.
    """

    tetrode: str
    number: str
    clock: Floats
    sorter: str
    resolution: float
    label: str = "unlabelled"
    source: SpikeSource | None = None
    rows: Ints | None = None
    origin: str = ""
    is_binary: bool = False
    is_placed: bool = True
    observed: Floats | None = None
    folder: int | None = None

    @property
    def name(self) -> str:
        return f"{self.tetrode}_{self.number}"


def tetrode_names(stems: list[str]) -> dict[str, str]:
    """'R050-2014-04-02-TT01' and SpikeSort3D's 'TT01_SS' are the tetrode TT01, unless that would make two stems one."""
    matches = {stem: re.search(r"(?<![a-z])((?:TT|ST|SE|Sc)\d+)(?:_SS)?$", stem, re.IGNORECASE) for stem in stems}
    short = {stem: match[1] if match else stem for stem, match in matches.items()}
    plain = {re.sub("_SS$", "", stem, flags=re.IGNORECASE) for stem in stems}
    return short if len(set(short.values())) == len(plain) else {stem: stem for stem in stems}

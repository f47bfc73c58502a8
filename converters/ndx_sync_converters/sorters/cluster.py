"""A sorted unit, whichever sorter made it."""

import re
from dataclasses import dataclass

from ndx_sync.support.arrays import Floats, Ints
from ndx_sync_converters.neuralynx.spike_files import SpikeSource


@dataclass(frozen=True, eq=False)
class Cluster:
    """``clock`` is the corrected acquisition clock in microseconds, sorted; ``resolution`` is in seconds.

    Its waveforms are either the ``rows`` of a spike source, or are cut from a wideband signal.
    """

    tetrode: str
    number: str
    clock: Floats
    sorter: str
    resolution: float
    label: str = "unlabelled"
    source: SpikeSource | None = None
    rows: Ints | None = None

    @property
    def name(self) -> str:
        return f"{self.tetrode}_{self.number}"


def tetrode_names(stems: list[str]) -> dict[str, str]:
    """'R050-2014-04-02-TT01' is the tetrode TT01, unless that would make two stems one."""
    matches = {stem: re.search(r"(?<![a-z])(TT|ST|SE|Sc)\d+$", stem, re.IGNORECASE) for stem in stems}
    short = {stem: match[0] if match else stem for stem, match in matches.items()}
    return short if len(set(short.values())) == len(short) else {stem: stem for stem in stems}

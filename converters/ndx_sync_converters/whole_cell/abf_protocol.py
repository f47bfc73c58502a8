"""An ABF file's protocol and tags, through pyABF: neo draws ramps as steps, and misreads the tags of version 1."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ndx_sync.support.arrays import Array, Ints
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.whole_cell.recording import Trace

_FROM_EPOCHS = 1
_ABF1_HOLDING_LEVELS = 1394


def read_protocol(
    path: Path, lengths: Ints, tick: float, is_episodic: bool, account: Account
) -> tuple[list[tuple[float, str]], list[Trace], list[str]]:
    """The tags; the waveforms that the table of epochs gives; and the units of the outputs that are on."""
    import pyabf
    from pyabf.waveform import EpochTable

    try:
        abf = pyabf.ABF(str(path), loadData=False)
        is_first_version = abf.abfVersion["major"] == 1
        dacs = abf._headerV1 if is_first_version else abf._dacSection
        names = (dacs.sDACChannelName, dacs.sDACChannelUnit) if is_first_version else _output_names(abf)
        if is_first_version:  # where pyABF takes the first epoch's level for the holding level
            abf.holdingCommand = np.fromfile(path, "<f4", 4, offset=_ABF1_HOLDING_LEVELS).tolist()
        times = [count * tick for count in abf._headerV1.lTagTime] if is_first_version else abf.tagTimesSec
        tags = [(time, text.strip("\0 ") or "tag") for time, text in zip(times, abf.tagComments, strict=True)]
        enabled = [at for at, is_on in enumerate(dacs.nWaveformEnable) if is_on == 1]
        tables = {at: EpochTable(abf, at) for at in enabled if is_episodic and dacs.nWaveformSource[at] == _FROM_EPOCHS}
        is_varied = any(abf.userListEnable or ()) or (
            not is_first_version and abf._protocolSection.nAlternateDACOutputState
        )
    except Exception:  # pyABF refuses some files that neo reads
        account.left_out(path.name, "its protocol's waveform and its tags, if it has any, which cannot be read")
        return [], [], []
    traces = []
    for at in enabled if is_episodic else ():
        name, unit = (str(own[at]).strip("\0 ") for own in names)
        if at in tables and not tables[at].epochs:
            continue
        if at not in tables or is_varied or len(lengths) > abf.sweepCount or np.any(lengths != abf.sweepPointCount):
            account.left_out(
                path.name, f"the waveform of '{name}', which its table of epochs does not give; see `stimulus_file`"
            )
        else:
            traces.append(Trace(name, unit, np.dtype("<f4"), _waveform_reader(tables[at])))
    return tags, traces, [str(names[1][at]).strip("\0 ") for at in enabled]


def _output_names(abf: Any) -> tuple[list[str], list[str]]:
    texts, dacs = abf._stringsSection._indexedStrings, abf._dacSection
    return [texts[at] for at in dacs.lDACChannelNameIndex], [texts[at] for at in dacs.lDACChannelUnitsIndex]


def _waveform_reader(table: Any) -> Callable[[int, int, int], Array]:
    @lru_cache(maxsize=2)
    def whole(sweep: int) -> Array:
        return np.asarray(table.epochWaveformsBySweep[sweep].getWaveform(), dtype="<f4")

    return lambda sweep, first, stop: whole(sweep)[first:stop]

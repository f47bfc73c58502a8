"""Public recordings from ../shared/data, as plain arrays or NWB files."""

import numpy as np

from tests.nwb_files import write_plain_nwb

_SESSION = "DVH_2013103103"
_TETRODES = (1, 2, 3, 4, 8)


def _after_header(path, dtype):
    raw = path.read_bytes()
    body = raw[raw.index(b"data_start") + 10 : raw.rindex(b"\r\ndata_end")]
    return np.frombuffer(body, dtype)


def write_axona_session(folder, path):
    """The sorted units, with the LFP of tetrode 2 at 4,800 Hz and that of tetrode 8 at 250 Hz."""
    record = np.dtype([("wires", [("time", ">u4"), ("samples", "i1", 50)], 4)])
    units, groups, waveforms = [], [], []
    for tetrode in _TETRODES:
        spikes = _after_header(folder / f"{_SESSION}.{tetrode}", record)["wires"]
        cut = (folder / f"{_SESSION}_{tetrode}.cut").read_text().partition("Exact_cut_for")[2].partition("\n")[2]
        clusters = np.array(cut.split(), int)
        for cluster in np.unique(clusters[clusters > 0]):
            units.append(spikes["time"][clusters == cluster, 0] / 96_000)
            waveforms.append(spikes["samples"][clusters == cluster].mean(axis=0).T * 1.5 / 10_000 / 128)
            groups.append(f"TT{tetrode}")
    slow = _after_header(folder / f"{_SESSION}.eeg2", "i1")[:, None]
    return write_plain_nwb(
        path,
        lfp=_after_header(folder / f"{_SESSION}.egf", "<i2")[:, None],
        rate=4800,
        conversion=1.5 / 10_000 / 32_768,
        more_series=[{"lfp": slow, "rate": 250, "columns": [1], "conversion": 1.5 / 8000 / 128}],
        groups=["TT2", "TT8"],
        units=units,
        unit_groups=groups,
        waveforms=waveforms,
        waveform_rate=48_000,
    )


def tmaze_trains(folder, starts, seconds):
    """The sorted CA1 units in stretches of so many seconds, each timed from its start, that have 50 spikes or more."""
    trains = []
    for path in sorted(folder.glob("*.t")):
        times = np.frombuffer(path.read_bytes().partition(b"%%ENDHEADER\n")[2], ">u4") / 1e4
        trains += [times[(times > start) & (times < start + seconds)] - start for start in starts]
    return [times for times in trains if len(times) >= 50]

import numpy as np

from ndx_sync_converters.base import spilling
from ndx_sync_converters.sorters import trains
from tests.cheetah_folders import T0


def test_spikes_that_wait_on_disk_and_are_streamed_keep_their_times(lab, monkeypatch):
    monkeypatch.setattr(spilling, "_MOST_HELD_BYTES", 0)
    monkeypatch.setattr(trains, "_STREAMED_FROM", 0)
    rng = np.random.default_rng(0)
    microseconds, cells = np.r_[0, np.cumsum(rng.integers(1, 900, 199_999))], rng.integers(0, 4, 200_000)
    lab.spikes("SE1.nse", T0 + microseconds, cells)
    saved, save = [], np.save
    monkeypatch.setattr(np, "save", lambda path, array: saved.append(path) or save(path, array))
    with lab.convert() as source:
        assert [unit.times.tolist() for unit in source.units] == [
            (microseconds[cells == cell] / 1e6).tolist() for cell in (1, 2, 3)
        ]
    assert saved

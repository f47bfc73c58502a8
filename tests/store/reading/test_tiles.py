from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from ndx_sync.store.reading.series import Series
from ndx_sync.store.reading.tiles import TileCache, Tiles


def test_threads_may_read_chunks_at_once(tmp_path):
    values = np.arange(64 * 16384, dtype="<i4").reshape(64, -1).T // 16384
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.create_dataset("data", data=values, chunks=(16384, 1), compression="gzip")
    with h5py.File(tmp_path / "s.h5") as file, ThreadPoolExecutor(8) as pool:
        tiles = Tiles(file["data"], TileCache(0))
        wanted = list(range(64)) * 150
        assert list(pool.map(lambda column: tiles.get(0, column)[0, -1], wanted)) == wanted


@pytest.mark.parametrize(("kind", "width"), [("<i2", 4), ("<i2", 3), (">i2", 4), ("<u2", 4), ("<f2", 4), ("<i4", 4)])
def test_reads_across_chunks_are_the_stored_values_in_volts(tmp_path, kind, width):
    counts = np.random.default_rng(0).integers(-32768, 32768, (20_001, 10)).astype(kind)
    with h5py.File(tmp_path / "s.h5", "w") as file:
        data = file.create_dataset("data", data=counts, chunks=(8192, width), compression="gzip", shuffle=True)
        gains = np.arange(1.0, 11)
        stored = SimpleNamespace(name="s", data=data, unit="V", conversion=0.25, channel_conversion=gains, offset=0)
        series = Series(stored, TileCache(), 1, TileCache())
        for first, stop, columns in [(0, 20_001, range(10)), (8191, 16_385, [9, 0, 5, 5]), (8192, 8192, [1])]:
            expected = counts[first:stop].T[list(columns)] * (0.25 * gains[list(columns), None])
            np.testing.assert_array_equal(series.read(first, stop, columns), expected.astype(np.float32))
        with pytest.raises(IndexError):
            series.read(0, 1, [10])

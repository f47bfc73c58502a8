from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np

from ndx_sync.store.reading.tiles import TileCache, Tiles


def test_threads_may_read_chunks_at_once(tmp_path):
    values = np.arange(64 * 16384, dtype="<i4").reshape(64, -1).T // 16384
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.create_dataset("data", data=values, chunks=(16384, 1), compression="gzip")
    with h5py.File(tmp_path / "s.h5") as file, ThreadPoolExecutor(8) as pool:
        tiles = Tiles(file["data"], TileCache(0))
        wanted = list(range(64)) * 150
        assert list(pool.map(lambda column: tiles.get(0, column)[0, -1], wanted)) == wanted

import numpy as np

from ndx_sync.measures.spare_memory import SpareMemory


def test_memory_is_used_again_only_when_no_view_is_left():
    memory = SpareMemory()
    first = memory.empty((40, 6), np.float32)
    address, view = first.ctypes.data, first.T[2:].view(np.float32)[:, 3]
    view[:] = 7
    del first
    second = memory.empty((40, 6), np.float32)
    second[:] = 0
    assert list(view) == [7] * 4
    del view
    assert memory.empty((30, 3), np.complex64).ctypes.data == address


def test_arrays_of_any_size_lie_on_a_cache_line():
    memory = SpareMemory()
    for length in (3, 1000, 0, 5000, 17):
        array = memory.empty((length, 3), np.float64)
        array[:] = length
        assert array.shape == (length, 3)
        assert array.sum() == 3 * length**2
        assert not length or array.ctypes.data % 64 == 0

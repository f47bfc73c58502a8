"""Arrays laid out for the compiled loops."""

import math

import numpy as np

from ndx_sync.support.arrays import Array

ROW = 16  # float32 values in a cache line


def padded(count: int) -> int:
    return -(-count // ROW) * ROW


def aligned_zeros(*shape: int) -> Array:
    """Float32 zeros on a cache line: vector loads that straddle two lines cost double."""
    size = math.prod(shape)
    buffer = np.zeros(size + ROW, np.float32)
    offset = -buffer.ctypes.data % 64 // 4
    return buffer[offset : offset + size].reshape(shape)

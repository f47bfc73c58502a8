"""Settings of the whole process, for the command alone: a program that imports the package keeps its own."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

from ndx_sync.support.interrupts import is_the_command

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8
_USUAL_MMAP_MAX = 1 << 16
_KEPT_BYTES = 256 << 20
_SMALL_PEAK_BYTES = 1280 << 20

if is_the_command():
    # The libraries make a million lasting objects as they load, which Python would search for cycles again and again.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # A thread that returns from a compiled loop would wait up to 5 ms for the interpreter, with its core idle.
    sys.setswitchinterval(0.0003)
    if sys.platform == "linux":
        # Or glibc hands each block's arrays back to the system, which must then clear new pages for the next block.
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # or each thread leaves holes that no other can fill


def finish_loading() -> None:
    """From here on cycles may hold arrays, and are searched for more often."""
    if is_the_command():
        gc.freeze()
        gc.set_threshold(50_000)


def keep_or_release_memory() -> None:
    """Between analyses. Fresh pages cost time, so a small process keeps what was freed, for arrays of any size.

    A large one gives it back, as the holes among the cached samples do not always fit the next arrays.
    """
    if is_the_command() and sys.platform == "linux":
        import resource

        is_small = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 < _SMALL_PEAK_BYTES
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_MAX, 0 if is_small else _USUAL_MMAP_MAX)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, _SMALL_PEAK_BYTES if is_small else _KEPT_BYTES)
            if not is_small:
                ctypes.CDLL(None).malloc_trim(0)

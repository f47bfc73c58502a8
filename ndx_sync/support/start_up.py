"""Settings of the whole process, for the command alone: a program that imports the package keeps its own."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

from ndx_sync.support.interrupts import is_the_command

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8

if is_the_command():
    # The libraries make a million lasting objects as they load, which Python would search for cycles again and again.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # A thread that returns from a compiled loop would wait up to 5 ms for the interpreter, with its core idle.
    sys.setswitchinterval(0.0003)
    if sys.platform == "linux":
        # Or glibc puts large, brief arrays among the cached ones, and the holes add up over a long run.
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 4 << 20)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 32 << 20)
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # or each thread leaves holes that no other can fill


def finish_loading() -> None:
    """From here on cycles may hold arrays, and are searched for more often."""
    if is_the_command():
        gc.freeze()
        gc.set_threshold(50_000)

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
        # Or glibc hands each block's arrays back to the system, which must then clear new pages for the next block.
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 256 << 20)
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # or each thread leaves holes that no other can fill


def finish_loading() -> None:
    """From here on cycles may hold arrays, and are searched for more often."""
    if is_the_command():
        gc.freeze()
        gc.set_threshold(50_000)


def release_free_memory() -> None:
    """The holes that one analysis leaves among the cached samples seldom fit the arrays of the next."""
    if is_the_command() and sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)

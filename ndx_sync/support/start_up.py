"""What makes the command start and end sooner. Loaded before pynwb; a program that imports the package is left
alone."""

import atexit
import gc

from ndx_sync.support.interrupts import is_the_command

if is_the_command():
    # The libraries make a million lasting objects as they load, which Python would search for cycles again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

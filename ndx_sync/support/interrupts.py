"""Ctrl-C at any moment of a command. This module is loaded before pynwb, and so imports next to nothing."""

import _thread
import atexit
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

INTERRUPTED = 130


class _Pressed(KeyboardInterrupt):
    """A plain one that passes through `exec`, as in making a dataclass, has Python kill itself at its end."""


def _leave(*_: Any) -> None:
    os._exit(INTERRUPTED)


def is_the_command() -> bool:
    """Also in the workers of `batch`, which are given its arguments."""
    program = Path(sys.argv[0] if sys.argv else "")
    if program.name == "-m":
        return sys.orig_argv[-len(sys.argv)] in ("ndx_sync", "-mndx_sync")
    return program.stem == "ndx-sync" or program.parts[-2:] == ("ndx_sync", "__main__.py")


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C end the block with KeyboardInterrupt, whatever a library makes of that on its way out."""
    before, hook, pressed = signal.getsignal(signal.SIGINT), sys.unraisablehook, []
    if before is not _leave:
        yield
        return

    def interrupt(*_: Any) -> None:
        pressed.append(True)
        raise _Pressed

    def interrupt_again(swallowed: Any) -> None:
        if pressed:
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            hook(swallowed)

    sys.unraisablehook = interrupt_again
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, before)
        sys.unraisablehook = hook


# Outside such a block the command is only loading or unloading, and has nothing to tidy up.
if is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)
    # Python drops its handlers as it ends, and a finished command would then die as an interrupted one.
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)

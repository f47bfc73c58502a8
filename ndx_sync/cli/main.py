"""Parses and runs a command, and turns what goes wrong into a message and an exit status."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ndx_sync.cli import commands
from ndx_sync.cli.grammar import build_parser
from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.support.interrupts import INTERRUPTED, interruptible
from ndx_sync.support.start_up import finish_loading
from ndx_sync.support.versions import VERSION

_BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.update(NO_ET="1", DANDI_NO_ET="1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page cannot hold every user's text
    try:
        try:
            with interruptible():
                return _run(argv)
        finally:
            sys.stdout.flush()
    except InputError as error:
        return _refuse(error)
    except MemoryError:
        return _refuse(InputError("the memory ran out", remedy="Close other programs, or give fewer --jobs."))
    except OSError as error:
        if isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and error.filename is None):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would fail too
            return 1  # a closed pipe, which is EINVAL on Windows
        remedy = "Check the path, its permissions and the disk, and close the file in other programs."
        return _refuse(
            InputError(str(error.strerror or error), file=error.filename and str(error.filename), remedy=remedy)
        )
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        return INTERRUPTED


def _print_warnings_plainly() -> None:
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", NdxSyncWarning)
    warnings.showwarning = show


def _run(argv: Sequence[str] | None) -> int:
    finish_loading()
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        print(f"ndx-sync {VERSION}")
        return 0
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    with warnings.catch_warnings():
        _print_warnings_plainly()
        return int(getattr(commands, arguments.command)(arguments))


def _refuse(error: InputError) -> int:
    print(f"error: {error}", file=sys.stderr)
    return _BAD_INPUT

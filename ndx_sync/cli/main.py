"""Parses and runs a command, and turns what goes wrong into a message and an exit status."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ndx_sync.cli import commands
from ndx_sync.cli.grammar import build_parser
from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.support.versions import VERSION

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        print(f"ndx-sync {VERSION}")
        return 0
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    return _run(arguments)


def _run(arguments: Namespace) -> int:
    os.environ.update(NO_ET="1", DANDI_NO_ET="1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page cannot hold every user's text
    try:
        with warnings.catch_warnings():
            _print_warnings_plainly()
            return int(getattr(commands, arguments.command)(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would fail too
        return 1
    except OSError as error:
        if error.filename is None:
            raise
        remedy = "Check the path and its permissions, and close the file in other programs."
        print(f"error: {InputError(str(error.strerror), file=str(error.filename), remedy=remedy)}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted. No file was left half written.", file=sys.stderr)
        return _INTERRUPTED


def _print_warnings_plainly() -> None:
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", NdxSyncWarning)
    warnings.showwarning = show

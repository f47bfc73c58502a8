"""Putting an output in place: whole, and only over an earlier output of its own kind."""

import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ndx_sync.errors import InputError

_RENAME_ATTEMPTS = 5
_HEAD_BYTES = 1 << 20


@dataclass(frozen=True)
class Kind:
    """A kind of output. ``is_own`` tells from the start of a file whether ndx-sync wrote it as one of this kind."""

    noun: str
    endings: Sequence[str]
    is_own: Callable[[bytes], bool] | None = None

    def check(self, path: str | os.PathLike[str]) -> None:
        target = Path(path)
        if target.suffix.lower() not in (*self.endings, ""):
            raise InputError(
                f"this output is a {self.noun}, which the ending {target.suffix} would hide",
                file=path,
                remedy=f"End its name in {self.endings[0]}.",
            )
        require_writable(path)
        if target.is_file() and target.stat().st_size:
            with target.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if not (self.is_own and self.is_own(head)):
                cause = f"the file exists, and is no {self.noun} of ndx-sync" if self.is_own else "the file exists"
                raise InputError(cause, file=path, remedy="Choose another name, or remove that file.")
        require_closed(target)


YAML = Kind("YAML file", (".yaml", ".yml", ".txt"))


@contextmanager
def replacing(path: str | os.PathLike[str], kind: Kind) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` when the block ends well. Not for NWB files."""
    kind.check(path)
    target = Path(path).resolve()
    temporary = target.parent / f".{uuid.uuid4().hex[:8]}.{target.name}"
    try:
        yield temporary
        put_in_place(temporary, target)
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror})",
            file=path,
            remedy="Close it in other programs, and check the free space and your permissions.",
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def require_writable(path: str | os.PathLike[str]) -> None:
    target = Path(path)
    if target.exists() and not target.is_file():
        cause = "this is a folder" if target.is_dir() else "this is a device or a pipe"
        raise InputError(cause, file=path, remedy="Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError("the folder does not exist", file=path, remedy="Create it, or choose another path.")
    # A rename would succeed on a read-only file, and an administrator may write anything: look at the mode as well.
    for what, place in (("file", target), ("folder", target.resolve().parent)):
        marked = place.exists() and not place.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
        if what == "folder" and os.name == "nt":
            continue  # there the read-only mark of a folder only means that it is customised
        if marked or (place.exists() and not os.access(place, os.W_OK)):
            raise InputError(
                f"the {what} is read-only", file=path, remedy="Make it writable, or write elsewhere with -o."
            )


def require_closed(path: Path) -> None:
    """Windows cannot replace a file that is open. A rename to its own name asks that, and changes nothing."""
    if path.exists():
        _rename(path, path)


def put_in_place(draft: Path, target: Path) -> None:
    """Flush the draft, give it the target's owner, group and mode, and rename it."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        old = target.stat()
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):  # only an administrator may give a file away
                os.chown(draft, owner, group)
        with suppress(OSError):  # some network shares have no modes
            shutil.copymode(target, draft)
    _rename(draft, target)
    with suppress(OSError):  # Windows and some shares cannot flush a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _rename(draft: Path, target: Path) -> None:
    # Windows refuses while anything has either file open, and virus scanners do for a moment.
    for attempt in range(_RENAME_ATTEMPTS):
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(0.1 * attempt)
    raise InputError(
        "the file is open in another program; nothing was changed", file=target, remedy="Close it there and run again."
    )

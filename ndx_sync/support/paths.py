"""One path or several."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from ndx_sync.errors import InputError

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def as_paths(paths: Paths) -> list[Path]:
    """In the order given. A file that is named twice counts once."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not listed:
        raise InputError("no file was given", remedy="Name at least one; check that the pattern matches any.")
    return list({path.resolve(): path for path in listed}.values())


def require_folder_or_nothing(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise InputError("this is a file", file=path, remedy="Name a folder, which need not exist yet.")

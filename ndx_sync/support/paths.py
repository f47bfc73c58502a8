"""One path or several."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from ndx_sync.errors import InputError
from ndx_sync.support.addresses import is_url, shown

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def as_paths(paths: Paths) -> list[Path]:
    """In the order given. A file that is named twice counts once."""
    given = as_addresses(paths)
    for url in filter(is_url, given):
        remedy = "Give the file of results that `ndx-sync analyze URL -o RESULTS.nwb` writes."
        raise InputError("this takes files, not URLs", file=shown(url), remedy=remedy)
    listed = [Path(path) for path in given]
    if not listed:
        raise InputError("no file was given", remedy="Name at least one; check that the pattern matches any.")
    return list({path.resolve(): path for path in listed}.values())


def require_folder_or_nothing(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise InputError("this is a file", file=path, remedy="Name a folder, which need not exist yet.")


def as_addresses(paths: Paths | None) -> list[str]:
    """Paths and URLs, as they were given."""
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())]

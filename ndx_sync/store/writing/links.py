"""Keeping what a file takes from other files, when its copy lies in another folder."""

import os
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import h5py

from ndx_sync.errors import InputError
from ndx_sync.store.nwb_io import external_links


def _is_relative(name: str) -> bool:
    return not (PurePosixPath(name).is_absolute() or PureWindowsPath(name).is_absolute())


def require_movable(path: Path) -> None:
    def refuse(place: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.is_virtual:
            for part in (
                part for part in item.virtual_sources() if part.file_name != "." and _is_relative(part.file_name)
            ):
                raise InputError(
                    f"its values lie in {part.file_name}, which a copy in another folder would not find",
                    place=f"/{place}",
                    remedy="Write the copy beside the file, or use --results-only.",
                )

    with h5py.File(path, "r") as file:
        file.visititems(refuse)


def redirect_links(file: Any, old_folder: Path, new_folder: Path) -> None:
    """HDF5 looks for a linked file beside the one that links to it."""
    for place, link in external_links(file).items():
        beside = old_folder / (link.filename if _is_relative(link.filename) else PureWindowsPath(link.filename).name)
        if beside.exists() and (_is_relative(link.filename) or not Path(link.filename).exists()):
            try:
                name = Path(os.path.relpath(beside, new_folder)).as_posix()
            except ValueError:  # on another drive
                name = str(beside)
            del file[place]
            file[place] = h5py.ExternalLink(name, link.path)

"""Every file in a recording's folders or below is either used, or named as left out."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from ndx_sync.support.names import natural_key
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.neuralynx.records import LAYOUTS

_MOST_IN_A_FOLDER = 30
_ARCHIVE = "an archive is not read; unpack it into the folder"
_REASONS = {
    **dict.fromkeys((".zip", ".7z", ".rar", ".gz", ".tar"), _ARCHIVE),
    ".nrd": "raw data files are not read; replay it into .ncs files",
    **dict.fromkeys(
        LAYOUTS, "recordings in a subfolder are not read; list that under `neuralynx.folder` if they belong"
    ),
    **dict.fromkeys(
        (".t", ".t32", ".t64"), "not read; list its folder under `neuralynx.units.sorted`, and see `source`"
    ),
    **dict.fromkeys((".abf", ".ibw"), "not read; list it under `whole_cell`"),
    **dict.fromkeys((".csv", ".tsv", ".xlsx"), "a table that no `file` of the session file names"),
}
_OTHER = "not a file that the conversion uses"


def name_unused(folder: Folder, account: Account, own_files: Collection[Path] = ()) -> None:
    """``own_files`` are the conversion's: its session file and its outputs."""
    used = {path.resolve() for path in (*account.sources, *own_files)}
    named = {subject for kind, subject, _ in account.entries if kind == "left out"}
    named |= {subject for kind, subject, detail in account.entries if kind == "warning" and "left out" in detail}
    for root in folder.roots:
        for place, paths in _walk(root, folder):
            holders = [own for own in (place, *place.parents) if own != root and own.is_relative_to(root)]
            is_named = named.intersection(map(folder.label, holders))
            if is_named and not any(path.is_relative_to(place.resolve()) for path in used):
                continue
            by_reason: dict[str, list[Path]] = {}
            for path in paths:
                if path.resolve() not in used and named.isdisjoint(
                    [folder.label(path), *[path.name] * (place == root)]
                ):
                    reason = "hidden" if path.name[0] == "." else _REASONS.get(path.suffix.lower(), _OTHER)
                    by_reason.setdefault(reason, []).append(path)
            for reason, own in by_reason.items():
                are_many = place != root and len(own) > _MOST_IN_A_FOLDER
                for subject in [f"{len(own):,} files in {folder.label(place)}"] if are_many else map(folder.label, own):
                    account.left_out(subject, reason)


def _walk(root: Path, folder: Folder) -> Iterator[tuple[Path, list[Path]]]:
    """A hidden folder, a link to one, and one that cannot be opened stand for all that is in them."""
    others = [own.resolve() for own in folder.roots]
    for place, folders, names in os.walk(root):
        below = [
            path for name in sorted(folders, key=natural_key) if (path := Path(place, name)).resolve() not in others
        ]
        closed = [path for path in below if path.name[0] == "." or path.is_symlink() or not os.access(path, os.R_OK)]
        folders[:] = [path.name for path in below if path not in closed]
        yield Path(place), [*(Path(place, name) for name in sorted(names, key=natural_key)), *closed]

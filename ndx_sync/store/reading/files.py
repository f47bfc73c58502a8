"""The one or more files of a session, and everything in them by its place."""

from collections.abc import Sequence
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.store.reading.opening import OpenFile
from ndx_sync.support.addresses import shown
from ndx_sync.support.names import did_you_mean, natural_key

_FOLDERS = {
    "acquisition": "acquisition",
    "analysis": "analysis",
    "intervals": "intervals",
    "processing": "processing",
    "scratch": "scratch",
    "stimulus": "stimulus/presentation",
    "lab_meta_data": "general",
}
_INTERVALS = ("trials", "epochs", "invalid_times")


class Files:
    """What lies at the same place in two of them is known in the later one as 'file2/' and its place."""

    def __init__(self, files: Sequence[OpenFile]) -> None:
        self.all = list(files)
        self._objects: dict[str, Any] = {}
        self._homes: dict[int, OpenFile] = {}
        for number, file in enumerate(files, 1):
            _require_one_session(files[0], file, files[: number - 1])
            places = {_place_of(item, file.nwb): item for item in file.nwb.all_children() if item is not file.nwb}
            for place in sorted(places, key=natural_key):
                self._objects[f"file{number}/{place}" if place in self._objects else place] = places[place]
                self._homes[id(places[place])] = file

    def of_type(self, *kinds: type) -> dict[str, Any]:
        return {place: item for place, item in self._objects.items() if isinstance(item, kinds)}

    def home_of(self, item: Any) -> OpenFile:
        return self._homes[id(item)]

    def first(self, attribute: str) -> Any:
        """That table of the first file in which it has rows."""
        tables = (getattr(file.nwb, attribute) for file in self.all)
        return next((table for table in tables if table is not None and len(table)), None)


def place_named(name: str, places: Sequence[str], noun: str, key: str) -> str:
    """The place that ends in ``name``."""
    wanted = name.replace("\\", "/").strip("/")
    matches = [place for place in places if f"/{place}".endswith(f"/{wanted}")]
    if wanted in matches or len(matches) == 1:
        return wanted if wanted in matches else matches[0]
    cause = f"several are called '{name}'" if matches else f"there is no {noun} '{name}'"
    raise InputError(cause, place=key, remedy=did_you_mean(name, matches or places))


def _place_of(item: Any, nwbfile: Any) -> str:
    names = [item.name]
    while item.parent is not None and item.parent is not nwbfile:
        item = item.parent
        names.append(item.name)
    folders = [folder for key, folder in _FOLDERS.items() if getattr(nwbfile, key).get(item.name) is item]
    if not folders and item is not nwbfile.units:
        folders = ["intervals" if item.name in _INTERVALS else "general"]
    return "/".join([*folders[:1], *reversed(names)])


def _require_one_session(first: OpenFile, other: OpenFile, earlier: Sequence[OpenFile]) -> None:
    apart = (other.nwb.timestamps_reference_time - first.nwb.timestamps_reference_time).total_seconds()
    subjects = {getattr(file.nwb.subject, "subject_id", None) for file in (first, other)} - {None}
    if any(file.identity == other.identity for file in earlier):
        cause = "this file, or a copy of it, is given twice"
    elif len(subjects) > 1:
        cause = f"its subject is not that of {shown(first.address)}"
    elif apart:
        cause = f"its times count from {apart:+.10g} s after those of {shown(first.address)}"
    else:
        return
    raise InputError(cause, file=shown(other.address), remedy="Give files of one session, on one clock, once each.")
